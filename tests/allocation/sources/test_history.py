import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from allocation.book import Book
from allocation.core.errors import InputError
from allocation.sources.average import THIN_TAIL


def table(ratios, premium=100.0):
    """A history from a year-by-line array of loss ratios. NaN leaves the row out."""
    ratios = np.array(ratios, dtype=float)
    year, line = np.indices(ratios.shape).reshape(2, -1)
    premium = np.broadcast_to(premium, ratios.shape).ravel()
    rows = {"year": 2000 + year, "line": np.array(list("ABCDEFGH"))[line], "premium": premium}
    return pd.DataFrame(rows | {"loss": ratios.ravel() * premium}).dropna().reset_index(drop=True)


def random_ratios(seed, years=12, lines=4):
    rng = np.random.default_rng(seed)
    return 0.7 + 0.03 * rng.normal(size=(years, lines)) @ rng.normal(size=(lines, lines))


def published_intensity(ratios):
    """Appendix B of Ledoit and Wolf (2004), term by term."""
    years, lines = ratios.shape
    y = ratios - ratios.mean(axis=0)
    s = y.T @ y / years
    pairs = [(i, j) for i in range(lines) for j in range(lines) if i != j]
    average = np.mean([s[i, j] / np.sqrt(s[i, i] * s[j, j]) for i, j in pairs])

    def moment(i, j, k, m):
        return np.mean((y[:, i] * y[:, j] - s[i, j]) * (y[:, k] * y[:, m] - s[k, m]))

    pi = sum(moment(i, j, i, j) for i in range(lines) for j in range(lines))
    rho = sum(moment(i, i, i, i) for i in range(lines)) + average / 2 * sum(
        np.sqrt(s[j, j] / s[i, i]) * moment(i, i, i, j) + np.sqrt(s[i, i] / s[j, j]) * moment(j, j, i, j)
        for i, j in pairs
    )
    gamma = sum((average * np.sqrt(s[i, i] * s[j, j]) - s[i, j]) ** 2 for i, j in pairs)
    return np.clip((pi - rho) / gamma / years, 0, 1)


def test_moments_are_the_loss_ratios_at_the_planned_premium():
    ratios, planned = random_ratios(0), np.array([10.0, 20, 30, 40])
    book = Book.from_history(table(ratios, np.linspace(80, 120, 12)[:, None]), shrinkage=0, premium=planned)
    assert book.losses.mean == pytest.approx(ratios.mean(axis=0) * planned)
    assert book.losses.covariance == pytest.approx(np.cov(ratios * planned, rowvar=False))
    assert book.warnings == (THIN_TAIL,)


@pytest.mark.parametrize("seed", range(5))
def test_shrinkage_is_ledoit_and_wolfs(seed):
    ratios = random_ratios(seed)
    sample, intensity = np.corrcoef(ratios.T), published_intensity(ratios)
    target = np.where(np.eye(4), 1, sample[np.triu_indices(4, 1)].mean())
    estimate = Book.from_history(table(ratios)).history.estimate
    assert estimate.shrinkage == pytest.approx(intensity)
    assert estimate.correlation == pytest.approx((1 - intensity) * sample + intensity * target)


def test_the_latest_premium_is_the_default_and_a_planned_ratio_replaces_the_mean():
    history = table([[0.5, 0.6], [0.7, 0.9]], [[100, 50], [120, 40]]).iloc[::-1]
    lines = Book.from_history(history, loss_ratio={"B": 0.5}).lines
    assert lines.premium.to_dict() == {"A": 120, "B": 40}
    assert lines.expected_loss.to_dict() == pytest.approx({"A": 72, "B": 20})


@pytest.mark.parametrize("years", [["9", "10"], ["Year 9", "Year 10"], ["2019 (restated)", "2020"], [9, "10"]])
def test_the_latest_year_is_found_among_years_written_as_text(years):
    history = table([[0.5], [0.7]], [[100], [120]]).assign(year=years).iloc[::-1]
    assert Book.from_history(history).terms.premium.tolist() == [120]


@given(st.integers(0, 10_000), st.integers(2, 9), st.sampled_from([1e-6, 1e9]))
def test_ragged_years_give_a_valid_matrix_in_any_order_and_unit(seed, years, unit):
    rng, ratios = np.random.default_rng(seed), random_ratios(seed, years, 6)
    gaps = rng.permuted(np.arange(years)[:, None] < rng.integers(0, years - 1, 6), axis=0)
    ratios[gaps] = np.nan
    first = Book.from_history(table(ratios), premium=dict.fromkeys("ABCDEF", 1))
    second = Book.from_history(table(ratios, unit).sample(frac=1, random_state=seed), premium=unit)
    order = np.argsort(second.terms.names)
    assert second.losses.covariance[np.ix_(order, order)] / unit**2 == pytest.approx(first.losses.covariance, abs=1e-9)
    assert first.losses.mean == pytest.approx(np.nanmean(ratios, axis=0))
    assert np.diag(first.losses.covariance) == pytest.approx(np.nanvar(ratios, axis=0, ddof=1))
    assert np.linalg.eigvalsh(first.losses.covariance)[0] > -1e-12


def test_years_with_no_positive_premium_are_left_out_and_named():
    history = table([[0.5], [0.6], [9], [0.7], [9]], [[100], [100], [-5], [100], [0]])
    book = Book.from_history(history)
    assert book.losses.mean == pytest.approx([60])
    assert "A has zero or negative premium in 2002 and 2004" in book.warnings[0]
    assert "no premium in 2004 for A" in book.warnings[1]


def test_steady_growth_is_not_out_of_line():
    assert Book.from_history(table(random_ratios(1, 8), 100 * 1.6 ** np.arange(8)[:, None])).warnings == (THIN_TAIL,)


def test_a_line_that_never_varies_is_named():
    book = Book.from_history(table(np.c_[random_ratios(2), np.full(12, 0.1)], np.linspace(70, 90, 12)[:, None]))
    assert not book.losses.covariance[4].any()
    assert "never varies for E" in book.warnings[0]


def test_reserves_keep_their_risk_with_or_without_a_volume():
    history = table([[0.6, 0.02], [0.7, -0.04], [0.8, 0.05]], [100, 500])
    kind = {"B": "reserves"}
    by_volume = Book.from_history(history, kind=kind, reserves={"B": 1000})
    in_money = Book.from_history(history.assign(premium=history.premium.where(history.line == "A")), kind=kind)
    assert by_volume.losses.mean == pytest.approx([70, 10])
    assert in_money.losses.mean == pytest.approx([70, 5])
    assert in_money.losses.covariance[1, 1] == pytest.approx(np.var([10, -20, 25], ddof=1))


def test_schedule_p_misprinted_premium_earns_warnings(public_data):
    rows = pd.read_csv(public_data / "schedule_p" / "line_year_1988_2007.csv")
    names = {"AccidentYear": "year", "LOB": "line", "EarnedPremNet": "premium", "IncurLossLag10": "loss"}
    warnings = " ".join(Book.from_history(rows[rows.GRCODE == 1538].rename(columns=names)).warnings)
    assert "premium of wkcomp is far out of line in 2001 (2,259)" in warnings
    assert "loss ratio of wkcomp is far out of line in 2001 (774%)" in warnings
    assert "ppauto" not in warnings


def test_resampling_redraws_the_years_and_moves_a_planned_ratio_with_them():
    ratios = random_ratios(3)
    book = Book.from_history(table(ratios), loss_ratio={"A": 0.5})
    rng = np.random.default_rng(0)
    means = np.array([book.resampled(rng).losses.mean for _ in range(400)])
    assert means.mean(axis=0) == pytest.approx([50, *100 * ratios.mean(axis=0)[1:]], abs=0.4)
    assert means.std(axis=0) == pytest.approx(100 * ratios.std(axis=0) / np.sqrt(12), rel=0.12)


def test_a_simulated_history_is_simulated_again_on_fewer_years():
    book = Book.from_history(table(random_ratios(4))).simulate(30_000, margins="normal")
    again = book.resampled(np.random.default_rng(0))
    assert (again.losses.count, again.source.simulation.margins) == (20_000, "normal")
    assert again.losses.mean != pytest.approx(book.losses.mean)


def test_a_short_line_never_looks_safe_in_a_resample():
    ratios = random_ratios(5)
    ratios[2:, 0] = np.nan
    book, rng = Book.from_history(table(ratios)), np.random.default_rng(0)
    for _ in range(30):
        assert np.diag(book.resampled(rng).losses.covariance).min() > 1e-6


GOOD = table([[0.5, 0.6], [0.7, 0.9]])


@pytest.mark.parametrize(
    ("history", "arguments", "message"),
    [
        (GOOD.drop(columns="loss"), {}, "no 'loss' column"),
        (GOOD.iloc[:0], {}, "no rows"),
        (GOOD.iloc[:3], {}, "only one year in which B"),
        (GOOD.iloc[[0, 1, 2, 3, 0]], {}, "A in 2000 more than once"),
        (GOOD.assign(loss=[1, None, 2, 3]), {}, "loss of B in 2000 is blank"),
        (GOOD.assign(loss=[1, "n/a", 2, 3]), {}, "loss in row 2 of the history is 'n/a'"),
        (GOOD.assign(year=[1, 1, None, 2]), {}, "year in row 3 of the history is blank"),
        (GOOD, {"premium": {"A": 1}}, "'B' is in the history, but is not one of the lines"),
        (GOOD, {"premium": {"A": 1, "B": 1, "C": 1}}, "no year in which C"),
        (GOOD, {"shrinkage": 30}, "from 0"),
        (GOOD, {"loss_ratio": 65}, "write 65% as 0.65"),
    ],
)
def test_bad_history_is_refused(history, arguments, message):
    with pytest.raises(InputError, match=message):
        Book.from_history(history, **arguments)
