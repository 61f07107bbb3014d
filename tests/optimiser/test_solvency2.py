"""The standard formula's floor, net premiums and 2027 factor, against the regulation's formula written out."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import linemix as lm
from allocation.core.segments import SEGMENTS
from tests.plans import assert_says

NAMES = ["Motor", "Property", "Liability"]
#: Annexes II and IV, for segments 1, 4 and 5.
GROSS, RESERVE = np.array([0.10, 0.08, 0.14]), np.array([0.09, 0.10, 0.11])
CORRELATION = np.array([[1, 0.25, 0.5], [0.25, 1, 0.25], [0.5, 0.25, 1]])
MARGINS = np.array([4.0, 15.0, 1.0])
HALF = lm.Limit("change", min=-0.5, max=0.5)
AS_TODAY = lm.Limit("risk", max="current")


def charge(premium, last=0.0, factor=0.8, reserves=0.0):
    """Articles 115 to 117, with the segments on the last axis."""
    p, r = factor * GROSS * np.maximum(premium, last), RESERVE * reserves
    spread = np.sqrt(p * p + p * r + r * r)
    return 3 * np.sqrt(((spread @ CORRELATION) * spread).sum(axis=-1))


def book(**terms):
    losses = 70 - MARGINS + np.array([[-9, -12, -6], [9, 12, 6]])
    terms = {"premium": 100, "expense_ratio": 0.3, "segment": [1, 4, 5]} | terms
    return lm.Book.from_scenarios(losses, names=NAMES, **terms)


def layer(of="Property", **terms):
    return lm.Cover(f"{of} layer", "aggregate_xl", of=of, attachment=200, limit=20, **terms)


def grid(count):
    return np.array(list(product(np.linspace(0.5, 1.5, count), repeat=3)))


def test_without_a_last_premium_shrinking_frees_capital_and_the_floored_charge_is_given():
    best = lm.optimise(book(), risk="solvency2", limits=[HALF, AS_TODAY])
    assert best.scale["Liability"] == pytest.approx(0.5)
    assert best.risk == pytest.approx(58.59, abs=0.005)
    floored = charge(100 * best.scales, last=100)
    assert floored > 70
    assert_says(best.warnings, "Article 116(4)", f"of 58.59 into {floored:.4g}", "until 29 January 2027")


def test_with_a_last_premium_no_line_can_grow_on_what_another_gives_up():
    best = lm.optimise(book(last_premium=100), risk="solvency2", limits=[HALF, AS_TODAY])
    assert best.status == "optimal"
    assert best.scales == pytest.approx(1, abs=1e-5)
    assert "116(4)" not in " ".join(best.warnings)


@pytest.mark.parametrize("seed", range(4))
def test_the_floored_optimum_is_at_least_as_good_as_a_grid(seed):
    rng = np.random.default_rng(seed)
    last, reserves, cap = rng.uniform(60, 120, 3), rng.uniform(0, 80, 3), rng.uniform(1.01, 1.1)
    cap *= charge(np.full(3, 100), last, reserves=reserves)
    limits = [HALF, lm.Limit("risk", max=cap)]
    best = lm.optimise(book(last_premium=last, reserves=reserves), risk="solvency2", limits=limits)
    scales = grid(61)
    on_grid = (scales @ MARGINS)[charge(100 * scales, last, reserves=reserves) <= cap].max()
    assert best.risk == pytest.approx(charge(100 * best.scales, last, reserves=reserves))
    assert best.risk <= cap * (1 + 1e-6)
    assert on_grid - 1e-6 <= best.profit <= on_grid + MARGINS.sum() / 60


def test_the_floor_is_on_the_segment_and_not_on_each_line():
    shifted = book(segment=[1, 1, 5], premium=[60, 140, 100], last_premium=100)
    assert lm.check(shifted, risk="solvency2").risk == pytest.approx(charge(np.array([200, 0, 100])))


@given(st.integers(0, 10**6))
def test_the_lines_parts_add_up_to_the_floored_charge(seed):
    premium, last, reserves = np.random.default_rng(seed).uniform(50, 150, (3, 3))
    lines = book(premium=premium, last_premium=last, reserves=reserves)
    parts = lm.allocate(lines, risk="solvency2", method="co-measure").table()["co-measure"]
    assert parts.sum() == pytest.approx(charge(premium, last, reserves=reserves))
    assert (parts > 0).all()


def test_a_line_under_its_floor_grows_for_no_capital_and_one_on_it_gains_nothing_by_shrinking():
    under = lm.check(book(last_premium=[100, 100, 130]), risk="solvency2").lines.loc["Liability"]
    assert (under["marginal_risk"], under["verdict"]) == (0, "grow")
    assert lm.check(book(), risk="solvency2").lines.loc["Liability", "verdict"] == "shrink"
    assert lm.check(book(last_premium=100), risk="solvency2").lines.loc["Liability", "verdict"] == "hold"


@pytest.mark.parametrize(
    ("cover", "net"),
    [
        (layer(price=15, share=1), [100, 85, 100]),
        (layer(price=15, share=0.4), [100, 94, 100]),
        (layer(rate=0.1, share=1), [100, 90, 100]),
        (lm.Cover("Whole", "aggregate_xl", attachment=400, limit=20, price=9, share=1), [97, 97, 97]),
        (lm.Cover("Quota", "quota_share", of="Motor", commission=0.3, share=0.25), [75, 100, 100]),
    ],
)
def test_volumes_are_net_of_reinsurance_premiums(cover, net):
    assert lm.check(book(), risk="solvency2", covers=[cover]).risk == pytest.approx(charge(np.array(net)))


def test_from_2027_the_factor_needs_a_layer_on_the_segment():
    def risk(*covers):
        return lm.check(book(), risk="solvency2 2027", covers=covers).risk

    assert risk() == pytest.approx(73.24, abs=0.005)
    assert risk(layer(price=2)) == risk()
    covered = charge(np.array([100, 98, 100]), factor=np.array([1, 0.8, 1]))
    assert risk(layer(price=2, share=1)) == pytest.approx(covered)
    quota = lm.Cover("Quota", "quota_share", of="Motor", commission=0.3, share=0.25)
    assert risk(quota) == pytest.approx(charge(np.array([75, 100, 100]), factor=1))
    assert_says(lm.check(book(), risk="solvency2 2027").warnings, "no 80% factor to segment 1 (Motor vehicle")


@pytest.mark.parametrize("last", [None, 95])
def test_from_2027_the_best_layers_are_those_that_trying_every_set_finds(last):
    prices = np.array([0.2, 0.9, 0.3])
    covers = [layer(name, price=price, all_or_nothing=True) for name, price in zip(NAMES, prices, strict=True)]
    asked = {"risk": "solvency2 2027", "covers": covers, "goal": "max_eva", "cost_of_capital": 0.1}
    sets = np.array(list(product([0, 1], repeat=3)))
    values = -sets @ prices - 0.1 * charge(100 - sets * prices, last or 0, factor=1 - 0.2 * sets)
    best = lm.reinsure(book(last_premium=last), **asked).optimum
    assert best.shares.tolist() == sets[values.argmax()].tolist() == [1, 0, 1]
    assert best.profit - 0.1 * best.risk == pytest.approx(MARGINS.sum() + values.max())


def test_from_2027_the_mix_and_the_layers_are_chosen_together():
    pytest.importorskip("pyscipopt")
    covers = [layer("Property", price=0.5, all_or_nothing=True), layer("Liability", price=3, all_or_nothing=True)]
    best = lm.optimise(book(last_premium=90), risk="solvency2 2027", covers=covers, limits=[HALF, AS_TODAY])
    scales, on_grid = grid(41), []
    for bought in np.array(list(product([0], [0, 1], [0, 1]))):
        paid = bought * [0, 0.5, 3]
        allowed = charge(100 * scales - paid, 90, factor=1 - 0.2 * bought) <= best.current.risk
        on_grid.append((scales[allowed] @ MARGINS).max() - paid.sum())
    assert best.risk <= best.current.risk * (1 + 1e-6)
    assert max(on_grid) - 1e-6 <= best.profit <= max(on_grid) + MARGINS.sum() / 40


def test_from_2027_a_sliver_of_a_layer_is_not_offered_as_an_answer():
    with pytest.raises(lm.InputError, match=r"segment 4 .* min_share"):
        lm.optimise(book(), risk="solvency2 2027", covers=[layer(price=2)], limits=[HALF, AS_TODAY])


def test_another_version_is_refused():
    with pytest.raises(lm.InputError, match="no 'solvency2 2030'"):
        lm.check(book(), risk="solvency2 2030")


def test_segments_go_by_name():
    named = book(segment=["motor vehicle liability insurance", "Fire & other damage to property", "5"])
    assert named.terms.segment.tolist() == [1, 4, 5]
    every = lm.Book.from_moments(np.ones(12), covariance=np.eye(12), premium=2, segment=list(SEGMENTS))
    assert every.terms.segment.tolist() == list(range(1, 13))
    with pytest.raises(lm.InputError, match=r"1 Motor vehicle liability; 2 Other motor\."):
        book(segment=["Motor", 4, 5])
