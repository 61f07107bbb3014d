"""Mix and covers chosen together under real terms, against a grid and against the status that is claimed."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import linemix as lm

PROFILE = [(2, 30), (5, 30), (10, 30), (20, 30)]
LIMITS = [lm.Limit("change", min=-0.3, max=0.3), lm.Limit("premium", min="current", max="current")]
PROPERTY = {"of": ["A", "B"]}
HELD = {"share": 1, "min_share": 1}
PER_RISK = {"perils": "fire", "attachment": 3, "limit": 10}
SURPLUS = {"retention": 5, "surplus_lines": 3, "profile": PROFILE, "commission": 0.33}
CAT = PROPERTY | {"perils": "wind", "attachment": 15, "limit": 100, "reinstatements": [1.0]}
CAT |= {"rate": 0.06, "minimum_premium": 7}

LOCAL = {
    "a rated layer and a slide": [
        lm.Cover("Cat", "occurrence_xl", **CAT, **HELD),
        lm.Cover("Free", "quota_share", of="C", sliding_scale=[[0.5, 0.4], [0.7, 0.28]], max_share=0.6),
    ],
    "a capped quota share under a rated layer": [
        lm.Cover("Cat", "occurrence_xl", **CAT, **HELD, inuring=["Free"]),
        lm.Cover("Free", "quota_share", **PROPERTY, commission=0.34, event_cap=80, max_share=0.6),
    ],
    "a layer under a net quota share with a corridor": [
        lm.Cover(
            "Net",
            "quota_share",
            **PROPERTY,
            commission=0.35,
            subject_premium="net",
            corridor=[0.65, 0.75],
            inuring=["Free"],
            share=0.3,
            min_share=0.3,
            max_share=0.3,
        ),
        lm.Cover("Free", "occurrence_xl", **CAT),
    ],
    "a per-risk layer under a franchise aggregate": [
        lm.Cover("Risk", "risk_xl", **PROPERTY, **PER_RISK, aggregate_limit=25, rate=0.025, **HELD),
        lm.Cover(
            "Free",
            "aggregate_xl",
            **PROPERTY,
            franchise=8,
            event_cap=80,
            attachment=20,
            limit=80,
            rate=0.05,
            inuring=["Risk"],
        ),
    ],
    "a surplus under a stop loss in loss ratios": [
        lm.Cover("Stop", "aggregate_xl", attachment="80%", limit="40%", rate=0.015, inuring=["Free"], **HELD),
        lm.Cover("Free", "surplus", **PROPERTY, **SURPLUS, profit_commission=0.2),
    ],
    "a free per-risk layer at a fixed price": [lm.Cover("Free", "risk_xl", of="A", **PER_RISK, price=1)],
}
PROVEN = {
    "a held per-risk layer at a fixed price, and a free quota share of one line": [
        lm.Cover("Risk", "risk_xl", **PROPERTY, **PER_RISK, price=3, **HELD),
        lm.Cover("Free", "quota_share", of="C", commission=0.35, max_share=0.6),
    ],
    "a free rated per-risk layer on one line": [lm.Cover("Free", "risk_xl", of="A", **PER_RISK, rate=0.012)],
    "a free surplus of one line": [lm.Cover("Free", "surplus", of="B", **SURPLUS)],
}


def small_book(seed, years=300):
    rng, rows = np.random.default_rng(seed), []
    for year in range(1, years + 1):
        for event in range(rng.poisson(0.5)):
            size, part = min(14 * rng.pareto(1.6), 200), rng.uniform(0.2, 0.8)
            rows += [
                (year, event, "A", "wind", np.nan, size * part),
                (year, event, "B", "wind", np.nan, size * (1 - part)),
            ]
        for event in range(rng.poisson(2)):
            insured = rng.choice([2, 5, 10, 20])
            rows.append((year, 100 + event, rng.choice(["A", "B"]), "fire", insured, insured * rng.beta(1, 2)))
    events = pd.DataFrame(rows, columns=["year", "event", "line", "peril", "sum_insured", "loss"])
    rest = pd.DataFrame(rng.gamma(30, 1, (years, 3)) * [1, 1, 1.3], range(1, years + 1), list("ABC"))
    premium = dict(zip("ABC", rng.uniform(60, 68, 3), strict=True))
    return lm.Book.from_events(events, scenarios=rest, premium=premium, expense_ratio=0.25)


@pytest.mark.parametrize(("seed", "name"), list(enumerate(LOCAL | PROVEN)))
def test_the_joint_optimum_is_the_best_of_a_grid(seed, name):
    book, covers = small_book(seed), (LOCAL | PROVEN)[name]
    best = lm.optimise(book, covers=covers, risk="tvar 95%", goal="max_eva", cost_of_capital=0.2, limits=LIMITS)
    premium, most = book.terms.premium, covers[-1].max_share

    def worth(point):
        scale = np.array([*point[:2], (premium.sum() - premium[:2] @ point[:2]) / premium[2]])
        if np.abs(scale - 1).max() > 0.3 + 1e-9 or not 0 <= point[2] <= most:
            return -np.inf
        mix = best.study.mix(scale, np.array([*(cover.share for cover in covers[:-1]), point[2]]))
        return mix.profit - 0.2 * mix.risk

    scales = np.linspace(0.7, 1.3, 7)
    on_grid = max(map(np.array, product(scales, scales, np.linspace(0, most, 3))), key=worth)
    polished = minimize(lambda point: -worth(point), on_grid, method="Nelder-Mead", options={"maxfev": 120})
    assert best.status == ("local" if name in LOCAL else "optimal")
    assert best.profit - 0.2 * best.risk >= -polished.fun - 1e-4
    assert best.profit - 0.2 * best.risk == pytest.approx(worth(np.array([*best.scales[:2], best.shares[-1]])))


@pytest.mark.parametrize("term", [{"event_limit": 12}, {"reinstatements": [1.0]}, {"minimum_premium": 3}])
def test_a_term_that_does_not_scale_ends_the_proof(term):
    covers = [lm.Cover("Risk", "risk_xl", **PROPERTY, **PER_RISK, rate=0.025, **HELD, **term)]
    assert lm.optimise(small_book(0), covers=covers, risk="tvar 95%", limits=LIMITS).status == "local"


def test_a_limit_on_part_of_a_layer_ends_the_proof():
    covers = [lm.Cover("Risk", "risk_xl", **PROPERTY, **PER_RISK, rate=0.025, **HELD)]
    for of, status in (("A", "local"), (["A", "B"], "optimal")):
        limits = [*LIMITS, lm.Limit("risk", of=of, max="current")]
        assert lm.optimise(small_book(0), covers=covers, risk="tvar 95%", limits=limits).status == status


@pytest.mark.parametrize("seed", [0, 3])
def test_an_optimum_on_a_minimum_premium_is_reached(seed):
    """Either side of the minimum the premium is a straight line, so two plans without one hold the answer."""
    rng, years, names = np.random.default_rng(seed), 3000, list("ABCDEFGH")
    count = rng.poisson(0.6 * years)
    sizes = np.minimum(30 * rng.pareto(1.3, count), 600)
    events = pd.DataFrame(rng.dirichlet([3] * 4, count) * sizes[:, None], columns=names[:4])
    events = events.assign(year=rng.integers(1, years + 1, count), event=range(count))
    rest = rng.gamma(8, 1 / 8, (years, 8)) * np.repeat([48, 63], 4) * rng.uniform(0.95, 1.05, 8)
    book = lm.Book.from_events(
        events.melt(["year", "event"], var_name="line", value_name="loss"),
        scenarios=pd.DataFrame(rest, range(1, years + 1), names),
        premium=100,
        expense_ratio=0.28,
    )
    kink = 400 * rng.uniform(0.8, 1.05)

    def best(*limits, **price):
        cat = lm.Cover(
            "Cat", "occurrence_xl", of=names[:4], attachment=30, limit=500, reinstatements=[1], **HELD, **price
        )
        limits = [lm.Limit("change", min=-0.5, max=0.5), LIMITS[1], *limits]
        mix = lm.optimise(book, covers=[cat], limits=limits, risk="tvar 95%", goal="max_eva", cost_of_capital=0.3)
        return mix.profit - 0.3 * mix.risk, 100 * mix.scales[:4].sum()

    below = best(lm.Limit("premium", of=names[:4], max=kink, name="Below"), price=0.085 * kink)
    above = best(lm.Limit("premium", of=names[:4], min=kink, name="Above"), rate=0.085)
    assert best(rate=0.085, minimum_premium=0.085 * kink) == pytest.approx((max(below, above)[0], kink), rel=1e-4)
