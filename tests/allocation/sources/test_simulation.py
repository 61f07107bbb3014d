from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from allocation.book import Book
from allocation.core.errors import InputError
from allocation.measures.spread import SD
from allocation.sources.estimation.copulas import Copula
from allocation.sources.estimation.marginals import lognormal

NAMES = ["Fire", "Casualty", "Motor"]
MEAN, CV = pd.Series([10.0, 20, 30], NAMES), pd.Series([0.3, 0.8, 0.5], NAMES)
CORRELATION = pd.DataFrame([[1, 0.6, -0.3], [0.6, 1, 0], [-0.3, 0, 1]], NAMES, NAMES)
BOOK = Book.from_moments(MEAN, correlation=CORRELATION, cv=CV, premium=40)


def cells(book):
    return book.losses.columns(np.arange(len(book.terms)))


@pytest.mark.parametrize("copula", [{}, {"copula": "t", "df": 3}], ids=["gaussian", "t"])
@pytest.mark.parametrize(
    ("margins", "casualty"),
    [
        ("lognormal", stats.lognorm(np.sqrt(np.log(1.64)), scale=20 / np.sqrt(1.64))),
        ("gamma", stats.gamma(1 / 0.64, scale=20 * 0.64)),
        ("normal", stats.norm(20, 16)),
    ],
    ids=["lognormal", "gamma", "normal"],
)
def test_the_losses_have_the_stated_margins_and_correlations(margins, casualty, copula):
    book = BOOK.simulate(120_000, margins=margins, **copula)
    drawn = cells(book)
    assert drawn.mean(axis=0) == pytest.approx(MEAN.to_numpy(), rel=1e-12)
    assert drawn.std(axis=0) == pytest.approx((MEAN * CV).to_numpy(), rel=0.02)
    assert np.corrcoef(drawn.T) == pytest.approx(CORRELATION.to_numpy(), abs=0.015)
    assert stats.kstest(drawn[:, 1], casualty.cdf).statistic < 0.006
    assert SD().value(book.net, np.ones(3)) == SD().value(BOOK.net, np.ones(3))
    (warning,) = book.warnings
    assert "modelled, not observed" in warning


def test_the_gaussian_calibration_matches_the_lognormal_closed_form():
    matrix, reached = Copula().calibrate([partial(lognormal, cv) for cv in CV], CORRELATION.to_numpy())
    sigma = np.sqrt(np.log1p(CV**2))
    assert matrix == pytest.approx(
        (np.log1p(CORRELATION * np.outer(CV, CV)) / np.outer(sigma, sigma)).to_numpy(), abs=1e-7
    )
    assert reached == pytest.approx(CORRELATION.to_numpy())


def test_the_t_copula_brings_bad_years_together_as_scipy_does():
    book = Book.from_moments([0, 0], correlation=0, sd=1).simulate(100_000, margins="normal", copula="t", df=3)
    both = (cells(book) > stats.norm.ppf(0.95)).all(axis=1).mean()
    reference = stats.multivariate_t(shape=np.eye(2), df=3, seed=0).rvs(400_000)
    assert both == pytest.approx((reference > stats.t.ppf(0.95, 3)).all(axis=1).mean(), rel=0.12)
    assert both > 2.5 * 0.05**2


def test_a_correlation_out_of_the_margins_reach_is_named():
    book = Book.from_moments({"A": 1, "B": 1}, correlation=-0.9, cv=1).simulate(50_000)
    # Two lognormals with a cv of 1 can go no lower than (1/2 - 1) / 1.
    assert "A with B: -0.500 in place of -0.900" in book.warnings[1]


def test_perfectly_correlated_and_steady_lines_are_simulated():
    correlation = [[1, 1, 0], [1, 1, 0], [0, 0, 1]]
    book = Book.from_moments([1, 2, 3], correlation=correlation, cv=[0.4, 0.4, 0]).simulate(5_000, copula="t", df=4)
    drawn = cells(book)
    assert drawn[:, 1] == pytest.approx(2 * drawn[:, 0], rel=1e-5)
    assert (drawn[:, 2] == 3).all()
    assert len(book.warnings) == 1


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_neither_the_unit_nor_the_order_of_lines_changes_a_year(unit):
    settings = {"years": 500, "margins": "gamma", "copula": "t", "df": 5}
    other = Book.from_moments(MEAN[::-1] * unit, correlation=CORRELATION, cv=CV).simulate(**settings)
    assert cells(other)[:, ::-1] / unit == pytest.approx(cells(BOOK.simulate(**settings)), rel=1e-9)


def test_the_seed_decides_the_years():
    assert (cells(BOOK.simulate(100, seed=7)) == cells(BOOK.simulate(100, seed=7))).all()
    assert (cells(BOOK.simulate(100, seed=7)) != cells(BOOK.simulate(100, seed=8))).all()


def test_reserves_and_assets_move_either_way():
    mean, kind = {"Motor": 50, "Old years": 1, "Bonds": -3}, {"Old years": "reserves", "Bonds": "assets"}
    book = Book.from_moments(mean, correlation=0.2, sd=10, kind=kind).simulate(20_000)
    assert cells(book)[:, 0].min() > 0
    assert stats.skew(cells(book)[:, 1:]) == pytest.approx([0, 0], abs=0.06)
    assert cells(book).mean(axis=0) == pytest.approx([50, 1, -3])
    assert "normal margin is used for Bonds and Old years" in book.warnings[1]


def test_too_few_years_for_a_long_tail_earn_a_warning():
    assert "far from the stated one for Cat" in Book.from_moments({"Cat": 1}, cv=30).simulate(1_000).warnings[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"years": 10**13}, "GiB of memory.*fewer years"),
        ({"years": 0}, "'years' is 0"),
        ({"years": 10.5}, "whole number"),
        ({"seed": -1}, "'seed' is -1"),
        ({"margins": "lognormall"}, "Did you mean 'lognormal'"),
        ({"copula": "clayton"}, "gaussian or t"),
        ({"copula": "t"}, "needs 'df'"),
        ({"df": 4}, "belongs to the t copula"),
    ],
)
def test_bad_settings_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        BOOK.simulate(**arguments)


def test_scenarios_are_never_replaced_by_a_simulation():
    with pytest.raises(InputError, match="has scenarios already"):
        Book.from_scenarios([[1.0], [2.0]]).simulate()
