"""Shadow prices, what holds each line, the bridge, and what an impossible plan says."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import linemix as lm
from tests.textbook import random_case, random_limits

T = lm.Book.from_scenarios(np.array([[0, 0], [0, 0], [0, 28], [36, 0]]), premium={"A": 10, "B": 10})
HELD = lm.Limit("premium", min="current", max="current", name="held")


def score(best):
    return {
        "max_profit": lambda: best.profit,
        "min_risk": lambda: -best.risk,
        "max_eva": lambda: best.profit - 0.2 * best.risk,
        "max_return": lambda: best.profit / best.risk,
    }[best.goal]()


@given(
    st.integers(0, 10**9),
    st.sampled_from(["tvar 0.8", "xtvar 0.9", "sd"]),
    st.sampled_from(["max_profit", "min_risk", "max_eva", "max_return"]),
)
def test_shadow_prices_match_finite_differences(seed, risk, goal):
    rng = np.random.default_rng(seed)
    case = random_case(rng, scenarios=60)
    total, book = case.premium.sum(), case.book()
    limits = [each for each in random_limits(rng, case, risk) if each.on != "change"]
    limits.append(lm.Limit("premium", min=0.7 * total, max=1.4 * total, name="size"))
    limits += [lm.Limit("change", of=name, min=-0.6, max=0.8, name=name) for name in case.names[:2]]
    asked = {"risk": risk, "goal": "min_risk" if (risk, goal) == ("sd", "max_eva") else goal, "cost_of_capital": 0.2}
    try:
        best = lm.optimise(book, limits=limits, **asked)
    except (lm.InfeasibleError, lm.UnboundedError, lm.InputError):
        return
    for place, (limit, (_, row)) in enumerate(zip(limits, best.limits.iterrows(), strict=True)):
        step = 2e-5 * max(1, abs(row.value))
        wider = replace(
            limit,
            min=None if limit.min is None else max(limit.min - step, 0 if limit.on == "share" else -np.inf),
            max=None if limit.max is None else limit.max + step,
        )
        gained = score(lm.optimise(book, limits=[*limits[:place], wider, *limits[place + 1 :]], **asked)) - score(best)
        assert row.shadow_price == pytest.approx(gained / step, rel=0.01, abs=2e-8 * max(1, abs(score(best))) / step)
        assert row.binding or row.shadow_price == 0


def test_prices_are_in_the_units_of_the_variance():
    def profit(cap):
        return lm.optimise(T, risk="variance", limits=[HELD, lm.Limit("risk", max=cap)])

    slope = (profit(300.01).profit - profit(299.99).profit) / 0.02
    assert profit(300).limits.shadow_price["risk"] == pytest.approx(slope, rel=1e-4)

    def variance(floor):
        return lm.optimise(T, risk="variance", goal="min_risk", limits=[HELD, lm.Limit("profit", min=floor)])

    slope = (variance(5.001).risk - variance(4.999).risk) / 0.002
    assert variance(5).limits.shadow_price["profit"] == pytest.approx(slope, rel=1e-4)


def test_a_price_reads_as_a_sentence():
    best = lm.optimise(T, risk="tvar 75%", limits=[HELD, lm.Limit("risk", max=22)])
    assert best.limits.shadow_price["risk"] == pytest.approx(1 / 14)
    assert best.limits.meaning["risk"] == "Raising the maximum risk by 1 adds 0.0714 of profit."


def test_a_limit_that_another_backs_up_is_worth_nothing_alone():
    limits = [HELD, lm.Limit("change", of="A", min=-0.5), lm.Limit("change", of="B", max=0.5)]
    best = lm.optimise(T, risk="tvar 75%", limits=limits)
    assert best.limits.binding.all()
    # More premium could still go to A, which earns 10 points.
    assert best.limits.shadow_price.tolist() == pytest.approx([0.1, 0, 0])


def test_held_by_names_a_lines_own_limit_first():
    best = lm.optimise(T, risk="tvar 75%", limits=[HELD, lm.Limit("change", max=0.25, name="pace")])
    assert best.lines.held_by.to_dict() == {"A": ["held"], "B": ["pace: B", "held"]}
    assert best.limits.binding.to_dict() == {"held": True, "pace: A": False, "pace: B": True}
    # B earns 30 points and A 10, so B stays at its cap until it has lost the difference.
    assert best.lines.loss_ratio_move["B"] == pytest.approx(0.2)
    assert np.isnan(best.lines.loss_ratio_move["A"])


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("risk", "goal"),
    [("tvar 0.9", "max_profit"), ("sd", "max_profit"), ("tvar 0.9", "min_risk"), ("xtvar 0.9", "max_return")],
)
def test_the_advice_changes_where_the_loss_ratio_move_says(seed, risk, goal):
    case = random_case(np.random.default_rng(seed), lines=5, scenarios=400)
    case.premium = case.premium * 1.1
    book = case.book()
    limits = [HELD, lm.Limit("change", min=-0.2, max=0.2), lm.Limit("risk", max="current")]
    best = lm.optimise(book, risk=risk, goal=goal, limits=limits)
    moves = best.lines.loss_ratio_move.dropna()
    assert len(moves)
    for line, move in moves.items():
        for part, stays in ((0.97, True), (1.03, False)):
            shifted = replace(case, losses=case.losses + part * move * case.premium * case.mask([line]))
            again = lm.optimise(shifted.book(), risk=risk, goal=goal, limits=limits)
            assert (abs(again.scale[line] - best.scale[line]) < 1e-7) == stays


def test_the_bridge_adds_up_to_the_whole_change():
    best = lm.optimise(T, risk="tvar 75%", limits=[HELD, lm.Limit("risk", max=22)])
    assert best.bridge.profit.to_dict() == pytest.approx({"A": -0.5, "B": 1.5})
    assert best.bridge.sum().to_dict() == pytest.approx({"premium": 0, "profit": 1, "risk": 6})


def test_tied_scenarios_at_an_optimum_are_weighted_as_the_solver_has_them():
    """At the least risk, every written line must carry the same risk for each unit of premium."""
    best = lm.optimise(T, risk="tvar 75%", goal="min_risk", limits=[HELD])
    assert (best.lines.risk / best.lines.premium).tolist() == pytest.approx([11.5 / 20] * 2)


def test_each_limit_in_a_conflict_gets_its_least_loosening():
    limits = [HELD, lm.Limit("profit", min=5.5, name="budget"), lm.Limit("change", min=-0.25, max=0.25, name="pace")]
    with pytest.raises(lm.InfeasibleError) as caught:
        lm.optimise(T, risk="tvar 75%", limits=limits)
    assert caught.value.conflict == ["budget", "pace"]
    assert "'budget': lower its min from 5.5 to 4.5" in str(caught.value)
    assert "'pace': lower its min from -25% to -75% and raise its max from 25% to 75%" in str(caught.value)


def test_a_share_is_loosened_as_a_ratio_when_the_total_is_free():
    limits = [
        lm.Limit("premium", of="A", min=10),
        lm.Limit("premium", of="B", max=30),
        lm.Limit("share", of="A", max=0.1),
    ]
    with pytest.raises(lm.InfeasibleError, match="raise its max from 10% to 25%"):
        lm.optimise(T, risk="tvar 75%", goal="min_risk", limits=limits)


def test_a_second_conflict_is_not_hidden():
    limits = [
        HELD,
        lm.Limit("profit", min=7, name="budget"),
        lm.Limit("change", of="A", min=0.5),
        lm.Limit("share", of="A", max=0.1),
    ]
    with pytest.raises(lm.InfeasibleError, match="other limits would still conflict"):
        lm.optimise(T, risk="tvar 75%", limits=limits)


def test_an_unbounded_plan_names_only_the_lines_that_run_away():
    with pytest.raises(lm.UnboundedError, match="as B grows without end") as caught:
        lm.optimise(T, risk="tvar 75%", limits=[lm.Limit("change", of="A", max=3)])
    assert caught.value.lines == ["B"]
