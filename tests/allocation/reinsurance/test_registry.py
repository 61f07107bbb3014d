"""Every registered treaty and clause: against a plain loop and finite differences, and no loss recovered twice.

To register one, give it examples here, and its wording in ``tests.treaties.by_loop``.
"""

from dataclasses import replace

import numpy as np
import pytest

from allocation.core.errors import InputError, LinemixError
from allocation.reinsurance.clauses.base import Band
from allocation.reinsurance.clauses.reinstatements import Reinstatements
from allocation.reinsurance.cover import CLAUSES, TREATIES, Cover
from allocation.reinsurance.programme import Programme
from allocation.reinsurance.treaties.layers import OccurrenceXL
from tests.treaties import by_loop, event_book, random_book

CAT = {"attachment": 5, "limit": 10, "price": 3}
EXAMPLES = {
    "quota_share": [{"commission": 0.3}],
    "occurrence_xl": [
        CAT,
        CAT | {"reinstatements": [1.0, 0.5]},
        CAT | {"reinstatements": []},
        CAT | {"aggregate_deductible": 10},
        CAT | {"attachment": 15, "limit": np.inf},
    ],
    "aggregate_xl": [{"attachment": 20, "limit": 25, "price": 4}, {"attachment": 45, "limit": np.inf, "price": 4}],
}
STEP = 1e-6


def examples(kind):
    assert EXAMPLES.get(kind), f"{kind} is registered with no example"
    for clause in (clause for clause in CLAUSES if kind in clause.kinds):
        for term in clause.terms:
            assert any(term in terms for terms in EXAMPLES[kind]), f"{term} is registered with no example on {kind}"
    return [Cover("Tested", kind, of=["A", "B", "C"], **terms) for terms in EXAMPLES[kind]]


def between_others(cover, seed):
    """The cover, after a quota share and before a stop loss, at a random point."""
    rng = np.random.default_rng(seed)
    first = Cover("First", "quota_share", of=["A", "D"], commission=0.2)
    last = Cover("Last", "aggregate_xl", attachment=30, limit=40, price=2, inuring=["Tested"])
    programme = Programme(random_book(rng, years=60), [first, replace(cover, inuring=["First"]), last])
    return programme, rng.uniform(0.6, 1.4, 4), rng.uniform(0.2, 0.8, 3)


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
    book = random_book(np.random.default_rng(0), price_slope=0)
    programme, scale, share = Programme(book, [cover]), np.array([0.5, 1.5, 2, 1]), np.ones(1)
    assert by_loop(book, [cover], scale, share)[1] == pytest.approx(net(programme, np.ones(4), share) * scale)


def check_no_loss_is_recovered_twice(one, other):
    book = random_book(np.random.default_rng(0), years=200)
    for inuring in ([], ["Tested"]):
        try:
            programme = Programme(book, [one, replace(other, name="Other", inuring=inuring)])
        except InputError as error:
            assert inuring and "cannot recover before" in str(error)
            continue
        for shares in np.array([[0.5, 0.5], [1, 0], [0, 1]] if programme.overlaps else [[1.0, 1.0]]):
            retained = programme.cession(np.ones(4), shares).retained
            assert retained.min() >= -1e-12 and retained.max() <= 1 + 1e-12, (one, other, inuring)


@pytest.mark.parametrize("kind", TREATIES)
def test_every_registered_treaty(kind):
    for cover in examples(kind):
        for seed in range(3):
            check_against_the_loop(*between_others(cover, seed))
            check_slopes(*between_others(cover, seed))
        if cover.treaty.linear:
            check_linear(cover)
        for other in (other for each in TREATIES for other in examples(each)):
            check_no_loss_is_recovered_twice(cover, other)


def test_a_treaty_with_no_example_fails(monkeypatch):
    monkeypatch.setitem(TREATIES, "risk_xl", OccurrenceXL)
    with pytest.raises(AssertionError, match="risk_xl is registered with no example"):
        test_every_registered_treaty("risk_xl")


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


def test_a_premium_that_follows_the_subject_premium_has_the_true_slopes(monkeypatch):
    class Rated(OccurrenceXL):
        kind, rate = "rated_xl", 0.05

    monkeypatch.setitem(TREATIES, Rated.kind, Rated)
    monkeypatch.setattr(Reinstatements, "kinds", (Rated.kind,))
    programme, scale, shares = between_others(Cover("Tested", Rated.kind, **CAT, reinstatements=[1.0]), seed=0)
    check_slopes(programme, scale, shares)
    book, alone = programme.book, np.array([0.0, 1.0, 0.0])
    assert programme.spend(np.ones(4), alone)[0] == pytest.approx(3 + 0.05 * book.terms.premium.sum())


def test_a_commission_on_a_layer_is_refused_and_not_dropped(monkeypatch):
    monkeypatch.setattr(Reinstatements, "commission", 0.5)
    with pytest.raises(LinemixError, match="cost of a layer takes no account"):
        Cover("Cat", "occurrence_xl", **CAT, reinstatements=[1.0])
