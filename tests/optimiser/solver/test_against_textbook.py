"""Random small books, with every goal and limit, against the textbook model."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import linemix as lm
from optimiser.solver.conic import ConicModel
from tests.textbook import random_case, random_limits

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
SEEDS = st.integers(0, 10**9)
GOALS = st.sampled_from(["max_profit", "min_risk", "max_eva", "max_return"])
UNITS = st.sampled_from([1.0, 1e-6, 1e9])
RATE = 0.2


def in_unit(limits, unit):
    def moved(limit, side):
        level = getattr(limit, side)
        return level * unit if level is not None and limit.on in ("risk", "profit", "premium") else level

    return [lm.Limit(**{**vars(each), "min": moved(each, "min"), "max": moved(each, "max")}) for each in limits]


def agree(case, risk, goal, limits, unit=1.0):
    capital = max(case.measured(risk, np.ones(len(case.premium))), 1e-3) if "sd" in risk else None
    if capital == 1e-3 and goal == "max_eva":
        goal = "min_risk"
    priced = risk.split()[0] in ("wang", "ph", "dual")
    objective = {"min_risk": (0, 1), "max_eva": (0, 1) if priced else (1, RATE)}.get(goal, (1, 0))
    expected = case.best(risk, limits, *objective)
    try:
        best = lm.optimise(
            case.book(unit),
            risk=risk,
            goal=goal,
            limits=in_unit(limits, unit),
            cost_of_capital=RATE,
            capital=capital and capital * unit,
        )
    except lm.InfeasibleError as error:
        assert expected == -np.inf
        assert_smallest_conflict(case, risk, limits, error.conflict)
        return
    except lm.UnboundedError:
        if goal != "max_return":
            assert expected == np.inf
        else:
            # Profit runs away, or some mix pays any charge on its risk, or only a vanishing book earns the best rate.
            vanishing = np.any(case.price_slope) and case.best(risk, [*limits, lm.Limit("premium", max=0)], 0, 0) == 0
            assert expected == np.inf or vanishing or case.best(risk, limits, 1e-4, 1) > 0
        return
    except lm.InputError:
        assert goal == "max_return"
        assert expected < 1e-6
        return
    profit, measured = best.profit / unit, best.risk / unit
    assert best.status == "optimal"
    assert 0 <= best.gap <= 1e-6
    assert measured == pytest.approx(case.measured(risk, best.scale.to_numpy()), abs=2e-6)
    assert best.lines.risk.sum() == pytest.approx(best.risk, abs=1e-9 * unit)
    if goal == "max_return":
        assert case.best(risk, limits, 1, profit / measured * (1 + 1e-6)) < 2e-7 * max(1, profit / measured)
    else:
        assert objective[0] * profit - objective[1] * measured == pytest.approx(expected, rel=1e-6, abs=1e-6)


def assert_smallest_conflict(case, risk, limits, conflict):
    if np.any(case.min_viable):
        return
    named = [limit for limit in limits if limit.name in conflict]
    assert len(named) == len(conflict)
    assert case.best(risk, named, 0, 0) == -np.inf
    for fewer in combinations(limits, len(named) - 1):
        assert case.best(risk, fewer, 0, 0) == 0


@settings(max_examples=max(120, settings().max_examples))
@given(SEEDS, st.sampled_from(["tvar 0.75", "tvar 0.9", "tvar 0.99", "xtvar 0.8", "sd", "semisd"]), GOALS, UNITS)
def test_every_goal_and_limit(seed, risk, goal, unit):
    rng = np.random.default_rng(seed)
    case = random_case(rng)
    agree(case, risk, goal, random_limits(rng, case, risk), unit)


@given(SEEDS, st.sampled_from(["wang 0.6", "ph 0.6", "dual 2.5"]), GOALS, UNITS)
def test_distortions(seed, risk, goal, unit):
    rng = np.random.default_rng(seed)
    case = random_case(rng, scenarios=int(rng.choice([5, 12, 25])), weighted=False)
    agree(case, risk, goal, random_limits(rng, case, risk), unit)


@given(SEEDS, st.sampled_from(["tvar 0.9", "xtvar 0.8", "sd", "semisd"]), GOALS, UNITS)
@example(204, "semisd", "max_return", 1.0)
def test_growth_that_costs_rate(seed, risk, goal, unit):
    rng = np.random.default_rng(seed)
    case = random_case(rng)
    case.price_slope = rng.choice([0, 0.05, 0.3], len(case.premium))
    agree(case, risk, goal, random_limits(rng, case, risk), unit)


@settings(max_examples=settings().max_examples // 2)
@given(SEEDS, st.sampled_from(["tvar 0.9", "xtvar 0.8", "sd"]), GOALS, UNITS)
def test_whole_number_choices_against_enumeration(seed, risk, goal, unit):
    if risk == "sd":
        pytest.importorskip("pyscipopt")
    rng = np.random.default_rng(seed)
    case = random_case(rng, lines=4, scenarios=25)
    limits = [limit for limit in random_limits(rng, case, risk) if risk == "sd" or limit.measure != "sd"]
    if rng.random() < 0.7:
        case.min_viable = case.premium * rng.choice([0, 0.8, 1.2], 4)
    if rng.random() < 0.6 or not np.any(case.min_viable):
        limits.append(lm.Limit("lines", max=int(rng.integers(1, 4)), name="few"))
    agree(case, risk, goal, limits, unit)


@pytest.mark.parametrize("seed", range(6))
def test_books_big_enough_to_leave_scenarios_out(seed):
    """Many lines between their bounds, so that cuts hand over to single scenarios and the kept rows must widen."""
    rng = np.random.default_rng(seed)
    case = random_case(rng, lines=14, scenarios=2500)
    total = case.premium.sum()
    risk, goal = ["tvar 0.95", "xtvar 0.85"][seed % 2], ["min_risk", "max_profit", "max_return"][seed % 3]
    limits = [lm.Limit("premium", min=total, max=total, name="held")]
    if goal == "max_profit":
        limits.append(lm.Limit("risk", max=case.measured(risk, np.ones(14)), name="appetite"))
    if seed > 3:
        limits.append(lm.Limit("risk", measure="sd", max=case.measured("sd", np.ones(14)), name="spread"))
    agree(case, risk, goal, limits)


@pytest.mark.parametrize("seed", range(8))
def test_tangent_planes_take_over_where_clarabel_stalls(monkeypatch, seed):
    monkeypatch.setattr(ConicModel, "_run", lambda *_: ("InsufficientProgress", None))
    rng = np.random.default_rng(seed)
    case, risk = random_case(rng), ["sd", "tvar 0.9"][seed % 2]
    case.price_slope = rng.choice([0.05, 0.3], len(case.premium))
    agree(case, risk, ["max_profit", "min_risk", "max_eva"][seed % 3], random_limits(rng, case, risk))
