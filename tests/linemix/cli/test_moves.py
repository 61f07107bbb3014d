"""New lines, fixed expenses, last premiums and severities, from the files in to the figures out."""

import json

import numpy as np
import pytest

from linemix.inputs.plan import load_plan
from tests.plans import assert_says, cells, load, refusal, workbook
from tests.runs import QUARTER, QUICK, document_of, flowed, invoke, write_plan

LINES = {
    "line": ["Old", "Cyber", "Pet"],
    "premium": [100, 40, 20],
    "new": ["", "yes", "yes"],
    "fixed_expenses": [2, 4, 3],
}
#: Before fixed expenses, they earn 10, 10 and 2.
LOSSES = {"Old": [60, 120, 70, 110] * 50, "Cyber": [20, 30, 40, 30] * 50, "Pet": [18, 18, 16, 20] * 50}
REST = """
[[stress]]
name = "Inflation"
severity = "110%"
[[option]]
name = "Half"
change = { Cyber = "enter 50%" }
"""
TABLE = "Motor,Fire\n60,20\n80,40\n"


def test_a_run_says_what_to_enter_everywhere(tmp_path):
    plan = write_plan(tmp_path, LINES, LOSSES, 'risk = "xtvar 75%"', QUARTER + QUICK + REST)
    said = flowed(invoke("run", plan, "--out", tmp_path / "out", "--points", 3, "--verbose").output)
    assert_says(said, "grow Old by 25%; enter Cyber at 100% of its modelled size", "Pet stay out")
    assert "exit" not in said
    assert "Break-even loss ratio" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    found = json.loads((tmp_path / "out" / "results.json").read_text(encoding="utf-8"))
    assert (found["current"]["profit"], found["optimum"]["profit"]) == pytest.approx((8, 16.5))
    assert found["options"]["Half"]["profit"] == pytest.approx(9)
    assert found["stresses"]["Inflation"]["optimum_profit"] == pytest.approx(16.5 - 0.1 * (1.25 * 90 + 30))
    assert [line["break_even_loss_ratio"] for line in found["entries"].values()] == pytest.approx([0.9, 0.85], abs=1e-3)
    assert found["overview"]["total"]["premium"] == 100
    assert found["sampling"]["bands"]["lines"]["Cyber"]["direction"] == "grow"


def test_a_plan_without_new_lines_has_no_entries(tmp_path):
    plan = write_plan(tmp_path, LINES | {"new": "no"}, LOSSES, 'risk = "xtvar 75%"', QUARTER)
    assert document_of("optimise", plan)["entries"] == {}


def test_a_workbook_sets_them_all(tmp_path):
    lines = [
        ["Line", "Premium", "New line", "Fixed costs", "Last year's premium", "Segment"],
        ["Motor", 100, False, 2, 110, "Motor vehicle liability"],
        ["Fire", 50, True, None, None, 4],
    ]
    content = workbook(
        settings=[["Setting", "Value"], ["risk", "solvency2 2027"]],
        lines=lines,
        scenarios=[["Motor", "Fire"], [60, 20], [80, 40]],
        stresses=[["name", "severity"], ["Inflation", 1.1]],
    )
    (tmp_path / "plan.xlsx").write_bytes(content)
    plan = load_plan(tmp_path / "plan.xlsx")
    today = plan.check()
    assert (today.profit, today.risk) == pytest.approx((28, 3 * 0.1 * 110))
    assert (plan.book.terms.segment.tolist(), plan.stresses[0].severity) == ([1, 4], 1.1)


@pytest.mark.parametrize(
    ("column", "first", "second", "remedy"),
    [
        ("new", "no", "perhaps", "Write yes"),
        ("fixed_expenses", "2", "-3", "0 or more"),
        ("last_premium", "90", "-3", "0 or more"),
        ("segment", "1", "Motor", "2 Other motor"),
    ],
)
def test_a_slip_is_placed_in_its_file(tmp_path, column, first, second, remedy):
    lines = f"line,premium,{column}\nMotor,100,{first}\nFire,50,{second}\n"
    assert_says(refusal(tmp_path, lines=lines, losses=TABLE), "lines.csv", "row 3", column, remedy)


@pytest.mark.parametrize(
    ("heading", "first", "second", "doubt"),
    [("New", "12", "30", "more than yes and no"), ("Fixed expenses", "5%", "6%", "percentages")],
)
def test_a_column_that_only_shares_a_terms_name_is_left_unused(tmp_path, heading, first, second, doubt):
    book = load(tmp_path, lines=f"line,premium,{heading}\nMotor,100,{first}\nFire,50,{second}\n", losses=TABLE).book
    assert not book.terms.new.any()
    assert not book.terms.fixed_expenses.any()
    assert_says(book.warnings, heading, doubt)


def test_profits_are_read_as_after_fixed_expenses(tmp_path):
    book = 'lines = "lines.csv"\nscenarios = "losses.csv"\nvalues = "profits"'
    plan = load(tmp_path, book, lines="line,premium,fixed_expenses\nMotor,100,5\nFire,50,2\n", losses=TABLE)
    assert cells(plan.book) == pytest.approx(np.array([[35, 28], [15, 8]]))
