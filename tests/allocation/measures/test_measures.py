import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from pytest import approx

from allocation.book import Book
from allocation.core.errors import InputError
from allocation.measures import parse_measure
from allocation.measures.ranks import quantile
from allocation.measures.solvency2 import CORRELATION, PREMIUM_SIGMA, RESERVE_SIGMA
from allocation.measures.tail import TVaR, matching_level
from tests.published import INSCO, insco, skewed, tables, vaughn_book

SCALING = ["tvar 75%", "tvar 0.9", "xtvar 60%", "var 80%", "sd", "semisd", "wang 0.4", "ph 0.7", "dual 2.5"]
EVERY = [*SCALING, "variance", "epd 4"]


def value(text, losses, weights=None, **terms):
    book = losses if isinstance(losses, Book) else Book.from_scenarios(losses, weights=weights, **terms)
    return parse_measure(text).value(book.net, np.ones(len(book.terms)))


def parts(text, losses, weights=None, **terms):
    book = losses if isinstance(losses, Book) else Book.from_scenarios(losses, weights=weights, **terms)
    return parse_measure(text).contributions(book.net, np.ones(len(book.terms)))


def warnings(text, losses, weights=None):
    book = Book.from_scenarios(losses, weights=weights)
    return parse_measure(text).warnings(book.net, np.ones(len(book.terms)))


@pytest.mark.parametrize(("level", "tvar"), [(75, 9.2), (80, 9.5), (90, 10), (95, 10)])
def test_the_tail_is_not_truncated_to_whole_rows(level, tvar):
    assert value(f"tvar {level}%", np.arange(1, 11)) == approx(tvar)


def test_a_tail_of_under_thirty_rows_is_flagged():
    assert "thin" in warnings("tvar 95%", np.arange(1, 11))[0]
    assert warnings("tvar 99%", np.arange(2900))
    assert not warnings("tvar 99%", np.arange(3000))
    assert "1 scenario " in warnings("xtvar above 8.5", np.arange(10))[0]


def test_ties_at_the_boundary():
    assert value("tvar 50%", [0, 0, 10, 10, 20]) == approx(14)


@pytest.mark.parametrize("rows", [[0, 1, 2, 3], [3, 2, 1, 0], [2, 3, 0, 1]])
def test_tied_rows_share_the_tail_in_any_order(rows):
    assert parts("tvar 75%", np.diag([9, 9, 9, 0])[rows]) == approx([3, 3, 3, 0])


def test_totals_that_differ_only_by_rounding_are_tied():
    assert parts("tvar 75%", [[0.1, 0.2], [0.3, 0], [0, 0], [0, 0]]) == approx([0.2, 0.1])


def test_weights_count():
    assert value("var 90%", [0, 10, 100], [0.8, 0.15, 0.05]) == 10
    assert value("tvar 90%", [0, 10, 100], [0.8, 0.15, 0.05]) == approx(55)


@pytest.mark.parametrize(("level", "var", "tvar"), [(80, 55, 82.5), (85, 65, 88.333), (90, 65, 100)])
def test_insco_table_9_5(level, var, tvar):
    assert value(f"var {level}%", INSCO) == var
    assert value(f"tvar {level}%", INSCO) == approx(tvar, abs=5e-4)


def test_insco_co_tvar():
    assert parts("tvar 99%", INSCO) == approx([16, 20, 64])
    assert parts("tvar 99%", insco()) == approx([2.1, 1.3, 44.4])


@pytest.mark.parametrize(
    ("text", "means"),
    [
        ("ph 0.720479", [14.060, 18.349, 21.156]),
        ("wang 0.342731", [14.109, 18.637, 20.819]),
        ("dual 1.595152", [14.127, 19.117, 20.322]),
        ("tvar 0.271287", [13.783, 20.412, 19.371]),
    ],
)
def test_insco_distorted_means(text, means):
    assert parts(text, INSCO) == approx(means, abs=5e-4)


def test_measures_with_a_cutoff_in_money():
    assert parts("xtvar above 276.45", vaughn_book()) == approx([20, 288.55])
    assert parts("XTVaR  above 118.95", vaughn_book()) == approx([20, 1.45])
    assert value("xtvar above 130", vaughn_book()) == approx(308.55)
    assert parts("epd 210", vaughn_book()) == approx([0.005 * 60, 0.005 * 150])
    assert value("epd 1,000", vaughn_book()) == 0
    assert not parse_measure("epd 1").convex
    assert not parse_measure("xtvar above 1").convex


@given(tables())
def test_values_against_their_definitions(table):
    losses, weights = table
    totals = np.sort(np.repeat(losses.sum(axis=1).to_numpy(), 1 if weights is None else weights.astype(int)))
    excess, above = totals - totals.mean(), np.arange(len(totals) - 1, 0, -1) / len(totals)
    tvar = min(point + np.maximum(totals - point, 0).mean() / 0.3 for point in totals)
    assert value("tvar 70%", *table) == approx(tvar)
    assert value("xtvar 70%", *table) == approx(tvar - totals.mean(), abs=1e-9)
    assert value("var 70%", *table) == totals[-(-7 * len(totals) // 10) - 1]
    assert value("sd", *table) == approx(totals.std(), abs=1e-9)
    assert value("variance", *table) == approx(totals.var(), abs=1e-9)
    assert value("semisd", *table) == approx(np.sqrt((np.maximum(excess, 0) ** 2).mean()), abs=1e-9)
    assert value("ph 0.6", *table) == approx(totals[0] + np.diff(totals) @ above**0.6)
    assert value("epd 4", *table) == approx(np.maximum(totals - 4, 0).mean())


@pytest.mark.parametrize("text", EVERY)
@given(table=tables(), seed=st.integers(0, 99))
def test_contributions_add_up_in_any_order_of_rows_and_columns(text, table, seed):
    losses, weights = table
    rng = np.random.default_rng(seed)
    rows, columns = rng.permutation(len(losses)), rng.permutation(losses.shape[1])
    found = parts(text, losses, weights, premium=1.5)
    assert found.sum() == approx(value(text, losses, weights, premium=1.5), abs=1e-8)
    shuffled = parts(text, losses.iloc[rows, columns], None if weights is None else weights[rows], premium=1.5)
    assert shuffled == approx(found[columns], abs=1e-8)


@pytest.mark.parametrize("text", SCALING)
@given(table=tables(), unit=st.sampled_from([1e-6, 1e9]))
def test_the_unit_of_money_changes_nothing(text, table, unit):
    losses, weights = table
    assert parts(text, losses * unit, weights, premium=unit) / unit == approx(
        parts(text, losses, weights, premium=1), abs=1e-7
    )


@pytest.mark.parametrize("text", EVERY)
@given(table=tables())
def test_a_weight_is_the_same_as_repeated_rows(text, table):
    losses, weights = table
    assume(weights is not None)
    assert parts(text, losses, weights) == approx(
        parts(text, np.repeat(losses.to_numpy(), weights.astype(int), axis=0)), abs=1e-8
    )


@pytest.mark.parametrize("text", [*EVERY, "xtvar above 1", "solvency2"])
@given(seed=st.integers(0, 10_000), weighted=st.booleans())
def test_gradients_against_finite_differences(text, seed, weighted):
    rng = np.random.default_rng(seed)
    terms = {"premium": [9, 12, 15], "loss_discount": [1, 0.9, 0.8], "segment": [1, 4, 4], "reserves": [20, 0, 7]}
    net = Book.from_scenarios(skewed(200, 3, seed), weights=rng.random(200) if weighted else None, **terms).net
    measure, amounts = parse_measure(text), rng.uniform(0.5, 2, 3)
    differences = [(measure.value(net, amounts + h) - measure.value(net, amounts - h)) / 2e-7 for h in 1e-7 * np.eye(3)]
    assert measure.gradient(net, amounts) == approx(differences, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("text", ["sd", "variance"])
def test_a_book_of_moments_agrees_with_its_scenarios(text):
    assert parts(text, Book.from_moments(INSCO.mean(), INSCO.cov(ddof=0))) == approx(parts(text, INSCO))


@given(tables(), st.floats(0.01, 0.99))
def test_the_matching_level_gives_the_same_tvar(table, level):
    book = Book.from_scenarios(table[0], weights=table[1])
    totals, probability = table[0].sum(axis=1).to_numpy(), book.losses.probability
    target = TVaR(level).of(totals, probability)
    found = matching_level(totals, probability, target)
    assert found <= level + 1e-9
    assert TVaR(found).of(totals, probability) == approx(target)
    assert matching_level(totals, probability, totals.max() + 1) is None


@pytest.mark.parametrize("level", [0.9, 0.995, 0.99999])
@pytest.mark.parametrize("layout", ["random", "sorted", "every 32nd is large", "mostly 0"])
def test_quantiles_of_many_scenarios(level, layout):
    totals = np.random.default_rng(1).standard_normal(100_000)
    totals = {
        "random": totals,
        "sorted": np.sort(totals),
        "every 32nd is large": totals + 10 * (np.arange(100_000) % 32 == 0),
        "mostly 0": totals * (totals > 3),
    }[layout]
    assert quantile(totals, None, level) == np.sort(totals)[round(level * 100_000) - 1]


def test_solvency2_in_closed_form():
    one = {"premium": 100, "reserves": 200, "segment": 1}
    motor = np.sqrt(8**2 + 8 * 18 + 18**2)
    assert value("solvency2", np.zeros((2, 1)), **one) == approx(3 * motor)
    two = {"premium": [60, 40, 50], "reserves": [200, 0, 0], "segment": [1, 1, 4]}
    assert value("solvency2", np.zeros((2, 3)), **two) == approx(3 * np.sqrt(motor**2 + 3.2**2 + 0.5 * motor * 3.2))
    with pytest.raises(InputError, match="needs a segment"):
        value("solvency2", insco())


def test_solvency2_against_the_regulation(public_data):
    segments = pd.read_csv(public_data / "solvency2" / "segments.csv")
    correlation = pd.read_csv(public_data / "solvency2" / "correlation.csv", index_col=0).to_numpy()
    assert np.array_equal(PREMIUM_SIGMA, segments["sigma_premium_net"])
    assert np.array_equal(RESERVE_SIGMA, segments["sigma_reserve"])
    assert np.array_equal(CORRELATION, correlation)
    premium, reserves = np.random.default_rng(0).uniform(10, 100, (2, 12))
    p, r = premium * segments["sigma_premium_net"], reserves * segments["sigma_reserve"]
    spread = np.sqrt(p**2 + p * r + r**2)
    found = parts("solvency2", np.zeros((2, 12)), premium=premium, reserves=reserves, segment=np.arange(1, 13))
    assert found.sum() == approx(3 * np.sqrt(spread @ correlation @ spread))


@pytest.mark.parametrize("text", ["tvar 99%", "TVaR 0.99", "cvar 1-in-100", " ES  99 % ", "tvar99%", "tvar 1 in 100"])
def test_ways_to_write_a_measure(text):
    assert str(parse_measure(text)) == "tvar 99%"


@pytest.mark.parametrize("text", [*EVERY, "xtvar above -12.5", "solvency2"])
def test_a_measure_reads_back_as_it_prints(text):
    assert parse_measure(str(parse_measure(text))) == parse_measure(text)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("tvra 99%", "Did you mean 'tvar'"),
        ("", "not a risk measure"),
        ("tvar", "needs a level"),
        ("tvar 99", "needs a level"),
        ("tvar 100%", "needs a level"),
        ("tvar nan", "needs a level"),
        ("sd 2", "takes no figure"),
        ("ph 1.5", "at most 1"),
        ("wang -1", "0 or more"),
        ("dual 0.5", "1 or more"),
        ("epd 99%", "amount of money"),
        ("epd -5", "0 or more"),
        ("xtvar above", "amount of money"),
    ],
)
def test_a_measure_that_cannot_be_read_says_why(text, reason):
    with pytest.raises(InputError, match=reason):
        parse_measure(text)
