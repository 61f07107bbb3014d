from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from allocation.book import Book
from allocation.measures import parse_measure
from allocation.reinsurance.appraisal import CostOfRisk
from allocation.reinsurance.cover import Cover
from allocation.reinsurance.programme import Programme
from allocation.reinsurance.valuation import value_covers
from tests.treaties import by_loop, event_book, insco, random_book, random_programme

STOP = Cover("35 xs 65", "aggregate_xl", attachment=65, limit=35, price=6.5)


def values(book, covers, risk="tvar 99%", charge=0.15):
    return value_covers(Programme(book, covers), CostOfRisk(parse_measure(risk), charge))


def test_inscos_cover_is_worth_buying_at_a_constant_cost_of_capital():
    value = values(insco(), [STOP])[STOP.name]
    assert (value.expected_recovery, value.net_cost, value.risk_relief) == pytest.approx((3.5, 3, 28.5))
    assert value.implied_cost_of_capital == pytest.approx(3 / 28.5)
    assert value.break_even_price == pytest.approx(7.609, abs=5e-4)
    assert value.rate_on_line == pytest.approx(6.5 / 35)
    assert (value.chance_of_attaching, value.chance_of_exhausting) == pytest.approx((0.1, 0.1))
    assert value.verdict == "buy"


@pytest.mark.parametrize(
    ("risk", "worth", "verdict"),
    [("ph 0.720479", 6.662, "buy"), ("wang 0.342731", 6.087, "decline"), ("dual 1.595152", 5.415, "decline")],
)
def test_inscos_cover_under_the_monographs_distortions(risk, worth, verdict):
    value = values(insco(), [STOP], risk, None)[STOP.name]
    assert (value.break_even_price, value.verdict) == (pytest.approx(worth, abs=5e-4), verdict)


@pytest.mark.parametrize("kind", ["underwriting", "assets"])
def test_gogols_catastrophe_cover(kind):
    """Section 4C: 25 with chance 4%, half as much again kept, sd 15 and profit 8 in all, for a load of 1.28."""
    noise = (225 - 1.5**2 * 24) ** 0.5
    other = 7.0 * (kind == "assets")
    rows = [(hit * 37.5, 50 + noise * side, other * flip) for hit in (0, 1) for side in (-1, 1) for flip in (-1, 1)]
    weights = [0.96] * 4 + [0.04] * 4
    kinds = ["underwriting", "underwriting", kind]
    book = Book.from_scenarios(rows, weights=weights, names=["Cat", "B", "C"], premium=[9.5, 50, 0], kind=kinds)
    value = values(book, [Cover("Cat", "aggregate_xl", of="Cat", attachment=12.5, limit=25, price=2)], "sd")["Cat"]
    assert (value.expected_recovery, value.covariance_value) == pytest.approx((1, 2.28))


@given(st.integers(0, 2**32), st.sampled_from(["tvar 80%", "xtvar 90%", "sd", "wang 0.3", "solvency2"]))
def test_values_agree_with_the_loop_and_the_break_even_terms_break_even(seed, risk):
    rng = np.random.default_rng(seed)
    book = random_book(rng, years=15)
    programme, shares = random_programme(rng, book, 3)
    covers = [replace(cover, share=share) for cover, share in zip(programme.covers, shares, strict=True)]
    yardstick = CostOfRisk(parse_measure(risk), 0.1)
    for index, value in enumerate(values(book, covers, risk, 0.1).values()):
        cover = covers[index]
        none = np.array([other.share * (other.name not in (cover.name, *value.in_place_of)) for other in covers])
        whole = none + (np.arange(3) == index)
        assert all(overlap.taken(whole) <= 1 + 1e-9 for overlap in programme.overlaps)
        (_, before), (recovered, after) = (by_loop(book, covers, np.ones(4), at) for at in (none, whole))
        chance = book.losses.probabilities()
        assert value.expected_recovery == pytest.approx(chance @ recovered[cover.name].sum(axis=1), abs=1e-9)
        assert value.net_cost == pytest.approx(chance @ (after - before).sum(axis=1), abs=1e-7)
        if risk != "solvency2":
            risks = [yardstick.measure.of(net.sum(axis=1), chance) for net in (before, after)]
            assert value.risk_relief == pytest.approx(risks[0] - risks[1], abs=1e-7)
        term, most = ("commission", 1) if cover.kind == "quota_share" else ("price", np.inf)
        level = getattr(value, f"break_even_{term}")
        if level is not None and 0 <= level <= most:
            even = [replace(other, **{term: level}) if other is cover else other for other in covers]
            again = values(book, even, risk, 0.1)[cover.name]
            assert yardstick.gain(again.net_cost, again.risk_relief) == pytest.approx(0, abs=1e-7)
            assert again.verdict == "decline"


def test_a_quote_is_valued_in_place_of_its_placed_rival():
    rival = replace(STOP, name="Expiring", price=8, share=1)
    found = values(insco(), [rival, STOP])
    assert found[STOP.name].in_place_of == ("Expiring",)
    assert (found[STOP.name].net_cost, found[STOP.name].risk_relief) == pytest.approx((3, 28.5))
    assert (found["Expiring"].in_place_of, found["Expiring"].verdict) == ((), "decline")


def test_without_a_rate_there_is_no_verdict():
    value = values(insco(), [STOP], charge=None)[STOP.name]
    assert (value.verdict, value.break_even_price) == (None, None)
    assert value.implied_cost_of_capital == pytest.approx(3 / 28.5)


def test_a_cover_that_relieves_nothing_has_no_implied_cost():
    value = values(insco(), [replace(STOP, attachment=500, price=0)])[STOP.name]
    assert (value.implied_cost_of_capital, value.verdict, value.chance_of_attaching) == (None, "decline", 0)


def test_going_through_a_layer_is_not_running_out_of_it():
    book = event_book(np.zeros((4, 1)), [[15], [25], [25], [30]], [0, 1, 2, 2], premium=30)
    layer = Cover("Cat", "occurrence_xl", attachment=10, limit=10, price=4, reinstatements=[1])
    value = values(book, [layer])["Cat"]
    assert (value.chance_of_attaching, value.chance_of_exhausting, value.chance_of_running_out) == (0.75, 0.5, 0.25)
    assert value.expected_reinstatement_premium == pytest.approx(4 * (0.5 + 1 + 1) / 4)


def test_a_quota_share_is_valued_on_moments_alone():
    book = Book.from_moments([60, 70], np.diag([900.0, 1600]), names=["A", "B"], premium=100, expense_ratio=0.2)
    value = values(book, [Cover("B", "quota_share", of="B", commission=0.25)], "sd", 0.5)["B"]
    assert (value.price, value.expected_recovery, value.net_cost, value.risk_relief) == pytest.approx((75, 70, 5, 20))
    assert value.break_even_commission == pytest.approx(0.2)
    assert value.covariance_value == pytest.approx(70 + 30 * 1600 / 2500)
