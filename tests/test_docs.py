"""Every page's commands and code run, from top to bottom in an empty folder, and its links lead somewhere.

A block whose fence has ``title="name"`` is written to that file. A page that uses ``plan.toml`` without writing it gets
the starter plan.
"""

import json
import re
import shlex
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from matplotlib import pyplot
from typer.testing import CliRunner

from linemix.cli import app
from linemix.results import documents

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r'^```(\w*)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
#: Installing, checking and timing the project are not the product's own commands.
SKIPPED = re.compile(r"(make|pip|git|cd|python3? -m (pip|venv|benchmarks[\w.]*))( |$)")
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def call(line):
    words = shlex.split(line, comments=True)
    assert words[0] == "linemix", f"not a command that can be run: {line}"
    result = CliRunner().invoke(app, words[1:])
    assert result.exit_code == 0, f"{line}\n{result.output}"


def start_plan():
    call("linemix init .")
    (pd.read_csv("losses.csv")["Property"].rename("New risk") / 10).to_csv("new_risk.csv", index=False)


@pytest.fixture
def quick(monkeypatch, tmp_path):
    """The sampling checks are most of a run's time, and have tests of their own."""
    assess = documents.assess
    monkeypatch.setattr(documents, "assess", lambda mix, **given: assess(mix, **given | {"folds": 2, "resamples": 0}))
    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


@each_page
@pytest.mark.usefixtures("quick")
def test_commands_and_code_run(page):
    text = page.read_text(encoding="utf-8")
    blocks, names = FENCE.findall(text), {}
    assert 2 * len(blocks) == text.count("```"), "a block is indented, or its fence is not understood"
    if any(re.search(r'[ "]plan\.toml', body) for *_, body in blocks) and 'title="plan.toml"' not in text:
        start_plan()
    for language, title, body in blocks:
        if title:
            Path(title).write_text(body, encoding="utf-8")
        elif language == "python":
            exec(compile(body, page.name, "exec"), names)
        elif language in ("", "console", "sh", "bash"):
            for line in map(str.strip, body.splitlines()):
                if line and not line.startswith("#") and not SKIPPED.match(line):
                    call(line)
        else:
            {"toml": tomllib.loads, "json": json.loads, "text": str, "csv": str}[language](body)


def prose(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links_resolve(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page)):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


def test_the_readme_leads_to_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name}" not in prose(PAGES[0])] == []
