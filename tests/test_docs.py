"""Every page's commands and code run and print what it shows, its links lead somewhere, and the site builds.

``tests/pages.py`` says how a page is followed. After a change to what linemix prints or draws, run ``make guides``.
"""

import os
import re
import subprocess
import sys

import pytest
from matplotlib import pyplot

import linemix as lm
from allocation import papers
from linemix.results import documents
from tests.pages import FENCE, PAGES, ROOT, agree, excerpt, follow, shows_results

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@pytest.fixture
def empty_folder(monkeypatch, tmp_path, page):
    """The sampling checks are most of a run's time, so they are cut short on a page that shows no output."""
    assess, few = documents.assess, {"folds": 2, "resamples": 0}
    if not shows_results(page):
        monkeypatch.setattr(documents, "assess", lambda mix, **given: assess(mix, **given | few))
    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


@each_page
@pytest.mark.usefixtures("empty_folder")
def test_commands_and_code_run_and_print_what_is_shown(page):
    reading = follow(page)
    for step, printed in reading.outputs:
        assert agree(step["body"], printed), f"Run `make guides`. The page has:\n{step['body']}\nIt prints:\n{printed}"
    if page.name.startswith("guide-"):
        assert reading.outputs
        assert reading.pictures


@pytest.mark.parametrize(
    ("printed", "same"),
    [
        ("grow  by\n1,200.13 (+0.0%)\n-----", True),
        ("grow by 1,200.12 (-0.1%)", True),
        ("grow by 1,210.12 (0.0%)", False),
        ("grow by -1,200.12 (0.0%)", False),
        ("grow by 1,200.12 (0.2%)", False),
        ("shrink by 1,200.12 (0.0%)", False),
        ("grow by 1,200.12", False),
    ],
)
def test_outputs_agree_only_up_to_rounding(printed, same):
    assert agree("grow by 1,200.12 (0.0%)", printed) == same


def test_an_excerpt_takes_paragraphs_by_number_or_first_words():
    assert excerpt("One \n\nTwo\nrows\n\nThree\n", "1 | Two") == "One\n\nTwo\nrows\n"
    with pytest.raises(AssertionError, match="no paragraph 'Four'"):
        excerpt("One", "Four")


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


def build(folder, config=ROOT / "mkdocs.yml"):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--config-file", config, "--site-dir", folder]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | {"PYTHONPATH": str(ROOT)})


def test_the_site_builds_with_every_page_and_public_name_and_needs_no_network(tmp_path):
    built = build(tmp_path)
    assert built.returncode == 0, built.stderr
    site = {page.stem: page.read_text(encoding="utf-8") for page in tmp_path.glob("*.html")}
    menu = site["index"][: site["index"].index("<article")]
    assert [page.name for page in PAGES[1:] if f'href="{page.stem}.html"' not in menu] == []
    names = [f"{module.__name__}.{name}" for module in (lm, papers) for name in module.__all__]
    names += ["linemix.Book.from_scenarios", "linemix.Plan.optimise", "linemix.Purchase.return_periods"]
    assert [name for name in names if f'id="{name}"' not in site["reference"]] == []
    assert 'id="linemix.Optimum.study"' not in site["reference"]
    fetched = re.compile(r'<(?:script|link|img|iframe)\b[^>]*\b(?:src|href)="((?:https?:)?//[^"]*)')
    assert [address for page in site.values() for address in fetched.findall(page)] == []


def test_a_broken_link_or_anchor_stops_the_site(tmp_path):
    (tmp_path / "docs").mkdir()
    (tmp_path / "docs" / "index.md").write_text("[a](lost.md) [b](index.md#lost) [c](../lost.json)", encoding="utf-8")
    settings = (
        f"INHERIT: {ROOT / 'mkdocs.yml'}\nnav: [More: []]\nhooks: [{ROOT / 'docs' / 'site' / 'hooks.py'}]\nplugins: []"
    )
    (tmp_path / "mkdocs.yml").write_text(settings, encoding="utf-8")
    built = build(tmp_path / "site", tmp_path / "mkdocs.yml")
    assert built.returncode != 0
    assert [link for link in ("lost.md", "#lost", "lost.json") if link not in built.stderr] == []
