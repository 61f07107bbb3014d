import json

import numpy as np
import pandas as pd
import pytest

from allocation.book import Book
from allocation.core.errors import InputError
from allocation.reinsurance.cover import Cover
from optimiser import Limit, Stress, optimise
from optimiser.problem.goals import GOALS

NAMES = ["Motor", "Home", "Marine"]
PREMIUM, EXPENSES, DISCOUNT = np.array([100.0, 60, 40]), np.array([0.25, 0.3, 0.2]), np.array([0.95, 1, 0.9])
TERMS = {"premium": PREMIUM, "expense_ratio": EXPENSES, "loss_discount": DISCOUNT, "names": NAMES}
MEAN = PREMIUM * [0.72, 0.58, 0.72]
LOSSES = MEAN * np.random.default_rng(4).lognormal(0, [0.15, 0.35, 0.4], (40, 3))
LOSSES *= MEAN / LOSSES.mean(axis=0)
BOOK = Book.from_scenarios(LOSSES, group=["Personal", "Personal", "Commercial"], **TERMS)
HELD = Limit("premium", min="current", max="current")
STRESSES = [
    Stress("Storms", of="Home", loss_ratio=0.09, volatility=1.5),
    Stress("Piracy", of="Marine", loss_ratio=0.12, volatility=1.3),
    Stress("Inflation", of="Personal", loss_ratio=0.02),
]
CHOSEN = {"Home": [0, 1, 0], "Marine": [0, 0, 1], "Personal": [1, 1, 0], None: [1, 1, 1]}


def stressed(stress, losses=LOSSES):
    mean = losses.mean(axis=0)
    moved = mean + stress.volatility * (losses - mean) + stress.loss_ratio * PREMIUM
    return np.where(CHOSEN[stress.of], moved, losses)


def figures(losses, scales, risk, slope=0.0):
    """Profit and risk for each row of scales."""
    earned = PREMIUM * scales * (1 - slope * (scales - 1))
    totals = scales @ (losses * DISCOUNT).T - (earned @ (1 - EXPENSES))[..., None]
    profit, ranked = -totals.mean(axis=-1), -np.sort(-totals, axis=-1)
    tvar = ranked[..., :4].mean(axis=-1)
    risks = {
        "tvar 90%": tvar,
        "xtvar 90%": tvar + profit,
        "sd": totals.std(axis=-1),
        "variance": totals.var(axis=-1),
        "semisd": np.sqrt((np.maximum(totals + profit[..., None], 0) ** 2).mean(axis=-1)),
        "ph 0.5": ranked @ np.diff(np.sqrt(np.linspace(0, 1, 41))),
    }
    return profit, risks[risk]


@pytest.mark.parametrize("risk", ["tvar 90%", "xtvar 90%", "sd", "variance", "semisd", "ph 0.5"])
def test_both_mixes_are_shown_under_each_stress(risk):
    stresses = [*STRESSES, Stress("Calm", loss_ratio=-0.01, volatility=0)]
    best = optimise(BOOK, risk=risk, goal="min_risk", limits=[HELD], stresses=stresses)
    assert best.scale.equals(optimise(BOOK, risk=risk, goal="min_risk", limits=[HELD]).scale)
    for stress in stresses:
        expected = [*figures(stressed(stress), np.ones(3), risk), *figures(stressed(stress), best.scales, risk)]
        assert best.stresses.loc[stress.name].tolist() == pytest.approx(expected, abs=1e-9)
    assert list(json.loads(json.dumps(best.to_dict()))["stresses"]) == [stress.name for stress in stresses]


@pytest.mark.parametrize("simulated", [False, True])
def test_a_stress_on_moments_keeps_the_correlations(simulated):
    sd, correlation = np.array([8.0, 12, 10]), 0.3 + 0.7 * np.eye(3)
    book = Book.from_moments(MEAN, correlation=correlation, sd=sd, **TERMS)
    book = book.simulate(200) if simulated else book
    best = optimise(book, risk="sd", goal="min_risk", limits=[HELD], stresses=STRESSES[:1])
    row, spread = best.stresses.loc["Storms"], sd * DISCOUNT * [1, 1.5, 1] * best.scales
    assert row["optimum_risk"] == pytest.approx(np.sqrt(spread @ correlation @ spread))
    assert row["optimum_profit"] == pytest.approx(best.profit - 0.09 * 60 * best.scale["Home"])


def test_a_stress_on_everything_leaves_reserves_alone():
    losses = np.column_stack([LOSSES[:, 0], LOSSES[:, 1] - MEAN[1]])
    book = Book.from_scenarios(losses, premium=[100, 0], kind=["underwriting", "reserves"])
    best = optimise(book, risk="sd", limits=[HELD], stresses=[Stress("Wild", volatility=2)])
    assert best.stresses.loc["Wild", "current_risk"] == pytest.approx(np.std(losses @ [2, 1]))


def test_covers_respond_to_the_stressed_losses():
    layer = Cover("Stop", "aggregate_xl", of="Home", attachment=45, limit=20, price=2, share=1, min_share=1)
    fixed = Limit("change", min=0, max=0)
    best = optimise(BOOK, risk="tvar 90%", limits=[fixed], covers=[layer], stresses=STRESSES[:1])
    net = stressed(STRESSES[0])
    net[:, 1] += 2 - np.clip(net[:, 1] - 45, 0, 20)
    assert best.stresses.loc["Storms"].tolist() == pytest.approx(figures(net, np.ones(3), "tvar 90%") * 2)


def test_volatility_makes_the_worst_years_events_larger_and_keeps_the_expected_loss():
    events = pd.DataFrame({"year": [1, 1, 2], "event": [1, 2, 3], "line": "A", "loss": [4.0, 6, 30]})
    book = Book.from_events(events, years=4, premium=15)
    layer = Cover("Cat", "occurrence_xl", attachment=10, limit=100, price=4, share=1, min_share=1)
    # Years of 10, 30, 0 and 0 become 5, 35, 0 and 0, so the variance goes from 150 to 212.5 and 25 is recovered.
    stress = Stress("Wild", volatility=np.sqrt(212.5 / 150))
    best = optimise(book, risk="tvar 75%", limits=[HELD], covers=[layer], stresses=[stress])
    assert best.stresses.loc["Wild"].tolist()[:2] == pytest.approx([15 - 4 - (5 + 10) / 4, 10 + 4 - 15])
    assert not [warning for warning in best.warnings if "Wild" in warning]


def grid(steps=150):
    """Every way to split the premium, in whole steps."""
    first, second = np.triu_indices(steps + 1)
    return np.column_stack([first, second - first, steps - second]) / steps * PREMIUM.sum() / PREMIUM


def worst_case(scales, risk, goal, slope=0.0):
    scores = []
    for losses in [LOSSES, *map(stressed, STRESSES)]:
        profit, at_risk = figures(losses, scales, risk, slope)
        goals = {"max_profit": profit, "min_risk": -at_risk, "max_eva": profit - 0.1 * at_risk}
        scores.append(profit / at_risk if goal == "max_return" else goals[goal])
    return np.min(scores, axis=0)


@pytest.mark.parametrize("slope", [0.0, 0.05])
@pytest.mark.parametrize("risk", ["tvar 90%", "sd", "semisd"])
@pytest.mark.parametrize("goal", GOALS)
def test_the_robust_mix_has_the_best_worst_case_on_a_grid(goal, risk, slope):
    book = Book.from_scenarios(LOSSES, group=["Personal", "Personal", "Commercial"], price_slope=slope, **TERMS)
    today = figures(LOSSES, np.ones(3), risk)[1]
    question = {
        "risk": risk,
        "goal": goal,
        "limits": [HELD, Limit("risk", max="130% of current")],
        "stresses": STRESSES,
    }
    question |= {"cost_of_capital": 0.1, "capital": float(today)}
    robust, plain = optimise(book, robust=True, **question), optimise(book, **question)
    # The limits hold for the plan as it stands.
    mixes = grid(100)
    mixes = mixes[figures(LOSSES, mixes, risk, slope)[1] <= 1.3 * today]
    on_grid, reached = worst_case(mixes, risk, goal, slope).max(), worst_case(robust.scales, risk, goal, slope)
    assert on_grid - 1e-6 <= reached <= on_grid + 0.02 * abs(on_grid)
    assert reached >= worst_case(plain.scales, risk, goal, slope) - 1e-6
    assert (robust.status, robust.gap <= 1e-6) == ("optimal", True)
    assert (robust.profit, robust.risk) == pytest.approx(figures(LOSSES, robust.scales, risk, slope))
    assert robust.risk <= 1.3 * today * (1 + 1e-6)
    assert robust.lines["risk"].sum() == pytest.approx(robust.risk)


def test_the_robust_mix_hedges_between_opposite_stresses():
    book = Book.from_moments([8, 7.9], correlation=0, sd=1, premium=10, names=["A", "B"])
    stresses = [Stress("On A", of="A", loss_ratio=0.1), Stress("On B", of="B", loss_ratio=0.3)]
    assert optimise(book, risk="sd", limits=[HELD], stresses=stresses).scale.tolist() == pytest.approx([0, 2], abs=1e-6)
    best = optimise(book, risk="sd", limits=[HELD], stresses=stresses, robust=True)
    assert best.scale.tolist() == pytest.approx([1.5, 0.5])
    assert best.stresses["optimum_profit"].tolist() == pytest.approx([2.55, 2.55])


def test_a_kind_stress_does_not_hide_the_plan_as_it_stands():
    question = {"risk": "tvar 90%", "goal": "min_risk", "limits": [HELD]}
    kind = Stress("Good year", of="Marine", loss_ratio=-0.3)
    assert optimise(BOOK, stresses=[kind], robust=True, **question).risk == pytest.approx(
        optimise(BOOK, **question).risk
    )


@pytest.mark.parametrize(("goal", "risk"), [*((goal, "tvar 90%") for goal in GOALS), ("min_risk", "variance")])
def test_a_robust_shadow_price_is_the_worst_cases_gain(goal, risk):
    def solved(most):
        limits = [HELD, Limit("share", of="Motor", max=most, name="Motor")]
        question = {"risk": risk, "goal": goal, "cost_of_capital": 0.1, "stresses": STRESSES}
        best = optimise(BOOK, limits=limits, robust=True, **question)
        return best, worst_case(best.scales, risk, goal)

    (best, score), (_, loosened) = solved(0.1), solved(0.1001)
    assert best.limits.loc["Motor", "shadow_price"] == pytest.approx((loosened - score) / 1e-4, rel=0.01, abs=1e-4)


def test_a_robust_cover_is_bought_for_the_stress():
    layer = Cover("Stop", "aggregate_xl", of="Home", attachment=45, limit=40, price=3)
    question = {
        "risk": "tvar 90%",
        "limits": [Limit("change", min=0, max=0)],
        "covers": [layer],
        "stresses": STRESSES[:1],
    }
    recoveries = [np.clip(losses[:, 1] - 45, 0, 40).mean() for losses in (LOSSES, stressed(STRESSES[0]))]
    assert recoveries[0] < 3 < recoveries[1]
    assert optimise(BOOK, **question).covers == {"Stop": 0}
    assert optimise(BOOK, robust=True, **question).covers == {"Stop": 1}


@pytest.mark.parametrize(
    ("question", "words"),
    [
        (lambda: {"robust": True}, "no stresses"),
        (lambda: {"stresses": [Stress("Twice", loss_ratio=0.1), Stress("Twice", volatility=2)]}, "same name"),
        (lambda: {"stresses": [Stress("Slip", of="Moter", loss_ratio=0.1)]}, "Did you mean 'Motor'"),
        (lambda: {"stresses": [Stress("Points", loss_ratio=5)]}, "0.05"),
        (lambda: {"stresses": [Stress("Negative", volatility=-1)]}, "volatility"),
        (lambda: {"stresses": ["Storms"]}, "must be a Stress"),
    ],
)
def test_slips_are_refused(question, words):
    with pytest.raises(InputError, match=words):
        optimise(BOOK, risk="sd", limits=[HELD], **question())


def test_lines_named_by_a_generator_are_kept():
    assert Stress("Inflation", of=(name for name in "AB")).of == ("A", "B")
