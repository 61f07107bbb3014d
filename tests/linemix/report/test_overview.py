"""What was read, and the doubts about it, wherever a user meets them."""

from io import BytesIO
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx

from allocation.book import Book
from allocation.core.errors import InputError
from linemix.inputs.plan import Plan, load_plan
from linemix.report.document import Document
from linemix.report.sections.overview import what_was_read
from linemix.results import starting
from linemix.results.documents import check_document
from linemix.results.results import load_results, run
from tests.runs import (
    AWKWARD,
    HELD,
    QUICK,
    awkward_files,
    awkward_plan,
    awkward_results,
    document_of,
    flowed,
    invoke,
    random_book,
    two_lines,
)

FORMAT_1 = Path(__file__).parents[2] / "fixtures" / "format1" / "results.json"


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def own_losses(name="own.csv"):
    years = np.arange(1.0, 1001)
    pd.DataFrame({"A": years, "B": 2 * years}).to_csv(name, index=False)
    return name


def test_the_workbook_has_the_files_own_gross_figures(tmp_path):
    awkward_plan(tmp_path)
    losses, premium = pd.read_csv("losses.csv"), pd.read_csv("lines.csv")["premium"].to_numpy()
    table = awkward_results().tables["What was read"]
    assert list(table["Line"]) == AWKWARD
    assert list(table["Combined ratio"]) == approx(list(losses.mean() / premium + 0.25))
    assert list(table["Spread"]) == approx(list(losses.std(ddof=0) / premium))
    assert list(table["1-in-200 loss"]) == approx(list(np.sort(losses, axis=0)[-3]))
    page = awkward_files()["report.html"].decode()
    assert "&lt;b&gt;" in page.split('id="what-was-read"')[1].split("</table>")[0]


def test_a_long_book_names_its_largest_lines_and_still_adds_up(tmp_path):
    plan = random_book(tmp_path, [f"L{number}" for number in range(30)], 'risk = "sd"', "")
    document = document_of("check", plan)
    *named, rest, total = what_was_read(Document.model_validate(document).overview, 12).rows
    assert (len(document["overview"]["lines"]), len(named), rest.cells[0]) == (30, 12, "18 other lines")
    assert sum(row.cells[2] * row.cells[5] for row in [*named, rest]) == approx(total.cells[2] * total.cells[5])


def test_an_implausible_book_is_said_first_and_once(tmp_path):
    plan = two_lines(tmp_path, HELD + QUICK, premium=4.8)
    results = run(plan, points=2)
    (doubt,) = results.document["doubts"]
    assert doubt.startswith("losses.csv: The expected combined ratio of the book is 167%")
    assert results.warnings[0] == load_plan(plan).warnings[0] == load_plan(plan).book.warnings[0] == doubt
    for command in ("check", "optimise"):
        shown = flowed(invoke(command, plan).stdout)
        assert (shown.startswith(f"Warning: {doubt}"), shown.count(doubt)) == (True, 1)
    files = results.files()
    page = files["report.html"].decode()
    assert (page.index(doubt) < page.index('id="decision"'), page.count(doubt)) == (True, 1)
    summary = openpyxl.load_workbook(BytesIO(files["results.xlsx"]))["Summary"]
    assert next(cell.value for cell in summary["A"] if len(cell.value or "") > 40) == f"Warning: {doubt}"


def test_a_plan_made_in_python_is_doubted_too():
    book = Book.from_scenarios([[1.0, 5], [3, 9]], names=["A", "B"], premium=[3, 0])
    assert "no premium for B" in check_document(Plan(book=book, risk="sd"))["warnings"][0]


def test_results_stored_without_the_overview_do_without_it():
    results = load_results(FORMAT_1)
    assert "What was read" not in results.tables
    assert b"What was read" not in results.files()["report.html"]


def test_init_says_where_premiums_are_made_up():
    shown = flowed(invoke("init", "new", own_losses()).stdout)
    assert shown.startswith("Warning: The lines' figures are made up.")
    assert (shown.count("Warning:"), "Made-up" in shown, "1,000 simulated years" in shown) == (1, True, True)
    assert document_of("init", "again", "own.csv")["made_up_premiums"]


@pytest.mark.parametrize("flags", [[], ["--workbook"]])
def test_init_shows_what_check_does(flags):
    Path("lines.csv").write_text("line,premium\nA,1000\nB,0\n")
    document = document_of("init", "new", own_losses(), "lines.csv", *flags)
    assert document["overview"] == document_of("check", document["files"][0])["overview"]
    assert (document["overview"]["total"]["loss_1_in_200"], document["made_up_premiums"]) == (3 * 995, False)
    assert "no premium for B" in document["warnings"][0] == document["doubts"][0]


def test_init_says_why_its_plan_cannot_be_loaded():
    Path("lines.csv").write_text("line,premium\nA,1000\nB,2000\nCyber,5\n")
    document = document_of("init", "new", own_losses(), "lines.csv")
    with pytest.raises(InputError) as refusal:
        load_plan("new/plan.toml")
    assert (document["overview"], str(refusal.value) in document["warnings"][0]) == (None, True)
    assert "Cyber" in invoke("init", "again", "own.csv", "lines.csv").stdout


def test_init_leaves_a_cluster_and_slow_files_to_check(monkeypatch):
    monkeypatch.setattr(starting, "load_plan", lambda _: pytest.fail("The plan was loaded."))
    Path("parts").mkdir()
    pd.read_csv(own_losses()).to_parquet("parts/0.parquet")
    assert "Dask" in document_of("init", "new", "parts")["warnings"][0]
    monkeypatch.setattr(starting, "_MOST_SECONDS", -1)
    assert "slow to read" in document_of("init", "again", "own.csv")["warnings"][0]


def test_init_simulates_only_a_few_lines(monkeypatch):
    Path("matrix.csv").write_text(",A,B\nA,1,0.3\nB,0.3,1\n")
    assert document_of("init", "new", "matrix.csv")["overview"]["years"] == 100_000
    monkeypatch.setattr(starting, "_MOST_SIMULATED_LINES", 1)
    overview = document_of("init", "again", "matrix.csv")["overview"]
    assert (overview["years"], overview["lines"]["A"]["spread"]) == (None, approx(0.065))
