import json
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from allocation.book import Book
from allocation.capital.allocate import METHODS, allocate
from allocation.capital.settings import Pricing
from allocation.core.errors import InputError
from allocation.measures import parse_measure
from allocation.reinsurance.cover import Cover
from tests.published import INSCO, insco, seven, skewed, tables, vaughn_book

OWN_TOTAL = {"first-in", "last-in", "merton-perold", "percentile-layer"}
MEASURES = ["tvar 80%", "xtvar 70%", "var 75%", "sd", "variance", "semisd", "wang 0.4"]
SETTINGS = Pricing(band_level=0.5, leverage=[[0, 0], [10, 1], [1000, 3]])


def shares(book, risk, method, **options):
    return allocate(book, risk=risk, method=method, **options).table()[method].to_list()


def test_insco():
    assert shares(insco(), "tvar 99%", "co-measure") == approx([2.1, 1.3, 44.4])
    layers = allocate(insco(), risk="tvar 99%", method="percentile-layer").methods["percentile-layer"]
    assert [layers.total, *layers.lines] == approx([100, 24.159, 29.756, 46.086], abs=5e-4)


def test_percentile_layers_one_unit_at_a_time():
    totals = INSCO.sum(axis=1)
    by_hand = sum(INSCO[totals > layer].div(totals[totals > layer], axis=0).mean() for layer in range(55))
    assert shares(insco(), "var 80%", "percentile-layer") == approx(by_hand.to_list())


@pytest.mark.parametrize("risk", [*MEASURES, "epd 3", "solvency2"])
@pytest.mark.parametrize("weights", [None, np.arange(10)])
def test_marginal_methods_against_brute_force(risk, weights):
    book = Book.from_scenarios(INSCO, weights=weights, premium=[14, 19, 20], segment=[1, 4, 4], reserves=[9, 0, 3])

    def of(lines):
        return parse_measure(risk).value(book.net.only(np.isin(range(3), lines)), np.ones(3)) if lines else 0

    whole, first = of([0, 1, 2]), np.array([of([line]) for line in range(3)])
    last = whole - np.array([of([1, 2]), of([0, 2]), of([0, 1])])
    orders = [list(order) for order in permutations(range(3))]
    rises = [[of(o[: o.index(line) + 1]) - of(o[: o.index(line)]) for line in range(3)] for o in orders]
    found = allocate(book, risk=risk, method=["first-in", "last-in", "proportional", "incremental", "shapley"])
    expected = [
        first,
        last,
        whole * first / first.sum(),
        whole * (first + last) / (first + last).sum(),
        np.mean(rises, 0),
    ]
    assert approx(np.array(expected)) == found.table().to_numpy().T
    assert found.methods["last-in"].unallocated == approx(whole - last.sum())


def test_merton_perold_reports_its_remainder():
    def option(lines):
        totals = INSCO[list(lines)].sum(axis=1)
        return (totals - totals.mean()).clip(lower=0).mean()

    found = allocate(insco(), risk="sd", method="merton-perold").methods["merton-perold"]
    assert found.lines.to_list() == approx([option("ABC") - option(rest) for rest in ("BC", "AC", "AB")])
    assert found.total + found.unallocated == approx(option("ABC"))


def test_mumford_drops_the_scenarios_that_exhaust_the_firm():
    # Beyond 95% and within the VaR of 144 are 2% of (16, 0, 30), 2% of (8, 60, 10) and 0.7% of (14, 30, 100).
    band = np.array([0.02, 0.02, 0.007]) @ [[16, 0, 30], [8, 60, 10], [14, 30, 100]]
    assert shares(seven(), "var 99.5%", "mumford") == approx(144 * band / band.sum())
    with pytest.raises(InputError, match="band is empty"):
        shares(seven(), "var 50%", "mumford")


def test_leverage_by_any_function_or_by_points():
    book = vaughn_book()
    by_function = allocate(book, risk="sd", method="leverage", leverage=lambda total: 200 * (total > 300), total=150)
    assert by_function.table()["leverage"].to_list() == approx([9.7229, 140.2771], abs=1e-4)
    assert by_function.methods["leverage"].parameters["leveraged_risk"] == approx(308.55)
    straight = Pricing(leverage=[[0, 0], [500, 500]])
    assert shares(book, "variance", "leverage", pricing=straight) == approx([429, 447.3975])
    with pytest.raises(InputError, match="same in every scenario"):
        shares(book, "sd", "leverage", leverage=lambda total: 1)


def test_natural_matches_a_distortion_to_the_risk():
    book = insco()
    found = allocate(book, risk="xtvar 50%", method="natural", pricing=Pricing(distortion="dual")).methods["natural"]
    distorted = shares(book, f"dual {found.parameters['parameter']}", "co-measure")
    assert found.lines.to_numpy() == approx(distorted - book.net.mean)


def test_smoothed_co_var_steadies_as_scenarios_grow():
    covariance = np.array([[4, 1, 0], [1, 9, -2], [0, -2, 2.0]])
    exact = 2.5758293 * covariance.sum(axis=1) / np.sqrt(covariance.sum())

    def error(method, count):
        draws = (np.random.default_rng(seed).multivariate_normal([0, 0, 0], covariance, count) for seed in range(8))
        return np.sqrt(np.mean([(shares(Book.from_scenarios(x), "var 99.5%", method) - exact) ** 2 for x in draws]))

    assert error("smoothed-co-var", 100_000) < min(0.12, error("smoothed-co-var", 2_000) / 3)
    assert error("co-measure", 100_000) < 0.12
    assert error("co-var", 100_000) > 0.7


def everything(losses, weights, risk, unit=1.0):
    book = Book.from_scenarios(losses * unit, weights=weights, premium=2 * unit, expense_ratio=0.25)
    return allocate(book, risk=risk, method="all", pricing=Pricing(band_level=0.5), leverage=lambda y: (y / unit) ** 3)


@pytest.mark.parametrize("risk", MEASURES)
@settings(max_examples=15)
@given(table=tables(), seed=st.integers(0, 99), unit=st.sampled_from([1e-6, 1.0, 1e9]))
def test_shares_add_up_whatever_the_order_or_the_unit(risk, table, seed, unit):
    losses, weights = table
    found, rng = everything(losses, weights, risk), np.random.default_rng(seed)
    for name in found.methods.keys() - OWN_TOTAL:
        assert found.methods[name].total == approx(found.risk, abs=1e-7), name
    json.dumps(found.to_dict(), allow_nan=False)
    rows = rng.permutation(len(losses))
    other = everything(losses.iloc[rows, ::-1], None if weights is None else weights[rows], risk, unit)
    assert other.methods.keys() == found.methods.keys()
    for name, split in found.methods.items():
        power = 2 if risk == "variance" and name != "merton-perold" else 1
        assert other.methods[name].lines[::-1].to_numpy() / unit**power == approx(split.lines.to_numpy(), abs=1e-6), (
            name
        )


@pytest.mark.parametrize("stored", [sp.csr_array, np.float32, np.asfortranarray])
def test_the_way_losses_are_stored_changes_nothing(stored):
    cells = np.round(skewed(300, 4).to_numpy()) * (np.random.default_rng(1).random((300, 4)) < 0.4)
    plain, other = (
        allocate(Book.from_scenarios(x, premium=5, loss_discount=0.9), risk="var 90%", method="all", pricing=SETTINGS)
        for x in (cells, stored(cells))
    )
    assert list(plain.methods) == list(METHODS)
    pd.testing.assert_frame_equal(plain.table(), other.table())


def test_a_book_of_moments_serves_the_methods_that_need_no_more():
    found = allocate(Book.from_moments(INSCO.mean(), INSCO.cov(ddof=0)), risk="sd", method="all")
    assert found.skipped.keys() == {
        "co-var",
        "smoothed-co-var",
        "merton-perold",
        "percentile-layer",
        "natural",
        "mumford",
        "leverage",
    }
    assert "simulate" in found.skipped["merton-perold"]
    pd.testing.assert_frame_equal(found.table(), allocate(insco(), risk="sd", method=list(found.methods)).table())


def test_shares_are_net_of_placed_covers():
    cover = Cover("Cat", "aggregate_xl", attachment=65, limit=35, price=6.5, share=1)
    assert allocate(insco(), risk="tvar 99%", covers=[cover]).methods["co-measure"].total == approx(47.8 - 28.5)


def test_every_method_can_be_scaled_to_one_total():
    found = allocate(insco(), risk="tvar 80%", method="all", total="capital", capital=60, pricing=SETTINGS)
    assert found.table().sum().to_numpy() == approx(60)
    assert allocate(insco(), risk="tvar 99%", method="first-in", total="risk").methods["first-in"].total == approx(47.8)


def test_a_negative_share_is_kept_and_flagged():
    found = allocate(insco(premium=[20, 18.7, 19.6]), risk="tvar 99%")
    assert found.table()["co-measure"]["A"] == approx(-4)
    assert any("negative for A" in warning for warning in found.warnings)


def test_a_method_that_does_not_apply_stops_only_itself():
    found = allocate(insco(), risk="sd", method=["Smoothed_Co-VaR", "covariance", "covariance"])
    assert list(found.methods) == ["covariance"]
    assert "smoothed-co-var does not apply. It shares a VaR" in found.warnings[-1]
    with pytest.raises(InputError, match="It shares a VaR"):
        allocate(insco(), risk="sd", method="smoothed-co-var")


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"method": ["covariance", "shapely"]}, "Did you mean 'shapley'"),
        ({"method": []}, "Name an allocation method"),
        ({"total": "capital"}, "no capital to share"),
        ({"total": "lots"}, "Give an amount"),
        ({"capital": -1}, "0 or more"),
    ],
)
def test_bad_requests_are_refused(options, reason):
    with pytest.raises(InputError, match=reason):
        allocate(insco(), risk="sd", **options)


def test_names_stay_text_in_a_notebook():
    found = allocate(Book.from_scenarios(INSCO.rename(columns={"A": "<b>A"}), premium=20), risk="tvar 99%")
    assert "<b>" not in found._repr_html_()
    assert "<b>A" in repr(found)
