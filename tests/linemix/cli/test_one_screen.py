"""A run prints the decision, and keeps the rest for those who ask."""

import json

import numpy as np
import pytest

import linemix as lm
from allocation.core.wording import counting_in, money
from linemix.inputs.plan import load_plan
from linemix.report import answer
from linemix.report.document import Document
from linemix.results.documents import optimise_document
from tests.plans import assert_says, write
from tests.runs import flowed, invoke

PLAN = """unit = "GBP m"
risk = "xtvar 90%"
sampling = { folds = 0, resamples = 2 }

[book]
lines = "lines.csv"
history = "history.csv"
simulate = { years = 500 }

[[limit]]
on = "change"
min = "-20%"
max = "20%"

[[limit]]
on = "risk"
max = "200% of current"
"""
FILES = {
    "lines.csv": "line,premium,expense_ratio,max_change,Staff\nA,100,20%,,4\nB,100,20%,1%,9\n",
    "history.csv": "year,A,B\n" + "".join(f"{2015 + at},{60 + at % 3 * 5}%,{70 - at % 4 * 4}%\n" for at in range(8)),
    "plan.toml": PLAN,
}


def test_a_run_fits_one_screen_with_the_weightiest_warning_first(tmp_path):
    write(tmp_path, FILES)
    words = "run", tmp_path / "plan.toml", "--out", tmp_path / "out", "--points", 2
    brief, whole = invoke(*words).stdout, flowed(invoke(*words, "--verbose").stdout)
    assert len(brief.splitlines()) <= 30
    said = flowed(brief)
    assert_says(said, "The best mix earns GBP", "The best mix, by line", "report.html", "--verbose")
    assert said.index("plain average of past years") < said.index("figures under Staff")
    assert ("The tail is modelled" in said, "What was read" in said) == (False, False)
    assert_says(whole, "The tail is modelled", "What was read", "Letting it grow by one more point adds GBP 0.15")
    stored = json.loads((tmp_path / "out" / "results.json").read_text())
    assert stored["warnings"][-len(stored["remarks"]) :] == stored["remarks"]
    assert "The tail is modelled" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(("most", "moves"), [("20%", "grow A by 20%."), ("1.5%", "grow A by 1.5% and B by 1%.")])
def test_a_slight_move_is_named_only_if_there_is_no_other(tmp_path, most, moves):
    write(tmp_path, FILES | {"plan.toml": PLAN.replace('max = "20%"', f'max = "{most}"')})
    assert answer.headline(Document.model_validate(optimise_document(load_plan(tmp_path / "plan.toml")))).endswith(
        moves
    )


@pytest.mark.parametrize(
    ("unit", "said"),
    [(None, "-1,250,000"), ("USD", "-USD 1.25m"), ("£k", "-£1,250,000k"), ("crore", "-1,250,000 crore")],
)
def test_an_amount_takes_the_plans_unit(unit, said):
    with counting_in(unit):
        assert money(-1.25e6) == said


def test_a_book_made_in_python_carries_the_doubts_about_it_first():
    book = lm.Book.from_scenarios(1000 * np.array([[5, 6], [7, 5], [6, 9], [9, 4]]), premium={"A": 10, "B": 10})
    for result in (lm.check(book, risk="sd"), lm.optimise(book, risk="sd", limits=[lm.Limit("change", min=-0.1)])):
        assert "may be in different units" in result.warnings[0]


@pytest.mark.parametrize(("goal", "is_warned"), [("max_profit", True), ("max_eva", False)])
def test_advice_that_adds_risk_unheeded_says_so(goal, is_warned):
    book = lm.Book.from_scenarios([[0, 0], [0, 0], [0, 28], [36, 0]], premium={"A": 10, "B": 10})
    best = lm.optimise(book, risk="tvar 75%", goal=goal, cost_of_capital=0.01, limits=[lm.Limit("change", max=0.1)])
    assert best.risk > best.current.risk
    assert any("takes no account of the risk" in warning for warning in best.warnings) == is_warned


@pytest.mark.parametrize(("unit", "said"), [("£'000", "£2,438k"), ("USD 000s", "USD 2,438k"), ("1,000", "2,438 1,000")])
def test_thousands_read_as_people_say_them(unit, said):
    with counting_in(unit):
        assert money(2438) == said
