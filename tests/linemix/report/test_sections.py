"""A class and a line in the list put a new section in the terminal, the page and the workbook."""

import pytest

from linemix.report import sections
from linemix.report.sections.returns import Returns
from linemix.report.sections.section import Figure, Section
from linemix.report.table import Column, Row, Table
from tests.runs import HELD, QUICK, awkward_results, invoke, two_lines


class Premiums(Section):
    title = "Premiums <today>"
    commands = ("check",)

    def applies(self):
        return self.document.current.premium > 0

    def sentences(self):
        yield "Names such as <b> stay text."

    def tables(self):
        rows = [Row([name, line.premium]) for name, line in self.document.current.lines.items()]
        yield Table("Premiums", "Premium written", [Column("Line"), Column("Premium", "money")], rows)

    def figures(self):
        yield Figure("written", "Premium drawn", lambda ax: ax.plot([0, self.document.current.premium]))


@pytest.fixture(autouse=True)
def added(monkeypatch):
    listed = list(sections.SECTIONS)
    listed.insert(listed.index(Returns), Premiums)
    monkeypatch.setattr(sections, "SECTIONS", listed)


def test_the_page_shows_all_of_it_in_its_place():
    page = awkward_results().files()["report.html"].decode()
    parts = ["Premiums &lt;today&gt;", "as &lt;b&gt; stay", 'id="picture-written"', 'id="premiums"', Returns.title]
    places = [page.index(part) for part in parts]
    assert places == sorted(places)


def test_its_sheet_follows_that_of_the_section_before():
    names = list(awkward_results().tables)
    assert names[names.index("Limits") + 1] == "Premiums"


def test_only_its_commands_print_it_and_only_where_it_applies(tmp_path):
    plan = two_lines(tmp_path, HELD + QUICK)
    assert "Premium written" in invoke("check", plan).stdout
    assert "Premium written" not in invoke("optimise", plan).stdout
    unpriced = invoke("check", two_lines(tmp_path, premium=0))
    assert (unpriced.exit_code, "Premium written" in unpriced.stdout) == (0, False)
