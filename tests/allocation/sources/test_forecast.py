import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

import linemix as lm
from tests.histories import NOISY, STEADY, WORSE, forecast_book, history

KNOWN_NOISE = {"prior_range": 1, "breaks": 0, "catastrophe": 100, "development": 1}


def by_least_squares(ratios, sizes, times, drift, noise):
    """Next year's level, its variance and the likelihood, from the whole covariance matrix with no filter."""
    ratios, ago = np.array(ratios), max(times) + 1 - np.array(times, dtype=float)
    usual = ratios.mean()
    covariance = usual**2 * (drift**2 * np.minimum.outer(ago, ago) + np.diag(noise**2 / np.array(sizes)))
    inverse = np.linalg.inv(covariance)
    level = inverse.sum(axis=0) @ ratios / inverse.sum()
    fit = (ratios - level) @ inverse @ (ratios - level) + np.linalg.slogdet(covariance)[1] + np.log(inverse.sum())
    return level, 1 / inverse.sum(), np.exp(-fit / 2)


def test_the_filter_is_generalised_least_squares_with_gaps_and_changing_premium():
    premium = np.linspace(40, 130, 10)
    ratios = np.array(NOISY)
    ratios[[3, 4]] = np.nan
    seen = ~np.isnan(ratios)
    line = forecast_book({"A": ratios}, KNOWN_NOISE, premium).forecast().loc["A"]
    level, error, _ = by_least_squares(ratios[seen], premium[seen] / 130, np.flatnonzero(seen), 0.08, 0.15)
    assert line.forecast == approx(level)
    assert line.sd**2 == approx(error + (0.15 * ratios[seen].mean()) ** 2)


def test_the_noise_is_learnt_by_bayes_rule():
    scores = np.linspace(-4, 5, 400)
    noises = 0.15 * 2**scores
    level, error, fit = np.array([by_least_squares(NOISY, np.ones(10), range(10), 0.08, each) for each in noises]).T
    weights = fit * stats.norm.pdf(scores)
    mean = np.average(level, weights=weights)
    variance = np.average(error + (level - mean) ** 2 + (noises * np.mean(NOISY)) ** 2, weights=weights)
    line = forecast_book({"A": NOISY}, {"catastrophe": 100, "breaks": 0}).forecast().loc["A"]
    assert (line.forecast, line.sd) == approx((mean, 1.5 * np.sqrt(variance)), rel=1e-4)


def test_with_no_drift_it_is_the_premium_weighted_average():
    premium = np.arange(10.0, 110, 10)
    table = forecast_book({"A": NOISY}, KNOWN_NOISE | {"drift": 0}, premium).forecast()
    assert table.forecast["A"] == approx(np.average(NOISY, weights=premium))


def test_credibility_is_buhlmanns_on_discounted_combined_ratios():
    expenses, discount, premium = np.array([0.3, 0.2]), np.array([1.0, 0.9]), np.array([300, 100])
    terms = {"expense_ratio": expenses, "loss_discount": discount, "premium": premium}
    table = forecast_book({"A": STEADY, "B": WORSE}, KNOWN_NOISE, **terms).forecast()
    level, error, _ = np.array(
        [by_least_squares(each, np.ones(10), range(10), 0.08, 0.15) for each in (STEADY, WORSE)]
    ).T
    weight, own = 0.08**2 / (0.08**2 + discount**2 * error), discount * level + expenses
    book = np.average(own, weights=premium * (1 - weight))
    assert table.credibility.to_numpy() == approx(weight)
    assert (discount * table.forecast + expenses).to_numpy() == approx(weight * own + (1 - weight) * book)


def test_a_steady_line_is_believed_more_and_has_a_narrower_range():
    table = forecast_book({"Steady": np.add(STEADY, 0.115), "Noisy": NOISY, "Other": WORSE}).forecast()
    assert table.credibility["Steady"] > table.credibility["Noisy"] + 0.15
    assert table.sd["Noisy"] > 2 * table.sd["Steady"]


def test_a_chronically_bad_line_stays_bad_and_does_not_spoil_the_others():
    tables = [forecast_book({"Good": STEADY, "Bad": np.multiply(STEADY, times)}).forecast() for times in (1.5, 3, 6)]
    assert [table.forecast["Bad"] for table in tables] == approx([0.9, 1.8, 3.6], abs=0.07)
    assert all(table.forecast["Good"] < 0.67 for table in tables)


@pytest.mark.parametrize("year", [0, 4, 8, 9])
def test_a_catastrophe_is_neither_forgotten_nor_the_new_normal(year):
    ratios = np.array(STEADY)
    ratios[year] = 2.0
    line = forecast_book({"Property": ratios}).simulate(50_000).forecast().loc["Property"]
    assert line.catastrophe_load == approx(0.14, abs=0.002)
    assert line.forecast == approx(0.74, abs=0.01)
    # One year in ten has a catastrophe, and one in twenty of those is over ln 20 times the size seen.
    assert line.one_in_200 == approx(0.6 + 1.4 * np.log(20), rel=0.02)
    assert line.low < 0.5


def test_three_bad_years_in_a_row_are_a_new_level():
    line = forecast_book({"A": [*STEADY[:7], 1.25, 1.3, 1.28]}).forecast().loc["A"]
    assert line.catastrophe_load == 0
    assert line.forecast == approx(1.28, abs=0.03)


def test_a_line_that_was_put_right_is_judged_on_the_years_since():
    line = forecast_book({"A": [1.5, 1.6, 1.4, *STEADY[:7]]}).forecast().loc["A"]
    assert line.forecast == approx(0.6, abs=0.01)
    assert line.high < 1


def test_catastrophes_that_are_not_in_a_row_all_count():
    line = forecast_book({"A": [0.5] * 5 + [2, 0.5, 2, 0.5, 2]}).forecast().loc["A"]
    assert (line.catastrophe_load, line.forecast) == approx((0.45, 0.95))


def test_one_claim_on_a_small_premium_is_not_a_catastrophe_of_the_whole_line():
    premium = [2, 10, 30, 60, 80, 100, 100, 100, 100, 100]
    line = forecast_book({"A": [3.0, *STEADY[1:]]}, past_premium=premium).forecast().loc["A"]
    assert line.catastrophe_load == approx(2 * 2.4 / sum(premium))


def test_a_part_year_at_the_end_does_not_set_next_years_size():
    whole, part = (forecast_book({"A": NOISY}, past_premium=[100] * 9 + [last], premium=100) for last in (100, 1))
    assert part.forecast().sd["A"] == approx(whole.forecast().sd["A"], rel=0.15)


def test_lines_that_differ_no_more_than_luck_would_get_little_credibility():
    noise = np.random.default_rng(0).normal(0, 0.1, (12, 10))
    constants = {"margin_spread": 0.07}
    alike, apart = (
        forecast_book(
            {f"L{line}": 0.65 + gap * (line % 3 - 1) + noise[line] for line in range(12)}, constants
        ).forecast()
        for gap in (0, 0.2)
    )
    assert alike.credibility.max() < 0.35
    assert apart.credibility.min() > 0.7


@pytest.mark.parametrize("label", ["FY{:02d}", "{:02d}", "{0:02d}/{1:02d}", "AY {2}"])
def test_years_that_pass_a_century_keep_their_order(label):
    past = history({"A": np.linspace(0.9, 0.5, 10)}, first=1995)
    labels = [label.format(year % 100, (year + 1) % 100, year) for year in past.year]
    book = lm.Book.from_history(past.assign(year=labels)[::-1], estimate="forecast")
    assert book.losses.mean == approx(lm.Book.from_history(past, estimate="forecast").losses.mean)
    assert book.warnings == ()


@pytest.mark.parametrize(
    ("past", "terms", "says"),
    [
        (history({"A": STEADY}).assign(year=[f"Y-{n}" for n in range(10, 0, -1)]), {}, "from 'Y-1', the oldest"),
        (history({"A": [*STEADY[:9], 1.1]}), {}, "A in 2020 is taken for a catastrophe"),
        (history({"A": STEADY}), {"loss_ratio": 0.2}, "over twice or under half"),
    ],
)
def test_a_doubtful_reading_is_said(past, terms, says):
    assert any(says in warning for warning in lm.Book.from_history(past, estimate="forecast", **terms).warnings)


def test_a_line_of_catastrophes_alone_keeps_its_average_and_never_gains():
    book = forecast_book({"Cat": [0, 0, 0, 1.5, 0, 0, 0, 0, 2.5, 0]}).simulate(20_000)
    assert book.forecast().forecast["Cat"] == approx(0.4)
    assert book.losses.columns(np.array([0])).min() == 0


def test_lines_that_a_catastrophe_hit_together_are_hit_together_again():
    def correlation(year):
        first, second = np.array(STEADY), np.array(STEADY)
        first[2], second[year] = 3, 3
        return np.corrcoef(forecast_book({"A": first, "B": second}).simulate(20_000).losses.columns(np.arange(2)).T)[
            0, 1
        ]

    assert correlation(2) > 0.99
    assert correlation(7) < 0.05


def test_a_short_line_keeps_its_own_rate_of_catastrophes():
    line = forecast_book(
        {"Old": STEADY, "New": [np.nan] * 5 + [0.6, 0.6, 2.6, 0.6, 0.6]}, {"margin_spread": 1, "prior_range": 1}
    )
    assert line.losses.mean[1] == approx(100, abs=0.2)


def test_a_planned_loss_ratio_moves_the_mean_alone():
    ratios = {"A": STEADY, "B": NOISY, "C": [*STEADY[:9], 1.9]}
    before = forecast_book(ratios).forecast()
    after = forecast_book(ratios, loss_ratio={"B": 0.5, "C": 0.65}).forecast()
    assert after.forecast.tolist() == approx([before.forecast["A"], 0.5, 0.65])
    assert after.sd.tolist() == approx(before.sd.tolist())
    assert after.planned.tolist() == [False, True, True]


@pytest.mark.parametrize("planned", [0.0, 0.05])
def test_a_plan_below_the_catastrophe_load_is_still_met(planned):
    book = forecast_book({"A": [*STEADY[:9], 3.0]}, loss_ratio=planned).simulate(5_000)
    assert book.losses.columns(np.array([0])).mean() == approx(100 * planned, abs=1e-9)


def test_normal_margins_give_students_t():
    line = forecast_book({"A": WORSE}, {"df": 5}).simulate(400_000, margins="normal").forecast().loc["A"]
    expected = line.forecast + line.sd * np.sqrt(3 / 5) * stats.t.ppf([0.05, 0.95, 0.995], 5)
    assert [line.low, line.high, line.one_in_200] == approx(expected, rel=0.005)


@pytest.mark.parametrize("simulation", [{}, {"margins": "gamma"}, {"margins": "normal"}, {"copula": "t", "df": 5}])
def test_simulated_years_have_the_stated_moments(simulation):
    stated = forecast_book({"A": STEADY, "B": NOISY, "C": [*WORSE[:9], 1.9]})
    years = stated.simulate(100_000, **simulation).losses.columns(np.arange(3))
    sd = np.sqrt(np.diag(stated.losses.covariance))
    assert years.mean(axis=0) == approx(stated.losses.mean)
    assert years.std(axis=0) == approx(sd, rel=0.02)
    assert np.corrcoef(years.T) == approx(stated.losses.covariance / np.outer(sd, sd), abs=0.02)


def test_a_pairs_own_correlation_counts_beside_the_cycles():
    def correlation(**terms):
        covariance = forecast_book({"A": WORSE, "B": np.subtract(1.5, WORSE)}, **terms).losses.covariance
        return covariance[0, 1] / np.sqrt(np.diag(covariance).prod())

    assert correlation() == approx(0.75 * 0.5 - 0.25)
    assert (correlation(shrinkage=1), correlation(shrinkage=0)) == approx((0.5, -1))


def test_reserves_and_assets_keep_their_average_with_its_error():
    moves = np.array([-3, 2, 5, -4, 1, 0, -2, 6, -1, -2]) / 100
    kinds = {"A": "underwriting", "Old years": "reserves", "Bonds": "assets"}
    book = forecast_book({"A": WORSE, "Old years": moves, "Bonds": moves}, kind=kinds, shrinkage=1)
    covariance = book.losses.covariance
    assert book.losses.mean[1:] == approx(100 * moves.mean())
    assert np.diag(covariance)[1:] == approx(1.1 * np.var(100 * moves, ddof=1))
    assert covariance[0, 1] > 0 == covariance[0, 2]
    assert list(book.simulate(2_000).forecast().index) == ["A"]


def test_a_line_with_no_planned_premium_still_has_a_range():
    table = forecast_book({"A": STEADY, "B": NOISY}, premium=[100, 0]).simulate(2_000).forecast()
    assert (table.low < table.forecast).all()
    assert (table.forecast < table.high).all()


@given(st.integers(0, 10**6), st.integers(2, 12), st.integers(1, 4), st.sampled_from([1e-6, 1.0, 1e9]))
def test_any_history_keeps_its_total_whatever_the_unit_and_the_order(seed, years, count, unit):
    rng = np.random.default_rng(seed)
    ratios = {f"L{line}": rng.lognormal(-0.5, rng.uniform(0.02, 0.9), years) for line in range(count)}
    past = history(ratios, rng.uniform(20, 200, (count, years)))
    expenses = pd.Series(rng.uniform(0.1, 0.3, count), list(ratios))
    book = lm.Book.from_history(past, estimate="forecast", expense_ratio=expenses).simulate(500)
    other = past.assign(premium=past.premium * unit, loss=past.loss * unit).sample(frac=1, random_state=seed)
    again = lm.Book.from_history(other, estimate="forecast", expense_ratio=expenses).simulate(500)
    table = book.forecast()
    pd.testing.assert_frame_equal(again.forecast().loc[table.index], table, rtol=1e-6)
    assert table.forecast @ book.terms.premium == approx(table.own @ book.terms.premium)
    assert table.credibility.between(0, 1).all()
    assert table.forecast.between(table.own.min() - 0.2, table.own.max() + 0.2).all()
    assert (table.low >= 0).all()


def test_the_average_warns_of_its_tail_and_the_forecast_of_missing_expenses():
    past = history({"A": STEADY, "B": WORSE})
    (warning,) = lm.Book.from_history(past).warnings
    assert "too thin" in warning
    assert 'estimate = "forecast"' in warning
    (warning,) = lm.Book.from_history(past, estimate="Forecast").warnings
    assert "No expenses are given" in warning
    assert lm.Book.from_history(past, estimate="forecast", expense_ratio=0.3).warnings == ()


@pytest.mark.parametrize(
    ("settings", "says"),
    [
        ({"estimate": "forcast"}, "Did you mean 'forecast'"),
        ({"forecast": {"drift": 0.05}}, 'estimate = "forecast"'),
        ({"estimate": "forecast", "forecast": {"drfit": 0.05}}, "Did you mean 'drift'"),
        ({"estimate": "forecast", "forecast": {"drift": 8}}, "write 15% as 0.15"),
        ({"estimate": "forecast", "forecast": {"df": 2}}, "3 or more"),
        ({"estimate": "forecast", "forecast": True}, "must be a dict"),
    ],
)
def test_bad_settings_are_refused(settings, says):
    with pytest.raises(lm.InputError, match=says):
        lm.Book.from_history(history({"A": STEADY}), **settings)


def test_only_a_forecast_has_the_table_and_it_survives_pickling():
    with pytest.raises(lm.InputError, match="not a forecast"):
        lm.Book.from_history(history({"A": STEADY})).forecast()
    book = forecast_book({"A": STEADY}).simulate(1_000)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(book)).forecast(), book.forecast())
