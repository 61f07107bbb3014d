import pytest

from linemix.inputs.plan import load_plan
from linemix.report.document import Document
from linemix.report.sections.returns import returns, targets
from linemix.results import schema
from linemix.results.documents import check_document
from linemix.results.results import run
from tests.runs import HELD, QUARTER, QUICK, random_book, write_plan


@pytest.mark.parametrize("groups", [0, 2, 30])
def test_a_long_book_is_abridged_and_still_adds_up(tmp_path, groups):
    names = [f"L{number}" for number in range(60)]
    grouped = [f"G{number % groups}/H{number % 3}" for number in range(60)] if groups else None
    document = Document.model_validate(
        check_document(load_plan(random_book(tmp_path, names, 'risk = "sd"', "", groups=grouped, years=50)))
    )
    *rows, total = returns(document, 5).rows
    premiums = sorted(line.premium for line in document.current.lines.values())
    assert sorted(row.cells[2] for row in rows if row.role == "line") == premiums[-5:]
    assert sum(row.cells[2] for row in rows if row.depth == 0) == pytest.approx(total.cells[2])
    assert total.cells[2] == pytest.approx(sum(premiums))
    assert len(rows) <= 25


def test_the_combined_ratio_is_undiscounted_losses_and_expenses_over_premium(tmp_path):
    lines = {"line": ["A", "B"], "premium": [100, 300], "expense_ratio": [0.3, 0.2], "loss_discount": [0.9, 1]}
    plan = write_plan(tmp_path, lines, {"A": [40, 100], "B": [150, 210]}, 'risk = "sd"', "")
    table = targets(Document.model_validate(check_document(load_plan(plan))))
    assert [row.cells[5] for row in table.rows] == pytest.approx([1.0, 0.8, 0.85])


def test_a_long_books_page_has_every_line_once_in_full(tmp_path):
    names = [f"Line {number:02}" for number in range(40)]
    plan = random_book(tmp_path, names, 'risk = "sd"', HELD + QUARTER + QUICK, years=50)
    before, appendix = run(plan, points=2).files()["report.html"].decode().split('id="every-line"')
    assert all(name in appendix for name in names)
    assert "25 other lines" in before


def test_a_name_cannot_pass_for_the_place_of_a_picture(tmp_path):
    names = ["<!--picture 0-->", "<!--picture 99-->"]
    plan = random_book(tmp_path, names, 'risk = "sd"', HELD + QUARTER + QUICK, years=50)
    page = run(plan, points=3).files()["report.html"].decode()
    assert page.count("<svg") == page.count("<figure") == 4
    assert "<!--picture" not in page


@pytest.mark.parametrize(
    ("top", "premium", "kind"),
    [
        ('risk = "variance"\ngoal = "min_risk"', [10, 10], "underwriting"),
        ('risk = "wang 0.3"\ngoal = "max_eva"', [10, 10], "underwriting"),
        ('risk = "tvar 75%"', [7, 7], "underwriting"),
        ('risk = "tvar 75%"', [19, 19], "underwriting"),
        ('risk = "tvar 75%"', [10, None], "reserves"),
        ('risk = "sd"\ngoal = "min_risk"', [0, 0], "underwriting"),
    ],
)
def test_odd_books_still_make_every_file(tmp_path, top, premium, kind):
    lines = {"line": ["A", "B"], "premium": premium, "kind": ["underwriting", kind]}
    plan = write_plan(tmp_path, lines, {"A": [0, 0, 0, 36], "B": [0, 0, 28, 0]}, top, QUARTER + QUICK)
    results = run(plan, points=3)
    assert schema.fault_in(results.document) is None
    text = results.files()["report.html"].decode().split("<script")[0]
    assert [word for word in ("None", "nan", "inf ") if f" {word}" in text or f">{word}" in text] == []
