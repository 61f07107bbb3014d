"""How limits, goals and measures are written, and what is refused."""

import sys

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import linemix as lm
from allocation.measures import solvency2

LOSSES = pd.DataFrame({"A": [0, 0, 0, 36], "B": [0, 0, 28, 0]})
T = lm.Book.from_scenarios(LOSSES, premium=10)
HELD = lm.Limit("premium", min="current", max="current")


def scales(book=T, risk="tvar 75%", **asked):
    return lm.optimise(book, risk=risk, **asked).scale.tolist()


@pytest.mark.parametrize("cap", [22, "22", "137.5% of current", " 137.5 %  OF Current", "1.375 of current"])
def test_ways_to_write_a_bound(cap):
    assert scales(limits=[HELD, lm.Limit("Risk", max=cap)]) == pytest.approx([0.5, 1.5])


@pytest.mark.parametrize(
    ("terms", "says"),
    [
        ({"on": "rsk", "max": 1}, "Did you mean 'risk'"),
        ({"on": "risk"}, "has no bound"),
        ({"on": "risk", "min": 1}, "takes only a max"),
        ({"on": "profit", "max": 1}, "takes only a min"),
        ({"on": "risk", "max": "90%"}, "90% of current"),
        ({"on": "risk", "max": "plenty"}, "Write a number"),
        ({"on": "risk", "max": float("nan")}, "Write a number"),
        ({"on": "risk", "max": True}, "Write a number"),
        ({"on": "risk", "max": 1, "measure": "tvar 99"}, "needs a level"),
        ({"on": "premium", "max": 1, "measure": "sd"}, "only a limit on risk"),
        ({"on": "share", "max": 0.5}, "needs 'of'"),
        ({"on": "share", "max": 25, "of": "A"}, "between 0 and 1"),
        ({"on": "change", "min": -25}, "more than 100%"),
        ({"on": "premium", "min": 3, "max": 2}, "above its max"),
        ({"on": "lines", "max": 1.5}, "whole number"),
    ],
)
def test_slips_in_a_limit(terms, says):
    with pytest.raises(lm.InputError, match=says):
        lm.Limit(**terms)


@pytest.mark.parametrize(
    ("asked", "says"),
    [
        ({"limits": [lm.Limit("share", of="Bb", max=0.5)]}, "Did you mean 'B'"),
        ({"limits": ["risk"]}, "must be a Limit"),
        ({"goal": "max_profits"}, "Did you mean 'max_profit'"),
        ({"goal": "max_eva"}, "needs a cost_of_capital"),
        ({"goal": "max_eva", "risk": "sd", "cost_of_capital": 0.1}, "and capital"),
        ({"cost_of_capital": 15}, "write 15% as 0.15"),
        ({"risk": "solvency2"}, "needs a segment"),
        ({"time_limit": 0}, "above 0"),
        ({"constraints": lambda w: [w[0] * w[1] >= 1]}, "must be convex"),
        ({"constraints": [1]}, "a function of the scales"),
    ],
)
def test_slips_in_a_question(asked, says):
    with pytest.raises(lm.InputError, match=says):
        scales(**asked)


@pytest.mark.parametrize(
    "asked", [{"risk": "xtvar above 5"}, {"limits": [lm.Limit("risk", measure="xtvar above 5", max=5)]}]
)
def test_a_cutoff_is_refused_with_a_tvar_to_use(asked):
    with pytest.raises(lm.InputError, match=r"cannot be a goal or a limit: it is not convex.*'tvar "):
        scales(lm.Book.from_scenarios(np.arange(1.0, 11)), **asked)


def test_a_lines_own_bound_takes_the_place_of_the_general_one():
    book = lm.Book.from_scenarios(LOSSES, premium=10, max_change={"B": 0.6})
    best = lm.optimise(book, risk="tvar 75%", limits=[lm.Limit("change", max=0.1)])
    assert best.scale.tolist() == pytest.approx([1.1, 1.6])
    assert best.limits.index.tolist() == ["change: A", "max_change of B"]


def test_a_part_of_a_negative_figure_earns_a_warning():
    rich = lm.Book.from_scenarios(LOSSES, premium=19)
    best = lm.optimise(rich, risk="tvar 75%", limits=[HELD, lm.Limit("risk", max="90% of current")])
    assert best.limits["max"]["risk"] == pytest.approx(-1.8)
    assert any("negative" in warning for warning in best.warnings)


def test_own_constraints_linear_and_curved():
    assert scales(limits=[HELD], constraints=lambda w: [w[1] <= 3 * w[0]]) == pytest.approx([0.5, 1.5])
    on_circle = np.array([1, 3]) / np.sqrt(10)
    assert scales(constraints=lambda w: [cp.norm(w) <= 1]) == pytest.approx(on_circle, abs=1e-6)
    assert scales(limits=[HELD], constraints=lambda w: [cp.log(w[0]) >= -1])[0] == pytest.approx(np.exp(-1), abs=1e-6)
    with pytest.raises(lm.InfeasibleError, match="your own constraints"):
        scales(limits=[HELD], constraints=lambda w: [w >= 2])


def test_with_no_limit_on_size_the_best_return_keeps_todays_premium():
    best = lm.optimise(T, risk="tvar 75%", goal="max_return")
    assert best.scale.tolist() == pytest.approx([0.875, 1.125])


def test_the_best_return_of_a_vanishing_book_is_refused():
    with pytest.raises(lm.UnboundedError, match="shrinks to nothing"):
        scales(lm.Book.from_scenarios(LOSSES, premium=10, price_slope=0.05), "sd", goal="max_return")


def test_a_price_slope_stops_growth_where_the_margin_runs_out():
    # Profit is 10 w (1 - s (w - 1)) - mean w, which peaks at w = (10 (1 + s) - mean) / (20 s).
    best = lm.optimise(lm.Book.from_scenarios(LOSSES, premium=10, price_slope=0.1), risk="tvar 75%")
    assert best.scale.tolist() == pytest.approx([1, 2], abs=1e-9)
    assert best.premium == pytest.approx(10 + 20 * 0.9, abs=1e-5)


def test_without_scip_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    limits = [HELD, lm.Limit("lines", max=1)]
    assert scales(goal="min_risk", limits=limits) == [0, 2]
    with pytest.raises(lm.InputError, match="scip extra"):
        scales(risk="sd", goal="min_risk", limits=limits)


@pytest.mark.parametrize("beside_tvar", [False, True])
def test_solvency2_against_a_general_nonlinear_solver(beside_tvar):
    rng = np.random.default_rng(3)
    premium, reserves, segment = np.array([50.0, 30, 20, 40]), np.array([80.0, 0, 30, 10]), np.array([1, 4, 5, 5])
    losses = rng.gamma(20, 1 / 20, (8, 4)) * premium * [0.95, 0.9, 0.8, 0.88]
    book = lm.Book.from_scenarios(losses, premium=premium, reserves=reserves, segment=segment)

    def requirement(w):
        p = np.bincount(segment - 1, premium * w, 12) * solvency2.PREMIUM_SIGMA
        r = np.bincount(segment - 1, reserves, 12) * solvency2.RESERVE_SIGMA
        spread = np.sqrt(p * p + p * r + r * r)
        return 3 * np.sqrt(spread @ solvency2.CORRELATION @ spread)

    limits, worst = [lm.Limit("risk", max="current")], (losses - premium).sum(axis=1).max()
    conditions = [{"type": "ineq", "fun": lambda w: requirement(np.ones(4)) - requirement(w)}]
    if beside_tvar:
        limits.append(lm.Limit("risk", measure="tvar 87.5%", max="current"))
        conditions.append({"type": "ineq", "fun": lambda w: worst - (losses - premium) @ w})
    margin = premium - losses.mean(axis=0)
    expected = minimize(lambda w: -margin @ w, np.ones(4), bounds=[(0, 9)] * 4, constraints=conditions, tol=1e-11)
    best = lm.optimise(book, risk="solvency2", limits=limits)
    assert best.profit == pytest.approx(-expected.fun, rel=1e-6)
    assert best.lines.risk.sum() == pytest.approx(requirement(best.scale.to_numpy()))
    assert any("not the SCR" in warning for warning in best.warnings)


@pytest.mark.parametrize("risk", ["tvar 75%", "sd"])
def test_a_limit_far_beyond_reach_changes_nothing(risk):
    distant = [lm.Limit("risk", max=1e12), lm.Limit("profit", min=-1e12), lm.Limit("premium", of="B", max=1e15)]
    assert scales(risk=risk, limits=[HELD, *distant]) == pytest.approx([0, 2], abs=1e-8)


def test_a_book_with_nothing_to_choose():
    assert scales(lm.Book.from_scenarios(LOSSES, kind="reserves"), "sd") == [1, 1]
