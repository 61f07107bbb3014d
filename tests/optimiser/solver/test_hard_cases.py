"""Small inputs on which portfolio and actuarial tools are known to go wrong, each with its answer worked by hand."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest

from allocation.book import Book
from allocation.core.errors import InfeasibleError, InputError, LinemixError
from allocation.reinsurance.cover import Cover
from frontiers import frontier
from optimiser import Limit, check, optimise
from optimiser.purchase import reinsure
from tests.plans import assert_says, load, refusal

RISK = "tvar 75%"
HELD = Limit("premium", min="current", max="current", name="Premium held")


def two_lines(premium=10.0, unit=1.0):
    """Four equally likely years, in which A and B each have one loss."""
    losses = pd.DataFrame({"A": [0, 0, 0, 36], "B": [0, 0, 28, 0]})
    return Book.from_scenarios(losses * unit, premium=premium * unit)


def one_line(losses, **options):
    return Book.from_scenarios(np.array(losses, dtype=float)[:, None], premium=0, **options)


@pytest.mark.parametrize("unit", [1, 1e9, 1e-6])
def test_the_money_unit_changes_nothing(unit):
    best = optimise(two_lines(unit=unit), risk=RISK, limits=[HELD, Limit("risk", max=22 * unit)])
    assert best.scale.tolist() == pytest.approx([0.5, 1.5])
    figures = np.array([best.current.profit, best.current.risk, best.profit, best.risk]) / unit
    assert figures == pytest.approx([4, 16, 5, 22])
    assert best.status == "optimal"
    # One more unit of risk moves 1/28 of a line from A to B, which earns 2 more.
    assert best.limits.loc["risk", "shadow_price"] == pytest.approx(1 / 14)


def test_a_covariance_in_another_order_is_matched_by_name(tmp_path):
    files = {"covariance.csv": "line,B,A\nB,4,0\nA,0,1\n"}
    lines = "line,premium,expected_loss\nA,10,8\nB,10,8\n"
    plan = load(tmp_path, 'lines = "lines.csv"\ncovariance = "covariance.csv"', lines=lines, files=files)
    labelled = pd.DataFrame(np.diag([4.0, 1.0]), index=["B", "A"], columns=["B", "A"])
    for book in (plan.book, Book.from_moments({"A": 8, "B": 8}, labelled, premium={"A": 10, "B": 10})):
        best = optimise(book, risk="sd", goal="min_risk", limits=[HELD])
        assert best.scale.to_dict() == pytest.approx({"A": 1.6, "B": 0.4}, rel=1e-5)


def test_impossible_correlations_are_refused_and_repaired_only_on_request():
    correlation = np.array([[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]])
    moments = {"correlation": correlation, "sd": 1, "premium": 10, "names": ["A", "B", "C"]}
    with pytest.raises(InputError) as caught:
        Book.from_moments([8, 8, 8], **moments)
    assert_says(str(caught.value), "-0.8", "A, B and C", "repair")
    today = check(Book.from_moments([8, 8, 8], repair=True, **moments), risk="variance")
    # The nearest valid correlations are 0.5, 0.5 and -0.5.
    assert today.risk == pytest.approx(4, rel=1e-5)
    assert any("0.4" in warning for warning in today.warnings)


@pytest.mark.parametrize("risk", ["sd", "variance"])
def test_perfectly_correlated_lines_are_solved(risk):
    book = Book.from_moments([8, 8], correlation=1, sd=[1, 2], premium=10)
    best = optimise(book, risk=risk, goal="min_risk", limits=[HELD])
    assert best.scale.tolist() == pytest.approx([2, 0], abs=1e-6)
    assert best.risk == pytest.approx({"sd": 2, "variance": 4}[risk])


@pytest.mark.parametrize("shrinkage", [None, 0])
@pytest.mark.parametrize("goal", ["min_risk", "max_profit"])
def test_more_lines_than_years_of_history_are_solved(shrinkage, goal):
    losses = np.random.default_rng(0).normal(80, 10, (4, 12))
    rows = [(year, f"L{line}", 100, loss) for (year, line), loss in np.ndenumerate(losses)]
    book = Book.from_history(pd.DataFrame(rows, columns=["year", "line", "premium", "loss"]), shrinkage=shrinkage)
    best = optimise(book, risk="sd", goal=goal, limits=[HELD, Limit("risk", max="current")])
    assert best.status == "optimal"
    assert best.risk < best.current.risk if goal == "min_risk" else best.profit > best.current.profit
    if shrinkage == 0:
        assert best.risk == pytest.approx(np.std(losses @ best.scales, ddof=1), abs=1e-4)


def test_a_blank_is_not_read_as_a_number(tmp_path):
    lines, losses = "line,premium\nMotor,10\nMarine,10\n", "Motor,Marine\n5,1\n6,2\n7,\n8,4\n"
    assert_says(refusal(tmp_path, lines=lines, losses=losses), "losses.csv", "row 4", "Marine")


@pytest.mark.parametrize(("level", "tvar"), [(75, 9.2), (80, 9.5), (90, 10), (95, 10)])
def test_the_tail_is_not_cut_to_whole_scenarios(level, tvar):
    today = check(one_line(range(1, 11)), risk=f"tvar {level}%")
    assert today.risk == pytest.approx(tvar)
    assert any("thin" in warning for warning in today.warnings)


def test_scenarios_tied_at_the_boundary_share_it():
    assert check(one_line([0, 0, 10, 10, 20]), risk="tvar 50%").risk == pytest.approx(14)


def test_contributions_add_up_in_any_row_order():
    for order in permutations(range(4)):
        today = check(Book.from_scenarios(np.diag([9.0, 9, 9, 0])[list(order)], premium=0), risk=RISK)
        assert today.lines["risk"].tolist() == pytest.approx([3, 3, 3, 0])
        assert today.risk == pytest.approx(9)


def test_weights_are_used():
    book = one_line([0, 10, 100], weights=[0.8, 0.15, 0.05])
    assert check(book, risk="var 90%").risk == pytest.approx(10)
    assert check(book, risk="tvar 90%").risk == pytest.approx(55)


def test_an_infeasible_plan_names_only_the_limits_that_conflict():
    shares = [Limit("share", of=line, min="60%", name=f"Much {line}") for line in "AB"]
    with pytest.raises(InfeasibleError) as caught:
        optimise(two_lines(), risk=RISK, limits=[HELD, *shares, Limit("risk", max=100, name="Appetite")])
    assert sorted(caught.value.conflict) == ["Much A", "Much B", "Premium held"]
    assert_says(str(caught.value), "Much A", "Much B", "Premium held", "40%")
    assert "Appetite" not in str(caught.value)


def test_a_risk_limit_out_of_reach_says_what_is_possible():
    with pytest.raises(InfeasibleError) as caught:
        optimise(two_lines(), risk=RISK, limits=[HELD, Limit("risk", max=9)])
    assert_says(str(caught.value), "11.5", "0.875", "1.125")


@pytest.mark.parametrize(
    ("premium", "reason", "least"), [(6, "every mix .*loses money", 19.5), (19, "risk of zero or less", -6.5)]
)
def test_a_ratio_with_no_meaning_says_why_and_the_least_risk_still_solves(premium, reason, least):
    with pytest.raises(LinemixError, match=reason):
        optimise(two_lines(premium), risk=RISK, goal="max_return", limits=[HELD])
    best = optimise(two_lines(premium), risk=RISK, goal="min_risk", limits=[HELD])
    assert (best.risk, *best.scale) == pytest.approx((least, 0.875, 1.125))


def test_a_return_has_no_meaning_where_the_best_mix_only_breaks_even():
    with pytest.raises(InputError, match="breaks even"):
        optimise(two_lines(7), risk=RISK, goal="max_return", limits=[HELD])


@pytest.mark.parametrize("unit", [1, 1e9, 1e-6])
def test_no_frontier_point_is_dominated_or_missing(unit):
    points = frontier(two_lines(unit=unit), risk=RISK, limits=[HELD], points=3).points
    assert [mix.risk / unit for mix in points] == pytest.approx([11.5, 23.75, 36])
    assert [mix.profit / unit for mix in points] == pytest.approx([4.25, 5.125, 6])


def test_a_frontier_may_be_one_point():
    book = Book.from_scenarios(pd.DataFrame({"A": [0, 0, 0, 20], "B": [0, 0, 0, 20]}), premium={"A": 6, "B": 8})
    (only,) = frontier(book, risk=RISK, limits=[HELD], points=5).points
    assert only.scale.tolist() == pytest.approx([0, 1.75])


def test_every_layer_recovers_and_is_reinstated():
    events = pd.DataFrame({"year": 1, "event": [1, 2, 3], "line": "A", "loss": 25.0})
    book = Book.from_events(events, years=1, premium=0)
    covers = [
        Cover(name, "occurrence_xl", attachment=attachment, limit=10, price=price, reinstatements=[1.0], share=1)
        for name, attachment, price in [("Low", 10, 2), ("High", 20, 1)]
    ]
    values = reinsure(book, covers=covers, risk=RISK, cost_of_capital=0.1).covers.values()
    assert [value.expected_recovery for value in values] == pytest.approx([20, 15])
    assert [value.expected_reinstatement_premium for value in values] == pytest.approx([2, 1])
    # The retained 40, the prices and the reinstatement premiums.
    assert check(book, risk=RISK, covers=covers).risk == pytest.approx(40 + 3 + 3)


@pytest.mark.parametrize(("premium", "reason"), [(7, "makes no profit"), (19, "risk is not positive")])
def test_with_no_hurdle_there_are_no_verdicts_and_a_warning_says_why(premium, reason):
    today = check(two_lines(premium), risk=RISK)
    for line in today.to_dict()["lines"].values():
        assert [line[key] for key in ("verdict", "required_profit", "target_premium", "target_combined_ratio")] == [
            None
        ] * 4
    assert any(reason in warning and "cost_of_capital" in warning for warning in today.warnings)
    assert check(two_lines(premium), risk=RISK, cost_of_capital=0.1).lines["verdict"].notna().all()
