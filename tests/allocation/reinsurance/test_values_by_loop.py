"""What a buyer is told of programmes with every kind of term, against the plain loop."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import linemix as lm
from allocation.measures import parse_measure
from allocation.reinsurance.exceedance import Exceedance
from tests.treaties import rich_book, rich_programme
from tests.treaty_loop import PROPORTIONAL, Loop, is_catastrophe_aggregate, money, perils_of

seeds, risks = st.integers(0, 2**32), st.sampled_from(["tvar 80%", "xtvar 70%"])
fewer = settings(max_examples=settings.default.max_examples // 3)
ONES, RATE = np.ones(4), 0.1
SLIDE = [[0.3, 0.4], [0.45, 0.25], [0.7, 0.2]]


def placed(seed, count=3, **terms):
    rng = np.random.default_rng(seed)
    book = rich_book(rng, years=12, **terms)
    programme, shares = rich_programme(rng, book, count)
    return book, [replace(cover, share=share) for cover, share in zip(programme.covers, shares, strict=True)]


def values(book, covers, risk):
    held = [replace(cover, min_share=cover.share, max_share=cover.share) for cover in covers]
    return lm.reinsure(book, covers=held, risk=risk, cost_of_capital=RATE).covers


def compared(book, covers, name, in_place_of, risk):
    """The loop with all of one cover, and its net cost and risk relief against none of it."""
    none = np.array([cover.share * (cover.name not in (name, *in_place_of)) for cover in covers])
    ones = np.ones(len(book.terms))
    whole = Loop(book, covers, ones, none + np.array([cover.name == name for cover in covers]))
    before, after = Loop(book, covers, ones, none).net().sum(axis=1), whole.net().sum(axis=1)
    chance, measure = book.losses.probabilities(), parse_measure(risk)
    return whole, chance @ (after - before), measure.of(before, chance) - measure.of(after, chance)


def gain_at_price(book, covers, name, value, risk):
    fixed = {"price": value.break_even_price, "rate": None, "rate_on_line": None, "minimum_premium": None}
    even = [replace(cover, **fixed) if cover.name == name else cover for cover in covers]
    _, net_cost, relief = compared(book, even, name, value.in_place_of, risk)
    return RATE * relief - net_cost


@fewer
@given(seeds, risks)
def test_each_covers_figures(seed, risk):
    book, covers = placed(seed)
    found, chance = values(book, covers, risk), book.losses.probabilities()
    for cover in covers:
        value = found[cover.name]
        loop, net_cost, relief = compared(book, covers, cover.name, value.in_place_of, risk)
        account = loop.accounts[cover.name]
        recovered = np.sum(account.recovered, axis=1)
        expected = {"net_cost": net_cost, "risk_relief": relief, "expected_recovery": chance @ recovered}
        if cover.kind in PROPORTIONAL:
            commission = chance @ account.commission
            expected |= {"price": account.premium - commission, "expected_commission": commission}
            expected |= {"subject_premium": account.premium, "chance_of_attaching": None}
        else:
            expected |= {"price": account.premium, "subject_premium": account.subject}
            expected["expected_reinstatement_premium"] = chance @ account.reinstatement
            expected["chance_of_attaching"] = chance @ (recovered > 1e-12)
            if account.subject:
                expected["rate"] = account.premium / account.subject
            if 0 < (limit := money(cover.limit, account.subject)) < np.inf:
                expected |= {
                    "rate_on_line": account.premium / limit,
                    "chance_of_exhausting": chance @ account.exhausted,
                }
            if cover.reinstatements is not None or cover.aggregate_limit is not None:
                expected["chance_of_running_out"] = chance @ account.ran_out
        assert {name: getattr(value, name) for name in expected} == pytest.approx(expected, abs=1e-8), cover
        if abs(gain := RATE * relief - net_cost) > 1e-6:
            assert value.verdict == ("buy" if gain > 0 else "decline")


@fewer
@given(seeds, risks)
def test_break_even_prices_break_even(seed, risk):
    book, covers = placed(seed)
    for name, value in values(book, covers, risk).items():
        if value.break_even_price is not None and value.break_even_price >= 0:
            assert gain_at_price(book, covers, name, value, risk) == pytest.approx(0, abs=1e-6)


@fewer
@given(seeds, risks)
def test_break_even_commissions_break_even(seed, risk):
    """A slide breaks even when all of it is moved by the same number of points."""
    book, covers = placed(seed)
    covers = [replace(cover, profit_commission=None, reinsurer_margin=None) for cover in covers]
    found = values(book, covers, risk)
    for cover in covers:
        value = found[cover.name]
        if value.break_even_commission is None or not value.subject_premium:
            continue
        rise = value.break_even_commission - value.expected_commission / value.subject_premium
        rates = [rate + rise for _, rate in cover.sliding_scale or [(0, cover.commission or 0)]]
        if not 0 <= min(rates) <= max(rates) <= 1:
            continue
        terms = {"commission": rates[0]}
        if cover.sliding_scale:
            terms = {"sliding_scale": [(ratio, rate + rise) for ratio, rate in cover.sliding_scale]}
        even = [replace(other, **terms) if other is cover else other for other in covers]
        _, net_cost, relief = compared(book, even, cover.name, value.in_place_of, risk)
        assert RATE * relief - net_cost == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    "terms",
    [{"commission": 0.3}, {"sliding_scale": SLIDE}, {"commission": 0.3, "corridor": [0.3, 0.4]}],
    ids=["flat", "slide", "corridor"],
)
def test_a_layer_that_inures_to_a_net_quota_share_breaks_even(terms):
    book = rich_book(np.random.default_rng(1))
    covers = [
        lm.Cover("Cat", "occurrence_xl", attachment=15, limit=30, rate=0.2, reinstatements=[1.0]),
        lm.Cover("Quota", "quota_share", inuring="Cat", subject_premium="net", share=0.5, **terms),
    ]
    value = values(book, covers, "tvar 80%")["Cat"]
    assert gain_at_price(book, covers, "Cat", value, "tvar 80%") == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("price", "terms"),
    [(30, {"sliding_scale": [[0.5, 0.4], [0.7, 0.2]]}), (0, {"commission": 0.2}), (1, {"commission": 0.2})],
    ids=["far above, under a slide", "free", "cheap"],
)
def test_the_break_even_price_does_not_depend_on_the_quote(price, terms):
    book = lm.Book.from_scenarios([[40.0], [60], [80], [140]], premium=100)
    covers = [
        lm.Cover("Stop", "aggregate_xl", attachment=100, limit=30, price=price),
        lm.Cover("Quota", "quota_share", inuring="Stop", subject_premium="net", share=0.5, **terms),
    ]
    value = values(book, covers, "tvar 75%")["Stop"]
    assert gain_at_price(book, covers, "Stop", value, "tvar 75%") == pytest.approx(0, abs=1e-6)


def curves(loop, counts):
    """Each year's net loss, and its largest event before aggregate covers, among the claims that count."""
    shares = [loop.share[cover.name] * (cover.kind != "aggregate_xl") for cover in loop.covers]
    on_events, annual, largest = Loop(loop.book, loop.covers, np.array(loop.scale), shares), [], []
    for year in range(len(loop.years)):
        annual.append(sum(left for claim, left in loop.kept(year, loop.covers) if counts(claim)))
        events = {}
        for claim, left in on_events.kept(year, loop.covers):
            if claim.event is not None and counts(claim):
                events[claim.event] = events.get(claim.event, 0) + left
        largest.append(max(events.values(), default=0))
    return np.array([annual, largest])


@given(seeds)
def test_exceedance_curves(seed):
    rng = np.random.default_rng(seed)
    programme, shares = rich_programme(rng, rich_book(rng, years=12), 4)
    scale = rng.uniform(0.3, 1.8, 4)
    found, loop = Exceedance.of(programme, scale, shares), Loop(programme.book, programme.covers, scale, shares)
    assert np.array([found.annual, found.largest]) == pytest.approx(curves(loop, lambda claim: True), abs=1e-9)

    on_events = [cover for cover in loop.covers if cover.kind == "occurrence_xl" or is_catastrophe_aggregate(cover)]

    def is_catastrophe(claim):
        covered = [cover.perils is None or claim.peril in perils_of(cover) for cover in on_events]
        return claim.event is not None and (any(covered) or not covered)

    ours = np.array([found.catastrophes.annual, found.catastrophes.largest])
    assert ours == pytest.approx(curves(loop, is_catastrophe), abs=1e-9)


def test_reinsure_gives_the_curves_of_gross_and_today():
    book, covers = placed(3, 4)
    found = lm.reinsure(book, covers=covers, risk="tvar 80%", cost_of_capital=RATE).exceedance
    for name, shares in (("gross", np.zeros(4)), ("current", [cover.share for cover in covers])):
        expected = curves(Loop(book, covers, ONES, shares), lambda claim: True)
        assert np.array([found[name].annual, found[name].largest]) == pytest.approx(expected, abs=1e-9)


def shortfalls(book, covers, risk):
    """What each line with a target owes less what it earns there, as a part of its premium."""
    targets = lm.check(book, covers=covers, risk=risk, cost_of_capital=RATE).lines.target_premium.to_numpy()
    premium, priced = np.where(np.isnan(targets), book.terms.premium, targets), ~np.isnan(targets)
    book, shares = replace(book, terms=replace(book.terms, premium=premium)), [cover.share for cover in covers]
    chance, measure = book.losses.probabilities(), parse_measure(risk)
    net = Loop(book, covers, ONES, shares).net()
    there = lm.check(book, covers=covers, risk=risk).lines
    assert there.profit.to_numpy() == pytest.approx(-chance @ net, abs=1e-9)
    assert there.risk.sum() == pytest.approx(measure.of(net.sum(axis=1), chance), abs=1e-9)
    return ((RATE * there.risk - there.profit).to_numpy() / book.terms.premium)[priced]


RATED = lm.Cover("Rated", "occurrence_xl", attachment=15, limit=30, rate=0.08, reinstatements=[1.0], share=0.9)
PROGRAMMES = {
    "rated layer": [RATED],
    "minimum premium": [replace(RATED, minimum_premium=7)],
    "rated risk layer": [lm.Cover("Risk", "risk_xl", attachment=5, limit=10, rate=0.1, share=1)],
    "slide": [lm.Cover("Quota", "quota_share", sliding_scale=[[0.55, 0.35], [0.8, 0.2]], share=0.4)],
    "stop loss": [lm.Cover("Stop", "stop_loss", attachment="80%", limit="30%", rate=0.04, share=1)],
    "all three": [
        RATED,
        lm.Cover("Quota", "quota_share", inuring="Rated", subject_premium="net", sliding_scale=SLIDE, share=0.3),
        lm.Cover("Stop", "stop_loss", attachment="80%", limit="30%", rate_on_line=0.1, inuring="Quota", share=1),
    ],
}


@pytest.mark.parametrize("risk", ["tvar 80%", "xtvar 70%"])
@pytest.mark.parametrize("name", PROGRAMMES)
def test_target_premiums_earn_the_rate_when_charged(name, risk):
    found = shortfalls(rich_book(np.random.default_rng(2), years=40), PROGRAMMES[name], risk)
    assert found == pytest.approx(np.zeros(4), abs=1e-7)


@fewer
@given(seeds, risks)
def test_target_premiums_earn_the_rate_under_random_programmes(seed, risk):
    """Years that change places at the tail's edge can leave no exact premium, so a tenth of a point is allowed."""
    assert np.abs(shortfalls(*placed(seed), risk)).max(initial=0) < 1e-3
