import json

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import brentq
from scipy.stats import norm

from allocation.book import Book
from allocation.capital.settings import Pricing
from allocation.core.errors import InputError
from allocation.pricing.price import price
from allocation.pricing.rules import CALIBRATED, RULES
from allocation.reinsurance.cover import Cover
from tests.published import INSCO, SEVEN, SEVEN_WEIGHTS, insco, seven, skewed, tables

#: The thirteen methods on the seven scenarios, worked out apart from linemix, at 99.5%, 20% and a risk-free 5%.
THIRTEEN = {
    "ph": ([11.1185, 12.2967, 15.8998], {"lambda": 0.415208}),
    "wang": ([11.5911, 13.5057, 14.2183], {"lambda": 0.749723}),
    "mean": ([21.1528, 11.4236, 6.7386], {}),
    "tvar-80": ([14.6066, 14.4114, 10.2970], {}),
    "tvar-95": ([11.8490, 12.8861, 14.5799], {}),
    "tvar-99": ([9.9776, 10.9658, 18.3716], {}),
    "tvar-targeted": ([10.9067, 13.3357, 15.0726], {"beta": 0.974265}),
    "incremental": ([10.6724, 11.7473, 16.8953], {}),
    "shapley": ([10.5178, 11.7278, 17.0694], {}),
    "myers-read": ([-1.0167, 10.6596, 29.6721], {"Z": 14.518194}),
    "equalise": ([9.4569, 13.9717, 15.8864], {"theta": 0.125694}),
    "co-tvar": ([10.0820, 10.6350, 18.5980], {"beta": 0.984273}),
    "shared-asset": ([13.4175, 12.8969, 13.0006], {"pi": 1.136648}),
}


def priced(book, method="all", rate=0.2, capital=None, **settings):
    return price(book, method=method, cost_of_capital=rate, capital=capital, pricing=Pricing(**settings))


def premiums(book, method, rate=0.2, **settings):
    return priced(book, method, rate, **settings).table()[method].to_numpy()


@pytest.mark.parametrize("method", THIRTEEN)
@pytest.mark.parametrize("weighted", [True, False])
def test_the_thirteen_methods(method, weighted):
    repeated = SEVEN.loc[SEVEN.index.repeat(np.rint(1000 * np.array(SEVEN_WEIGHTS)).astype(int))]
    prices = priced(seven() if weighted else Book.from_scenarios(repeated), method, risk_free=0.05)
    found, (expected, parameters) = prices.methods[method], THIRTEEN[method]
    assert found.lines.to_list() == approx(expected, abs=5e-5)
    assert {name: found.parameters[name] for name in parameters} == approx(parameters, abs=5e-7)
    assert (prices.target["assets"], found.total) == approx((144, 39.315))


def test_the_thirteen_come_first():
    assert list(RULES)[:13] == list(THIRTEEN)


@pytest.mark.parametrize(
    ("method", "change"),
    [("shapley", -0.22), ("equalise", -0.87), ("shared-asset", -0.12), ("mean", 0), ("myers-read", 0), ("co-tvar", 0)],
)
def test_what_merging_two_policies_does(method, change):
    merged = Book.from_scenarios(SEVEN.assign(B=SEVEN["B"] + SEVEN["C"])[["A", "B"]], weights=SEVEN_WEIGHTS)
    apart = premiums(seven(), method, risk_free=0.05)[1:].sum()
    assert premiums(merged, method, risk_free=0.05)[1] - apart == approx(change, abs=0.005)


@pytest.mark.parametrize(
    ("family", "parameter", "expected", "cover"),
    [
        ("ccoc", 0.15, [13.739, 18.522, 21.304], 7.609),
        ("ph", 0.720479, [14.060, 18.349, 21.156], 6.662),
        ("wang", 0.342731, [14.109, 18.637, 20.819], 6.087),
        ("dual", 1.595152, [14.127, 19.117, 20.322], 5.415),
        ("tvar", 0.271287, [13.783, 20.412, 19.371], 4.803),
    ],
)
def test_inscos_natural_allocations(family, parameter, expected, cover):
    found = priced(insco(), "natural", 0.15, distortion=family).methods["natural"]
    assert [found.total, *found.lines] == approx([53.565, *expected], abs=5e-4)
    assert found.parameters["parameter"] == approx(parameter, abs=1e-6)
    totals = INSCO.sum(axis=1)
    layered = Book.from_scenarios(pd.DataFrame({"Ceded": (totals - 65).clip(0, 35), "Net": totals.clip(upper=65)}))
    assert premiums(layered, "natural", 0.15, distortion=family)[0] == approx(cover, abs=5e-4)


def test_inscos_target_premiums():
    assert premiums(insco(), "co-tvar", 0.15) == approx([13.739, 18.522, 21.304], abs=5e-4)


def test_the_other_methods_by_hand():
    weights, cells = np.array(SEVEN_WEIGHTS), SEVEN.to_numpy()
    mean, load, covariance = weights @ cells, 39.315 - 18.378, np.cov(cells.T, aweights=weights, ddof=0)
    centred = cells - mean
    rises = [weights @ (np.maximum(centred.sum(1), 0) - np.maximum(centred.sum(1) - own, 0)) for own in centred.T]
    for method, keys in {
        "sd": np.sqrt(np.diag(covariance)),
        "covariance": covariance.sum(1),
        "merton-perold": np.array(rises),
    }.items():
        assert premiums(seven(), method) == approx(mean + load * keys / keys.sum())
    band = np.array([0.02, 0.02, 0.007]) @ cells[3:6]
    for method, keys in {"var-targeted": np.array([16, 60, 100]), "mumford": band}.items():
        assert premiums(seven(), method) == approx((mean + 0.2 * 144 * keys / keys.sum()) / 1.2)
    layers = np.array([24.159, 29.756, 46.086])
    assert premiums(insco(), "percentile-layer", 0.15) == approx((INSCO.mean() + 0.15 * layers) / 1.15, abs=1e-4)


def test_butsics_stressed_liabilities_are_the_gradient_of_assets():
    weights = np.array(SEVEN_WEIGHTS)

    def default_ratio(scale, assets):
        totals = SEVEN.to_numpy() @ scale
        mean = weights @ totals
        volatility = np.sqrt(np.log(weights @ totals**2 / mean**2))
        edge = -np.log(assets / mean) / volatility - volatility / 2
        return norm.cdf(edge + volatility) - assets / mean * norm.cdf(edge)

    def assets(scale):
        return brentq(lambda held: default_ratio(scale, held) - default_ratio(np.ones(3), 144), 50, 500, xtol=1e-13)

    gradient = np.array([(assets(1 + step) - assets(1 - step)) / 2e-5 for step in 1e-5 * np.eye(3)])
    assert premiums(seven(), "myers-read") == approx((weights @ SEVEN.to_numpy() + 0.2 * gradient) / 1.2, rel=1e-6)


def everything(losses, weights, unit=1.0):
    book = Book.from_scenarios(losses * unit, weights=weights, premium=1.3 * unit)
    return priced(book, var_level=0.85, band_level=0.5, risk_free=0.03, call_cost=2)


@given(table=tables(), seed=st.integers(0, 99), unit=st.sampled_from([1e-6, 1.0, 1e9]))
def test_premiums_reach_one_total_whatever_the_order_or_the_unit(table, seed, unit):
    losses, weights = table
    found, rows = everything(losses, weights), np.random.default_rng(seed).permutation(len(losses))
    for name in found.methods.keys() & CALIBRATED.keys():
        assert found.methods[name].total == approx(found.target["premium"]), name
    json.dumps(found.to_dict(), allow_nan=False)
    other = everything(losses.iloc[rows, ::-1], None if weights is None else weights[rows], unit)
    assert other.methods.keys() == found.methods.keys()
    pd.testing.assert_frame_equal(other.table()[::-1] / unit, found.table(), atol=1e-6)


@pytest.mark.parametrize("stored", [sp.csr_array, np.float32])
def test_the_way_losses_are_stored_changes_nothing(stored):
    cells = np.round(skewed(400, 4).to_numpy()) * (np.random.default_rng(1).random((400, 4)) < 0.4)
    terms = {"premium": [8, 8, 8, 0], "kind": ["underwriting"] * 3 + ["reserves"], "loss_discount": 0.9}
    plain, other = (priced(Book.from_scenarios(x, **terms), call_cost=2) for x in (cells, stored(cells)))
    assert list(plain.methods) == list(RULES)
    pd.testing.assert_frame_equal(plain.table(), other.table())


def test_premiums_are_on_discounted_underwriting_losses_and_grossed_up():
    losses = (SEVEN / [0.9, 0.8, 1]).assign(Reserves=[5, -5, 0, 90, 0, 0, 0])
    terms = {"expense_ratio": [0.3, 0.1, 0, 0], "loss_discount": [0.9, 0.8, 1, 1], "kind": {"Reserves": "reserves"}}
    found = priced(Book.from_scenarios(losses, weights=SEVEN_WEIGHTS, **terms), list(CALIBRATED))
    plain = priced(seven(), list(CALIBRATED))
    pd.testing.assert_frame_equal(found.table().mul([0.7, 0.9, 1], axis=0), plain.table())
    pd.testing.assert_frame_equal(found.loads(), plain.loads())


def test_a_policy_with_no_loss_pays_nothing_and_changes_nothing():
    found = priced(Book.from_scenarios(SEVEN.assign(Idle=0), weights=SEVEN_WEIGHTS), call_cost=2).table()
    assert found.loc["Idle"].to_numpy() == approx(0)
    pd.testing.assert_frame_equal(found[:3], priced(seven(), call_cost=2).table())


def test_premiums_are_net_of_placed_covers_and_bear_their_cost():
    cover = Cover("Cat", "aggregate_xl", attachment=65, limit=35, price=6.5, share=1)
    found = price(insco(), method="mean", cost_of_capital=0.15, covers=[cover]).methods["mean"]
    assert found.total == approx((43.1 + 0.15 * 65) / 1.15 + 6.5)


def test_negative_loads_are_kept_and_flagged():
    warnings = " ".join(priced(seven(), ["myers-read", "equalise", "wang"]).warnings)
    assert "Under myers-read and equalise, the load is negative for A." in warnings
    assert "Under myers-read, the premium itself is negative for A." in warnings
    assert "thin" in warnings


@pytest.mark.parametrize(
    ("settings", "floors"),
    [
        ({"floor": "mean"}, [9.888, 5.34, 3.15]),
        ({"floor": True}, [9.888, 5.34, 3.15]),
        ({"floor": 0}, [0, 0, 0]),
        ({"floor": 1, "min_rate_on_line": 0.09}, [9.888, 5.4, 22.5]),
    ],
)
def test_floors_hold_and_the_total_is_restored(settings, floors):
    before, found = premiums(seven(), "myers-read"), priced(seven(), "myers-read", **settings).methods["myers-read"]
    above = np.maximum(before - floors, 0)
    assert found.lines.to_numpy() == approx(floors + above * (39.315 - sum(floors)) / above.sum())
    assert found.before_floor.to_numpy() == approx(before)


def test_the_assets_or_the_capital_may_be_stated():
    assert priced(seven(), "co-tvar", assets=200).methods["co-tvar"].total == approx((18.378 + 40) / 1.2)
    assert priced(seven(), "wang", capital=50, assets="capital").methods["wang"].total == approx(18.378 + 10)
    assert priced(seven(), "wang", capital=50).methods["wang"].total == approx(39.315)


def test_a_book_of_moments_serves_the_methods_that_need_no_more():
    found = priced(Book.from_moments(INSCO.mean(), INSCO.cov(ddof=0)), assets=100)
    assert list(found.methods) == [
        "mean",
        "myers-read",
        "sd",
        "covariance",
        "gogol",
        "myers-read-full",
        "vaughn-variance",
    ]
    pd.testing.assert_frame_equal(found.table(), priced(insco(), list(found.methods)).table())


@pytest.mark.parametrize(
    ("method", "options", "reason"),
    [
        ("mean", {"var_level": 0.4}, "no root.*below the expected loss.*too rare"),
        ("wang", {"assets": 5000}, "no root.*worst outcome, 326"),
        ("tvar-targeted", {"assets": 400}, "no root.*worst outcome, 326"),
        ("var-targeted", {"assets": 400}, "no root.*only 326"),
        ("equalise", {"assets": 5000}, "no root.*only 326"),
        ("co-tvar", {"assets": 300}, "no root.*worst total loss"),
        ("shared-asset", {"risk_free": 0.3}, "from 0 to the cost of capital"),
        ("mean", {"floor": 3}, "floors add up to 55.134"),
        ("mean", {"rate": None}, "give cost_of_capital"),
        ("mean", {"rate": -0.1}, "from 0 to 1"),
        ("mean", {"assets": "capital"}, "give 'capital'"),
        ("mango", {}, "give call_cost"),
        ("vaughn-insolvency", {"capital": 1000}, "No scenario loses more"),
        ("tvar99", {}, "Did you mean 'tvar-99'"),
    ],
)
def test_what_cannot_be_priced_says_why(method, options, reason):
    with pytest.raises(InputError, match=reason):
        priced(seven(), method, **options)


GROUPS = ["Small", "Large", "Large"]


def test_nesting_prices_groups_first_and_then_within_them():
    merged = Book.from_scenarios(SEVEN.assign(B=SEVEN["B"] + SEVEN["C"])[["A", "B"]], weights=SEVEN_WEIGHTS)
    small, large = premiums(merged, "co-tvar")
    found = priced(seven(group=GROUPS), "tvar-95", nest="co-tvar").methods["tvar-95"]
    within = Book.from_scenarios(SEVEN[["B", "C"]], weights=SEVEN_WEIGHTS)
    assert found.lines.to_list() == approx([small, *premiums(within, "tvar-95", assets=(1.2 * large - 8.49) / 0.2)])
    assert found.parameters.keys() == {"beta", "Large/beta", "Large/k"}


def test_each_level_of_groups_may_have_its_own_method():
    groups = ["P/Cat", "P/Cat", "P/Fire", "P/Fire", "P", "C", "C", None]
    book = Book.from_scenarios(skewed(500, 8), group=groups)
    prices = priced(book, list(CALIBRATED), nest=["wang", "mean"], band_level=0.5)
    assert prices.methods.keys() >= THIRTEEN.keys()
    assert prices.table().sum().to_numpy() == approx(prices.target["premium"])
    ratios = [prices.table()[lines].sum() / prices.expected_loss[lines].sum() for lines in np.s_[:2, 2:4, 4:5]]
    assert np.array(ratios) == approx(ratios[0].iloc[0])
    for method in ("mean", "myers-read"):
        assert premiums(seven(group="One"), method, nest=True) == approx(premiums(seven(), method))


def test_nesting_that_cannot_be_done_says_why():
    book = Book.from_scenarios(SEVEN.assign(A2=SEVEN["A"]), weights=SEVEN_WEIGHTS, group=["Small", None, None, "Small"])
    with pytest.raises(InputError, match=r"Within the group Small: .*no root.*level above"):
        priced(book, "wang", nest="myers-read")
    with pytest.raises(InputError, match="Did you mean 'wang'"):
        priced(book, "mean", nest="wong")
    assert "own total" in priced(book, nest=True).skipped["gogol"]
    assert "no line has a group" in priced(seven(), "mean", nest=True).warnings[-1]
