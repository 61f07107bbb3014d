"""The mix and the covers chosen together."""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest

from allocation.book import Book
from allocation.core.errors import InfeasibleError, InputError, SolverError, UnboundedError
from allocation.measures import parse_measure
from allocation.reinsurance.cover import Cover
from frontiers.tracing import frontier
from optimiser.problem.limits.limit import Limit
from optimiser.problem.stress import Stress
from optimiser.purchase import reinsure
from optimiser.questions import optimise
from tests.treaties import by_loop, insco, random_book

BOOK = random_book(np.random.default_rng(11), years=12, lines=2, premium=[36, 36], price_slope=0, sparse=False)
HELD = [Limit("premium", min="current", max="current"), Limit("change", min=-0.6, max=0.6)]
RISK = "xtvar 80%"
QUOTA = Cover("Quota", "quota_share", of="A", commission=0.3, max_share=0.8)
CAT = Cover("Cat", "occurrence_xl", attachment=12, limit=20, price=7, reinstatements=[1])
STOP = Cover("Stop", "aggregate_xl", of="B", attachment=22, limit=25, price=5)
PROGRAMMES = {
    "quota shares of one line": ("optimal", [QUOTA, replace(QUOTA, name="Rival", commission=0.35, max_share=0.4)]),
    "a fixed quota share": ("optimal", [replace(QUOTA, of=None, min_share=0.3, max_share=0.3)]),
    "a quota share of the book": ("local", [replace(QUOTA, of=None)]),
    "a layer": ("local", [CAT]),
    "a whole layer and a quota share": ("local", [replace(STOP, all_or_nothing=True), QUOTA]),
    "inuring": ("local", [QUOTA, replace(CAT, inuring=["Quota"])]),
}
STOP_LOSS = Cover("35 xs 65", "aggregate_xl", attachment=65, limit=35, price=6.5)
QUARTER = Limit("change", min=-0.25, max=0.25)


@cache
def grid(name):
    """Profit and risk over the mixes and shares, by the plain loop."""
    covers, chance = PROGRAMMES[name][1], BOOK.losses.probabilities()
    ranges = [
        np.unique(np.linspace(each.min_share, each.max_share, 2 if each.all_or_nothing else 5)) for each in covers
    ]
    points = []
    for scale, *shares in product(np.linspace(0.4, 1.6, 13), *ranges):
        if name != "quota shares of one line" or sum(shares) <= 1 + 1e-9:
            totals = by_loop(BOOK, covers, np.array([scale, 2 - scale]), shares)[1].sum(axis=1)
            points.append((-chance @ totals, parse_measure(RISK).of(totals, chance)))
    return np.array(points).T


@pytest.mark.parametrize("goal", ["max_profit", "min_risk", "max_eva", "max_return"])
@pytest.mark.parametrize("name", PROGRAMMES)
def test_no_point_of_a_grid_is_better(name, goal):
    (status, covers), (profits, risks) = PROGRAMMES[name], grid(name)
    cap, floor = np.quantile(risks, 0.3), np.quantile(profits, 0.6)
    own, score = {
        "max_profit": ([Limit("risk", max=cap)], lambda profit, risk: np.where(risk <= cap + 1e-5, profit, -np.inf)),
        "min_risk": (
            [Limit("profit", min=floor)],
            lambda profit, risk: np.where(profit >= floor - 1e-5, -risk, -np.inf),
        ),
        "max_eva": ([], lambda profit, risk: profit - 0.3 * risk),
        "max_return": ([], lambda profit, risk: profit / risk),
    }[goal]
    best = optimise(BOOK, risk=RISK, goal=goal, limits=HELD + own, covers=covers, cost_of_capital=0.3)
    assert (best.status, best.gap is None) == (status, status == "local")
    totals, chance = by_loop(BOOK, covers, best.scales, best.shares)[1].sum(axis=1), BOOK.losses.probabilities()
    assert (best.profit, best.risk) == pytest.approx((-chance @ totals, parse_measure(RISK).of(totals, chance)))
    assert best.scales.sum() == pytest.approx(2)
    assert score(best.profit, best.risk) >= score(profits, risks).max() - 1e-6


@pytest.mark.parametrize("seed", range(3))
def test_together_is_never_worse_than_either_alone(seed):
    book = random_book(np.random.default_rng(seed), years=80, premium=[34] * 4, price_slope=0)
    covers = [replace(CAT, of=["A", "C"], share=0.5), STOP]
    terms = {"risk": "tvar 90%", "goal": "max_eva", "cost_of_capital": 0.2, "limits": HELD}
    together = optimise(book, covers=covers, **terms)
    as_placed = [replace(cover, min_share=cover.share, max_share=cover.share) for cover in covers]
    for alone in (
        optimise(book, **terms),
        optimise(book, covers=as_placed, **terms),
        reinsure(book, covers=covers, **terms).optimum,
    ):
        assert together.profit - 0.2 * together.risk >= alone.profit - 0.2 * alone.risk - 1e-6


def test_a_layer_on_lines_that_cannot_move_keeps_the_proof():
    pinned = [Limit("change", of="B", min=0, max=0), Limit("change", of="A", min=-0.5, max=0.5)]
    best = optimise(BOOK, risk=RISK, goal="max_eva", cost_of_capital=0.3, limits=pinned, covers=[STOP])
    score, grid = best.problem.criterion.score, product(np.linspace(0.5, 1.5, 11), np.linspace(0, 1, 11))
    assert best.status == "optimal"
    assert score([best]) >= max(score([best.study.mix(np.array([a, 1]), np.array([s]))]) for a, s in grid) - 1e-6


def test_a_quota_share_on_moments_has_its_closed_form():
    book = Book.from_moments([80, 90], np.diag([400.0, 100]), names=["A", "B"], premium=100)
    limits = [
        Limit("change", of="A", min=0.5, max=1),
        Limit("change", of="B", min=0, max=0),
        Limit("risk", max=200**0.5),
    ]
    best = optimise(book, risk="sd", limits=limits, covers=[replace(QUOTA, commission=0.1)])
    # Half of A can be kept, for 20 a unit. The rest earns the commission, so A grows as far as it may.
    assert (best.status, *best.scales, *best.shares) == ("optimal", 2, 1, pytest.approx(0.75))
    assert best.profit == pytest.approx(10 + 0.5 * 20 + 1.5 * 10)


def test_the_frontier_with_covers_is_never_below_the_one_without():
    curve = frontier(BOOK, risk=RISK, limits=HELD, covers=[CAT], points=6)
    profits, risks = grid("a layer")
    assert curve.status == "local"
    assert len(curve.points) == 6
    for point in curve.points:
        assert point.profit >= profits[risks <= point.risk].max(initial=-np.inf) - 1e-6
    for gross in frontier(BOOK, risk=RISK, limits=HELD, points=3).points:
        limits = [*HELD, Limit("risk", max=gross.risk)]
        assert optimise(BOOK, risk=RISK, limits=limits, covers=[CAT]).profit >= gross.profit - 1e-6


@pytest.mark.parametrize("name", ["a whole layer and a quota share", "inuring"])
def test_each_point_of_a_frontier_is_as_good_as_a_search_for_it_alone(name):
    terms = {"risk": RISK, "covers": PROGRAMMES[name][1]}
    for point in frontier(BOOK, limits=HELD, points=5, **terms).points[1:-1]:
        alone = optimise(BOOK, limits=[*HELD, Limit("risk", max=point.risk)], **terms)
        assert point.profit >= alone.profit - 1e-5
        assert point.lines.risk.sum() == pytest.approx(point.risk)


def test_a_local_shadow_price_is_the_true_slope():
    book = random_book(np.random.default_rng(4), years=400, lines=2, premium=[36, 36], price_slope=0)

    def best(cap):
        return optimise(book, risk=RISK, limits=[*HELD, Limit("risk", max=cap)], covers=[replace(CAT, price=11)])

    cap = 0.85 * best(1000).risk
    here = best(cap)
    assert here.limits.loc["risk", "shadow_price"] == pytest.approx(
        (best(cap + 0.01).profit - here.profit) / 0.01, rel=0.01
    )
    assert here.lines.risk.sum() == pytest.approx(cap)


def test_a_limit_out_of_reach_is_named_with_what_would_do():
    least = optimise(insco(), risk="xtvar 80%", goal="min_risk", limits=[QUARTER], covers=[STOP_LOSS]).risk
    limits = [QUARTER, Limit("risk", max=least / 2), Limit("spend", max=100)]
    with pytest.raises(InfeasibleError, match="not a proof") as error:
        optimise(insco(), risk="xtvar 80%", limits=limits, covers=[STOP_LOSS])
    assert error.value.conflict == ["change", "risk"]
    with pytest.raises(InfeasibleError) as error:
        optimise(insco(), risk="xtvar 80%", limits=[QUARTER, Limit("premium", min=500)], covers=[STOP_LOSS])
    assert (error.value.conflict, "not a proof" in str(error.value)) == (["change", "premium"], False)


def test_a_plan_with_no_limits_is_unbounded():
    with pytest.raises(UnboundedError) as error:
        optimise(insco(), risk="tvar 80%", covers=[STOP_LOSS])
    assert "C" in error.value.lines


def test_a_return_with_no_meaning_is_refused():
    losses = insco().losses.columns(np.arange(3))
    for premium, fault in ((3, InputError), (26, UnboundedError)):
        with pytest.raises(fault, match="no meaning"):
            book = Book.from_scenarios(losses, premium=premium)
            optimise(book, risk="tvar 99%", goal="max_return", limits=[QUARTER], covers=[STOP_LOSS])


def test_whole_lines_own_constraints_and_other_measures_are_obeyed():
    limits = [Limit("lines", max=2), Limit("premium", max="current"), Limit("risk", max=20), Limit("spend", max=5)]
    limits.append(Limit("risk", measure="tvar 50%", max=6))
    best = optimise(insco(), risk="tvar 99%", limits=limits, covers=[STOP_LOSS], constraints=lambda w: [w[0] >= 1.2])
    assert (best.scales > 0).sum() == 2
    assert best.scales[0] >= 1.2 - 1e-9
    assert (best.limits.value <= best.limits["max"] * (1 + 1e-6)).all()


def test_the_robust_mix_is_judged_with_recoveries_under_each_stress():
    stresses = [Stress("Wild A", of="A", volatility=2)]
    terms = {"risk": RISK, "goal": "min_risk", "limits": HELD, "covers": [CAT], "stresses": stresses}
    best = optimise(BOOK, robust=True, **terms)
    studies = best.study, best.stressed["Wild A"][1].study
    worst = [
        max(study.mix(np.array([a, 2 - a]), np.array([share])).risk for study in studies)
        for a, share in product(np.linspace(0.4, 1.6, 25), (0, 0.5, 1.0))
    ]
    assert max(best.risk, best.stresses.optimum_risk.max()) <= min(worst) + 1e-6


def test_a_rival_beside_an_inuring_chain_never_takes_a_loss_twice():
    covers = [
        replace(QUOTA, name="First", commission=0.9, max_share=0.5),
        replace(QUOTA, name="Second", commission=0.9, max_share=0.5, inuring=["First"]),
        replace(QUOTA, name="Beside", commission=0.8, max_share=0.5),
    ]
    best = optimise(BOOK, risk=RISK, limits=HELD, covers=covers)
    first, second, beside = best.shares
    assert first + second * (1 - first) + beside == pytest.approx(1)


def test_when_time_runs_out_the_answer_still_meets_the_limits():
    terms = {"risk": "tvar 99%", "covers": [STOP_LOSS], "time_limit": 1e-9}
    best = optimise(insco(), limits=[QUARTER, Limit("risk", max="current")], **terms)
    assert (best.status, best.gap, best.risk <= best.current.risk) == ("time_limit", None, True)
    with pytest.raises(SolverError, match="time limit"):
        optimise(insco(), limits=[QUARTER, Limit("risk", max=10)], **terms)
