"""Every registered treaty and clause: against a plain loop and finite differences, and no loss recovered twice.

To register one, give it examples here, and its wording in ``tests.treaty_loop``.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from allocation.core.errors import InputError, LinemixError
from allocation.reinsurance.clauses.base import Band
from allocation.reinsurance.clauses.reinstatements import Reinstatements
from allocation.reinsurance.cover import CLAUSES, TREATIES, Cover
from allocation.reinsurance.programme import Programme
from allocation.reinsurance.treaties.layers import OccurrenceXL
from tests.treaties import by_loop, event_book, rich_book

CAT = {"attachment": 5, "limit": 10, "price": 3}
RISK = {"attachment": 3, "limit": 6, "price": 3}
STOP = {"attachment": 20, "limit": 25, "price": 4}
SLIDE = [[0.3, 0.4], [0.45, 0.25], [0.7, 0.2]]
SURPLUS = {"retention": 8, "surplus_lines": 4, "profile": pd.DataFrame({"sum_insured": [5, 30], "premium": [1, 3]})}
PROPORTIONAL = [
    {"commission": 0.3},
    {"commission": 0.3, "perils": ["wind", "attritional"]},
    {"commission": 0.3, "subject_premium": "net"},
    {"event_cap": 8},
    {"corridor": [0.35, 0.5], "corridor_share": 0.6},
    {"loss_ratio_cap": 0.5},
    {"sliding_scale": SLIDE},
    {"commission": 0.2, "profit_commission": 0.25, "reinsurer_margin": 0.1},
    {"event_cap": 12, "corridor": [0.3, 0.4], "loss_ratio_cap": 0.6, "sliding_scale": SLIDE, "profit_commission": 0.2},
]
EACH_LOSS = [
    {},
    {"reinstatements": [1.0, 0.5]},
    {"reinstatements": []},
    {"aggregate_deductible": 10},
    {"aggregate_limit": 14},
    {"aggregate_limit": 14, "aggregate_deductible": 2, "reinstatements": [1.0, 0.5]},
    {"attachment": 15, "limit": np.inf},
    {"perils": ["fire", "flood"]},
    {"price": None, "rate_on_line": 0.2, "reinstatements": [1.0]},
    {"price": None, "rate": 0.04},
    {"price": None, "rate": 0.04, "reinstatements": [1.0]},
    {"price": None, "rate": 0.04, "minimum_premium": 3.6},
]
EXAMPLES = {
    "quota_share": PROPORTIONAL,
    "surplus": [SURPLUS | terms for terms in [*PROPORTIONAL, {"retention": 40, "profile": [(60, 1)]}]],
    "risk_xl": [RISK | terms for terms in [*EACH_LOSS, {"event_limit": 7}]],
    "occurrence_xl": [CAT | terms for terms in [*EACH_LOSS, {"franchise": 9}]],
    "aggregate_xl": [
        STOP,
        STOP | {"attachment": 45, "limit": np.inf},
        STOP | {"franchise": 5},
        STOP | {"attachment": 8, "event_deductible": 3, "event_cap": 10},
        STOP | {"event_cap": 10, "perils": ["fire", "wind", "attritional"]},
        STOP | {"attachment": 5, "perils": ["wind"]},
        {"attachment": "40%", "limit": "25%", "rate": 0.03},
        {"attachment": "40%", "limit": "25%", "rate_on_line": 0.2},
        {"attachment": 30, "limit": "25%", "price": 4},
    ],
}
STEP = 1e-6


def examples(kind):
    assert EXAMPLES.get(kind), f"{kind} is registered with no example"
    for clause in (clause for clause in CLAUSES if kind in clause.kinds):
        for term in clause.terms:
            assert any(term in terms for terms in EXAMPLES[kind]), f"{term} is registered with no example on {kind}"
    return [Cover("Tested", kind, of=["A", "B", "C"], **terms) for terms in EXAMPLES[kind]]


@cache
def book_of(seed, **terms):
    return rich_book(np.random.default_rng(seed), years=30, **terms)


def between_others(cover, seed):
    """The cover, after a quota share and a rated layer and before a stop loss, at a random point."""
    rng = np.random.default_rng(seed)
    first = Cover("First", "quota_share", of=["A", "D"], commission=0.2)
    last = Cover("Last", "aggregate_xl", attachment=30, limit=40, price=2, inuring=["Tested"])
    layer = Cover("Layer", "risk_xl", of=["B", "D"], attachment=4, limit=5, rate=0.1)
    programme = Programme(book_of(seed), [first, replace(cover, inuring=["First", "Layer"]), last, layer])
    return programme, rng.uniform(0.6, 1.4, 4), rng.uniform(0.2, 0.5, 4)


def net(programme, scale, shares):
    return programme.net_book(scale, shares).net.columns(np.arange(len(scale)))


def check_against_the_loop(programme, scale, shares):
    recovered, expected = by_loop(programme.book, programme.covers, scale, shares)
    assert recovered["Tested"].any(), "The example never pays, so it tests nothing"
    ours = shares[1] * programme.cession(scale, shares).recovered(1)
    assert ours == pytest.approx(recovered["Tested"].sum(axis=1), abs=1e-9)
    assert net(programme, scale, shares) == pytest.approx(expected, abs=1e-9)


def check_slopes(programme, scale, shares):
    def total(point):
        return net(programme, point[:4], point[4:]).sum(axis=1)

    point, terms = np.concatenate([scale, shares]), programme.book.terms
    steps = STEP * np.eye(len(point))
    slopes = np.column_stack([total(point + step) - total(point - step) for step in steps]) / (2 * STEP)
    assert programme.marginal(scale, shares).columns(np.arange(4)) == pytest.approx(slopes[:, :4] * scale, abs=1e-5)

    # The linear model leaves out the rate that growth costs.
    steepness = (1 - terms.expense_ratio) * terms.premium * terms.price_slope
    slopes[:, :4] -= steepness * (2 * scale - 1)
    model = programme.linearised(scale, shares)
    assert model.columns(np.arange(len(point))) == pytest.approx(slopes, abs=1e-5)
    assert model.totals(np.append(point, 1)) + steepness @ (scale * (scale - 1)) == pytest.approx(total(point))


def check_linear(cover):
    """The optimiser calls its answer the best possible on the strength of this claim."""
    book = book_of(0, price_slope=0)
    programme, scale, share = Programme(book, [cover]), np.array([0.5, 1.5, 2, 1]), np.ones(1)
    assert by_loop(book, [cover], scale, share)[1] == pytest.approx(net(programme, np.ones(4), share) * scale)


def check_scales_with_volume(cover):
    """Its recoveries are the sum of each line's, times its scale. So is its cost, apart from any fixed price."""
    book, share = book_of(0, price_slope=0), np.ones(1)

    def figures(scale):
        recovered, net = by_loop(book, [cover], scale, share)
        return np.array([recovered["Tested"].sum(axis=1), net.sum(axis=1)])

    nothing, scale = figures(np.zeros(4)), np.array([0.1, 1.5, 3, 1])
    assert not nothing[0].any()
    added = sum(amount * (figures(line) - nothing) for amount, line in zip(scale, np.eye(4), strict=True))
    assert figures(scale) == pytest.approx(nothing + added, abs=1e-9)
    assert net(Programme(book, [cover]), scale, share).sum(axis=1) == pytest.approx(nothing[1] + added[1], abs=1e-9)


def check_no_loss_is_recovered_twice(one, other):
    book = book_of(0)
    for inuring in ([], ["Tested"]):
        try:
            programme = Programme(book, [one, replace(other, name="Other", inuring=inuring)])
        except InputError as error:
            assert inuring and ("cannot recover before" in str(error) or one.kind == other.kind == "surplus")
            continue
        for shares in np.array([[0.5, 0.5], [1, 0], [0, 1]] if programme.overlaps else [[1.0, 1.0]]):
            retained = programme.cession(np.ones(4), shares).retained
            assert retained.min() >= -1e-12 and retained.max() <= 1 + 1e-12, (one, other, inuring)


@pytest.mark.parametrize("kind", TREATIES)
def test_every_registered_treaty(kind):
    for cover in examples(kind):
        for seed in range(2):
            check_against_the_loop(*between_others(cover, seed))
            check_slopes(*between_others(cover, seed))
        if cover.treaty.linear:
            check_linear(cover)
        if cover.treaty.scales_with_volume:
            check_scales_with_volume(cover)


@pytest.mark.parametrize("kind", TREATIES)
def test_no_loss_is_recovered_twice(kind):
    """Each example meets all those of its own kind, with which it might stack, and a third of the others."""
    strangers = [other for each in TREATIES if each != kind for other in examples(each)]
    for place, cover in enumerate(own := examples(kind)):
        for other in own[place:] + strangers[place % 3 :: 3]:
            check_no_loss_is_recovered_twice(cover, other)


def test_a_treaty_with_no_example_fails(monkeypatch):
    monkeypatch.setitem(TREATIES, "clash_xl", OccurrenceXL)
    with pytest.raises(AssertionError, match="clash_xl is registered with no example"):
        test_every_registered_treaty("clash_xl")


def test_a_clause_with_no_example_fails(monkeypatch):
    monkeypatch.setattr(Reinstatements, "kinds", tuple(TREATIES))
    with pytest.raises(AssertionError, match="registered with no example on"):
        for kind in TREATIES:
            examples(kind)


@pytest.mark.parametrize("paid", [60, -1, np.nan])
def test_a_clause_that_pays_more_than_the_loss_stops_the_run(monkeypatch, paid):
    monkeypatch.setattr(Band, "pays", lambda self, loss: np.full(len(loss), paid))
    programme = Programme(event_book([[0], [0]], [[40]], [0], premium=50), [Cover("Cat", "occurrence_xl", **CAT)])
    with pytest.raises(LinemixError, match=f"would recover {paid} on a loss of 40"):
        net(programme, np.ones(1), np.ones(1))


def test_the_claim_to_scale_with_volume_can_fail():
    with pytest.raises(AssertionError):
        check_scales_with_volume(Cover("Tested", "risk_xl", **RISK, event_limit=7))


def test_a_commission_on_a_layer_is_refused_and_not_dropped(monkeypatch):
    monkeypatch.setattr(Reinstatements, "commission", 0.5)
    with pytest.raises(LinemixError, match="cost of a layer takes no account"):
        Cover("Cat", "occurrence_xl", **CAT, reinstatements=[1.0])
