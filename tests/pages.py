"""Follow a page of the manual as a reader would. ``python -m tests.pages [PAGE]...`` refreshes what the pages show.

A page's blocks run from top to bottom in an empty folder. One whose fence has ``title="name"`` is written to that file,
or added to it with ``title="add to name"``. A page that uses ``plan.toml`` without writing it gets the starter plan.
Two comments mark what is shown:

``<!-- output -->``
    The text block under it is what the last block of commands or code printed. ``<!-- output: 1 | The optimum -->``
    takes only some paragraphs, each by its number or its first words.
``<!-- picture: results/frontier.png -->``
    The image under it is a copy of that file. An HTML file is photographed, which needs Chromium.
"""

import contextlib
import io
import json
import re
import shlex
import shutil
import sys
import tempfile
import tomllib
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
from matplotlib import pyplot
from typer.testing import CliRunner

from linemix.cli import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r'^```(\w*)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
MARKER = re.compile(r"^<!-- (output|picture)\b", re.MULTILINE)
STEP = re.compile(
    r"^<!-- picture: (?P<drawn>\S+) -->\n+!\[[^\]]*\]\((?P<image>[^)]+)\)"
    r"|^(?P<marker><!-- output(?:: (?P<parts>[^\n]+))? -->\n+)?"
    r'```(?P<language>\w*)(?: title="(?P<title>[^"]+)")?\n(?P<body>.*?)^```$',
    re.MULTILINE | re.DOTALL,
)
#: Installing, checking and timing the project are not the product's own commands, and a server never ends.
SKIPPED = re.compile(r"(make|pip|git|cd|linemix serve|python3? -m (pip|venv|benchmarks[\w.]*))( |$)")
NUMBER = re.compile(r"([-+]?\d+(?:,\d{3})*(?:\.\d+)?)")
COLUMNS = 100
#: Besides one in its last digit, a figure may differ by this part of itself on another platform.
TOLERANCE = 0.002


@dataclass
class Reading:
    """Each output block's match with what was really printed, and each image with the file that was really drawn."""

    outputs: list[tuple[re.Match, str]] = field(default_factory=list)
    pictures: dict[Path, Path] = field(default_factory=dict)


def call(line):
    words = shlex.split(line, comments=True)
    assert words[0] == "linemix", f"not a command that can be run: {line}"
    result = CliRunner().invoke(app, words[1:], env={"COLUMNS": str(COLUMNS), "FORCE_COLOR": None})
    assert result.exit_code == 0, f"{line}\n{result.output}"
    return result.stdout


def execute(code, page, names):
    with contextlib.redirect_stdout(io.StringIO()) as printed, pd.option_context("display.width", COLUMNS):
        exec(compile(code, page.name, "exec"), names)
    return printed.getvalue()


def start_plan():
    call("linemix init .")
    (pd.read_csv("losses.csv")["Property"].rename("New risk") / 10).to_csv("new_risk.csv", index=False)


def excerpt(printed, parts):
    text = "\n".join(line.rstrip() for line in printed.replace("\\", "/").splitlines()).strip("\n")
    if not parts:
        return text + "\n"
    paragraphs, chosen = text.split("\n\n"), []
    for part in parts.split(" | "):
        found = paragraphs[int(part) - 1 :] if part.isdigit() else [p for p in paragraphs if p.startswith(part)]
        assert found, f"no paragraph '{part}' in:\n{text}"
        chosen.append(found[0])
    return "\n\n".join(chosen) + "\n"


def follow(page):
    """Run a page in the working folder."""
    text, names, printed, reading = page.read_text(encoding="utf-8"), {}, "", Reading()
    blocks = FENCE.findall(text)
    assert 2 * len(blocks) == text.count("```"), "a block is indented, or its fence is not understood"
    if any(re.search(r'[ "]plan\.toml', body) for *_, body in blocks) and 'title="plan.toml"' not in text:
        start_plan()
    for step in STEP.finditer(text):
        language, body = step["language"], step["body"]
        if step["drawn"]:
            assert Path(step["drawn"]).is_file(), f"nothing has written {step['drawn']}"
            reading.pictures[page.parent / step["image"]] = Path(step["drawn"]).resolve()
        elif step["marker"]:
            reading.outputs.append((step, excerpt(printed, step["parts"])))
        elif step["title"]:
            path = Path(step["title"].removeprefix("add to "))
            before = path.read_text(encoding="utf-8") + "\n" if step["title"].startswith("add to ") else ""
            path.write_text(before + body, encoding="utf-8")
        elif language == "python":
            printed = execute(body, page, names)
        elif language in ("", "console", "sh", "bash"):
            lines = [line for line in map(str.strip, body.splitlines()) if line and not line.startswith("#")]
            printed = "\n".join(call(line) for line in lines if not SKIPPED.match(line))
        else:
            {"toml": tomllib.loads, "json": json.loads, "text": str, "csv": str}[language](body)
    assert len(reading.outputs) + len(reading.pictures) == len(MARKER.findall(text)), "a marker has nothing under it"
    return reading


def agree(shown, printed):
    """Whether two outputs have the same words and, but for rounding, the same figures. Spacing and rules may differ."""
    ours, theirs = (NUMBER.split(re.sub(r"-{3,}", "", text)) for text in (shown, printed))
    if [words.split() for words in ours[::2]] != [words.split() for words in theirs[::2]]:
        return False
    return all(_close(a, b) for a, b in zip(ours[1::2], theirs[1::2], strict=True))


def _close(shown, printed):
    last_digit = 10.0 ** -len(shown.partition(".")[2])
    a, b = (float(figure.replace(",", "")) for figure in (shown, printed))
    return abs(a - b) <= 1.001 * last_digit + TOLERANCE * abs(a)


def photograph(html, image):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        tab = browser.new_page(viewport={"width": 1000, "height": 700})
        tab.goto(html.as_uri())
        tab.screenshot(path=image)
        browser.close()


def refresh(page):
    text = page.read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        reading = follow(page)
        for image, drawn in reading.pictures.items():
            image.parent.mkdir(exist_ok=True)
            (photograph if drawn.suffix == ".html" else shutil.copyfile)(drawn, image)
    for step, printed in reversed(reading.outputs):
        text = text[: step.start("body")] + printed + text[step.end("body") :]
    page.write_text(text, encoding="utf-8", newline="\n")
    print(f"{page.name}: {len(reading.outputs)} outputs and {len(reading.pictures)} pictures")


def shows_results(page):
    return bool(MARKER.search(page.read_text(encoding="utf-8")))


if __name__ == "__main__":
    pyplot.switch_backend("agg")
    for each in [Path(name).resolve() for name in sys.argv[1:]] or filter(shows_results, PAGES):
        refresh(each)
