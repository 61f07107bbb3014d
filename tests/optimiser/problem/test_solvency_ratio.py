"""At a total premium of 20, with B at a scale of b from 9/8 up, TVaR 75% is 28 b - 20 and profit is 2 + 2 b."""

import pytest
from pytest import approx

import linemix as lm
from tests.normal_books import HELD, UNLIKE, normal_book

BOOK = lm.Book.from_scenarios([[0, 0], [0, 0], [0, 28], [36, 0]], premium={"A": 10, "B": 10})
ASKED = {"risk": "tvar 75%", "capital": 33}


def at_least(ratio, **terms):
    return lm.Limit("solvency_ratio", min=ratio, name="Solvency", **terms)


def test_the_limit_holds_and_is_priced_by_the_point():
    best = lm.optimise(BOOK, limits=[HELD, at_least("150%")], **ASKED)
    assert (best.status, best.scales.tolist()) == ("optimal", approx([0.5, 1.5]))
    assert (best.current.solvency_ratio, best.solvency_ratio) == approx((33 / 16, 1.5))
    row = best.limits.loc["Solvency"]
    assert (row["value"], row["min"], row["binding"]) == (approx(1.5), approx(1.5), True)
    # Profit is 2 + (33 / ratio + 20) / 14.
    assert row["shadow_price"] == approx(33 / 1.5**2 / 14)
    assert row["meaning"] == "Lowering the minimum solvency ratio by one point adds 0.0105 of profit."


def test_a_part_of_todays_ratio():
    best = lm.optimise(BOOK, limits=[HELD, at_least("80% of current")], **ASKED)
    assert (best.solvency_ratio, best.risk) == approx((0.8 * 33 / 16, 20))


def test_a_limits_own_measure_gives_the_ratio_in_every_question():
    plan = lm.Plan(book=BOOK, risk="sd", capital=33, limits=[HELD, at_least(1.5, measure="tvar 75%")])
    assert plan.check().solvency_ratio == approx(33 / 16)
    assert [point.solvency_ratio for point in plan.frontier(points=2).points][-1] == approx(1.5)
    assert plan.check(limits=()).solvency_ratio is None


def test_options_show_the_ratio_and_break_the_limit():
    options = [lm.Option("Bold", change={"A": -1, "B": 1}), lm.Option("Shut", change={"A": -1, "B": -1})]
    found = lm.compare(BOOK, options=options, limits=[at_least("150%"), lm.Limit("premium", max=20)], **ASKED)
    assert (found.options["Bold"].breaks, found.options["Shut"].breaks) == (["Solvency"], [])
    assert found.table()["solvency_ratio"][["Today", "Bold"]].tolist() == approx([33 / 16, 33 / 36])
    limit = found.to_dict()["option_limits"][0]
    assert (limit["min"], limit["max"], limit["figures"]["Shut"]) == (approx(1.5), None, None)
    assert limit["figures"]["Bold"] == approx(33 / 36)


def test_a_conflict_gives_the_highest_ratio_possible():
    # The least risk is 11.5, and 33 / 11.5 is 286.96%.
    with pytest.raises(lm.InfeasibleError, match=r"'Solvency': lower its min from 300% to 286.9%, the most possible"):
        lm.optimise(BOOK, limits=[HELD, at_least(3)], **ASKED)


def test_the_held_out_check_treats_it_as_the_cap_on_risk_that_it_is():
    book, limits = normal_book(UNLIKE, 200), [at_least(2), lm.Limit("risk", max=3)]
    optima = [lm.optimise(book, risk="tvar 95%", capital=6, limits=[HELD, limit]) for limit in limits]
    as_ratio, as_cap = (lm.assess(best, folds=3, resamples=0) for best in optima)
    assert as_ratio.holdout.holdout_gain == approx(as_cap.holdout.holdout_gain)
    assert any(f"is {600 / as_cap.holdout.risk:.4g}%, against 200%" in each for each in as_ratio.warnings)


@pytest.mark.parametrize(
    ("asked", "says"),
    [
        (lambda: lm.optimise(BOOK, risk="tvar 75%", limits=at_least(1.5)), "Give capital"),
        (lambda: lm.optimise(BOOK, risk="variance", capital=5, limits=at_least(1.5)), "money squared"),
        (lambda: lm.optimise(BOOK, risk="var 50%", capital=5, limits=at_least("current")), "Write the ratio itself"),
        (lambda: lm.Limit("solvency_ratio", max=2), "takes only a min"),
        (lambda: at_least(0), "above 0"),
        (lambda: at_least(2, of="A"), "whole book"),
    ],
)
def test_slips(asked, says):
    with pytest.raises(lm.InputError, match=says):
        asked()
