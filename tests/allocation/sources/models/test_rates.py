"""Tables of rates, against published figures and the compound Poisson's exact ones."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

import linemix as lm
from allocation.sources.models import catalogue
from allocation.sources.models.secondary import Betas
from tests.plans import assert_says, cells

#: Three rows of the worked example in the R package eltr, with the beta shapes that it prints.
THREE = pd.DataFrame(
    [[1, 0.10, 500, 500, 200, 100_000], [5, 0.20, 500, 100, 200, 2000], [9, 0.14, 1000, 500, 200, 6000]],
    columns=["id", "rate", "mean", "sdevi", "sdevc", "exp"],
)
SHAPES = [[0.502653, 100.028], [1.833333, 5.5], [1.534014, 7.670068]]
COLUMNS = ["event", "line", "rate", "loss", "sd_independent", "sd_correlated", "exposure"]


def book(tables, years=20_000, seed=1, **terms):
    return lm.Book.from_sources(event_rates=tables, simulate={"years": years, "seed": seed}, **terms)


def rates(*rows):
    return pd.DataFrame(rows, columns=COLUMNS[: len(rows[0])])


def exact(book, figure):
    return book.source_checks().xs(figure, level="figure")["exact"].tolist()


def test_the_published_beta_shapes():
    betas = Betas.of(*(each.to_numpy(float) for each in (THREE["mean"], THREE.sdevi + THREE.sdevc, THREE["exp"])))
    assert np.column_stack([betas.a, betas.b]) == approx(np.array(SHAPES), rel=1e-5)


def test_the_three_event_table():
    """The tolerances are three standard errors of 200,000 independent years."""
    found, years = book(THREE, 200_000, premium=400), 200_000
    total, checks = cells(found)[:, 0], found.source_checks().droplevel(0)
    curve = [f"oep 1-in-{period}" for period in (10, 100, 200, 250)]
    assert checks.loc[["mean", "sd"], "exact"].tolist() == approx([290, 592.11], abs=0.005)
    assert checks.loc[curve, "exact"].tolist() == approx([906.0, 2355.9, 2748.5, 2870.2], abs=0.05)
    assert (total.mean(), total.std()) == (approx(290, abs=4), approx(592.11, abs=7.5))
    assert (total == 0).mean() == approx(0.6440, abs=0.0032)
    largest = np.zeros(years)
    np.maximum.at(largest, found.events.year, found.events.losses.toarray()[:, 0])
    assert np.quantile(largest, [0.9, 0.99, 0.995, 0.996]) == approx([906.0, 2355.9, 2748.5, 2870.2], rel=0.02)
    assert checks.loc[curve, "simulated"].tolist() == approx(np.quantile(largest, [0.9, 0.99, 0.995, 0.996]), rel=1e-3)
    layer = lm.Cover("Layer", "occurrence_xl", attachment=1000, limit=2000, price=60)
    value = lm.reinsure(found, covers=[layer], risk="sd", goal="min_risk").covers["Layer"]
    assert (value.expected_recovery, value.chance_of_attaching) == (
        approx(52.164, abs=1.6),
        approx(0.08484, abs=0.0019),
    )
    assert not found.warnings


def test_the_hurricane_table(public_data):
    table = pd.read_csv(public_data / "event_tables" / "UShurricane.csv.gz", sep=";")
    found = book(table, 100_000)
    sd = np.sqrt(table.Rate @ table.Loss.astype(float) ** 2)
    assert exact(found, "mean") + exact(found, "sd") == [approx(6_309_377, abs=0.5), approx(sd)]
    assert (cells(found).mean(), cells(found).std()) == (approx(6_309_377, rel=1e-4), approx(sd, rel=0.01))


def test_rates_are_frequencies_and_counts_are_poisson():
    found = book(pd.DataFrame({"event": [1, 2, 3], "rate": [2, 0.9, 0.1], "Home": [1, 3, 30], "Shops": [1, 1, 20]}))
    counts = np.bincount(found.events.year, minlength=20_000)
    assert (found.losses.mean.sum(), cells(found).sum(axis=1).std()) == (
        approx(12.6, rel=1e-3),
        approx(16.50, rel=0.02),
    )
    assert np.bincount(counts)[:7] / 20_000 == approx(stats.poisson(3).pmf(range(7)), abs=0.009)


@pytest.mark.parametrize("seed", range(5))
def test_a_rare_large_event_is_not_left_to_luck(seed):
    found = book(rates([1, "A", 1, 1], [2, "A", 0.0004, 1000], [3, "A", 0.0001, 5000]), 10_000, seed)
    assert np.unique(found.events.losses.data, return_counts=True)[1].tolist() == [10_000, 4, 1]


@pytest.mark.parametrize("by_quantile", [0, 10**6], ids=["by gammas", "by quantile"])
@pytest.mark.parametrize(("independent", "correlated"), [(6, 0), (0, 6), (3, 3), (20, 5)])
def test_lines_share_the_correlated_part_and_keep_their_betas(monkeypatch, by_quantile, independent, correlated):
    monkeypatch.setattr(catalogue, "_BY_QUANTILE", by_quantile)
    rows = [
        [7, line, 1, 10 * size, independent * size, correlated * size, 200 * size]
        for line, size in zip("ABC", (1, 2, 3), strict=True)
    ]
    found = book(rates(*rows), 30_000)
    losses, sd = found.events.losses.toarray(), independent + correlated
    assert losses.sum(axis=1).std() == approx(independent * 14**0.5 + 6 * correlated, rel=0.04)
    k = 10 * 190 / sd**2 - 1
    assert stats.kstest(losses[:, 1], stats.beta(0.05 * k, 0.95 * k, scale=400).cdf).statistic < 0.012
    if not independent:
        assert losses[:, 2] == approx(3 * losses[:, 0])


def test_a_row_that_no_beta_fits_is_capped_openly():
    found = book(rates([4, "A", 0.5, 100, 300, 500, 4000], [8, "A", 0.1, 50, 5, 5, 40]))
    assert_says(found.warnings, "no beta distribution fits 1 row (event 4)", "above the exposure in 1 row (event 8)")
    assert exact(found, "sd") == approx([(0.5 * (100**2 + 0.99**2 * 100 * 3900) + 0.1 * 50**2) ** 0.5])
    assert found.losses.mean[0] == approx(55, rel=0.005)
    assert found.events.losses.max() <= 4000


def test_with_no_exposure_a_loss_is_as_good_as_gamma():
    losses = book(pd.DataFrame({"rate": [1], "loss": [10], "sd": [15]})).events.losses.toarray()[:, 0]
    assert stats.kstest(losses, stats.gamma(100 / 225, scale=22.5).cdf).statistic < 0.002


def test_repeated_rows_are_parts_of_one_loss():
    parts = book(rates([1, "A", 0.2, 10, 3, 1, 100], [1, "A", 0.2, 20, 4, 2, 300]))
    assert cells(parts) == approx(cells(book(rates([1, "A", 0.2, 30, 5, 3, 400]))))
    assert_says(parts.warnings, "1 rows repeat an event and a line")


def test_which_rows_are_one_event():
    home, shops = rates([1, "A", 0.1, 10], [2, "A", 0.2, 5]), rates(["01", "B", 0.1, 30], ["x", "B", 0.3, 1])
    together = book([home, shops])
    assert (together.events.losses.shape[0], exact(together, "sd")) == (12_000, approx([(160 + 5 + 0.3) ** 0.5]))
    apart = book([lm.EventRates(home, peril="Wind"), lm.EventRates(shops, peril="Quake")])
    assert (apart.events.losses.shape[0], apart.events.perils) == (14_000, ("Quake", "Wind"))
    assert_says(apart.warnings, "1 events have the same id and rate under Wind")
    assert (
        not book([home.assign(rate=[0.000014, 0.2]), shops.assign(rate=[0.00001, 0.3])])
        .source_checks()
        .index.levels[0][1:]
        .size
    )
    other_rates = book([home, shops.assign(rate=0.3)])
    assert other_rates.events.losses.shape[0] == 18_000
    assert_says(other_rates.warnings, "1 of them have different rates")
    surge = book(pd.concat([home.assign(peril="Wind"), home.assign(peril="Surge")]))
    assert (surge.events.losses.shape[0], surge.events.mixes_perils) == (6000, True)
    assert_says(surge.warnings, "one event with both perils")


@pytest.mark.parametrize(
    ("table", "said"),
    [
        (rates([1, "A", 0.1, 10], [1, "B", 0.2, 5]), "Row 2 of the table of event rates, column rate: Event 1 has"),
        (rates([1, "A", -0.1, 10]), "must be 0 or more"),
        (rates([1, "A", 0.1, np.nan]), "row 1"),
        (rates([1, "A", 0, 10]), "both a rate and a loss"),
        (rates([1, "C", 0.1, 10]), "'C' is in the table of event rates, but is not one of the lines"),
        (rates([1, "A", 0.1, 10]).drop(columns="line"), "whose losses these are"),
        (rates([1, "A", 0.1, 10, 2, 2]).assign(sd=9), "Give the sd or its parts"),
        (rates([1, "A", 1e9, 10], [1, "B", 1e9, 10]), "Simulating 20,000,000,000,000 events in 20,000 years"),
    ],
)
def test_refusals(table, said):
    with pytest.raises(lm.InputError, match=said):
        book(table, premium={"A": 1, "B": 1})


def test_too_few_years_earn_a_warning():
    found = book(rates([1, "A", 0.5, 1], [2, "A", 0.0004, 1000]), 1000)
    assert_says(found.warnings, "The simulation is off", "in place of 0.9", "years = 10000")
    assert found.source_checks().loc[("Event rates", "mean"), "differs"]


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.sampled_from([1e-6, 0.37, 1e3]), st.booleans())
def test_a_seed_gives_the_same_years_in_any_order_and_unit(seed, unit, has_ids):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(
        {"event": np.repeat(range(8), 3), "line": list("ABC") * 8, "loss": rng.integers(1, 4, 24) * 10.0}
    )
    table = table.assign(
        rate=np.repeat(rng.choice([0.05, 0.2], 8), 3), sdevi=rng.choice([0, 5, 10], 24), sdevc=5, exp=60
    )
    table = table if has_ids else table.drop(columns="event")
    other = table.sample(frac=1, random_state=1)
    other[["loss", "sdevi", "sdevc", "exp"]] = other[["loss", "sdevi", "sdevc", "exp"]] * unit
    first, second = book(table, 300, premium=dict.fromkeys("ABC", 1)), book(other, 300, premium=dict.fromkeys("CBA", 1))
    assert cells(second)[:, ::-1] / unit == approx(cells(first), rel=1e-6)
    assert cells(book(table, 300, 2)).sum(axis=1) != approx(cells(first).sum(axis=1))
