import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from allocation.book import Book
from allocation.core.errors import InputError

IMPOSSIBLE = np.array([[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]])


def labelled(cells, names):
    return pd.DataFrame(cells, index=list(names), columns=list(names))


def test_tables_are_matched_by_name():
    covariance = labelled([[4.0, 0.5], [0.5, 1.0]], "BA")
    book = Book.from_moments({"A": 7, "B": 8}, covariance.iloc[::-1], premium={"B": 11, "A": 10})
    assert book.terms.names == ("A", "B")
    assert book.terms.premium.tolist() == [10, 11]
    assert book.losses.covariance.tolist() == [[1, 0.5], [0.5, 4]]


def test_sd_and_cv_may_be_mixed_and_one_triangle_is_enough():
    book = Book.from_moments(
        {"Motor": 50, "Bonds": -3},
        correlation=[[np.nan, np.nan], [0.25, 1]],
        cv={"Motor": 0.2},
        sd={"Bonds": 4},
        kind={"Bonds": "assets"},
        premium={"Motor": 70},
    )
    assert book.losses.covariance == pytest.approx(np.array([[100, 10], [10, 16]]))


def test_one_correlation_serves_for_all_pairs():
    book = Book.from_moments([1, 2, 3], correlation=0.5, sd=2, premium=4)
    assert book.losses.covariance == pytest.approx(2 + 2 * np.eye(3))


@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
def test_impossible_correlations_name_the_eigenvalue_and_only_the_lines_involved(unit):
    correlation = np.eye(5)
    correlation[1:4, 1:4] = IMPOSSIBLE
    sd = unit * np.array([1e4, 1, 1e-3, 1, 5])
    with pytest.raises(InputError, match=r"of A, B and C cannot.*eigenvalue -0\.8,.*repair"):
        Book.from_moments(sd, correlation * np.outer(sd, sd), names=list("XABCY"))


def test_repair_reports_the_largest_change():
    book = Book.from_moments([1, 1, 1], correlation=IMPOSSIBLE, sd=1, repair=True)
    assert book.losses.covariance == pytest.approx(np.where(np.eye(3), 1, np.sign(IMPOSSIBLE) / 2), abs=1e-8)
    assert "largest change is 0.4," in book.warnings[0]


@pytest.mark.parametrize("seed", range(3))
def test_repair_finds_what_a_semidefinite_programme_finds(seed):
    stated = np.triu(np.random.default_rng(seed).uniform(-1, 1, (6, 6)), 1)
    stated += stated.T + np.eye(6)
    nearest = cp.Variable((6, 6), PSD=True)
    cp.Problem(cp.Minimize(cp.sum_squares(nearest - stated)), [cp.diag(nearest) == 1]).solve(cp.CLARABEL)
    repaired = Book.from_moments(np.ones(6), correlation=stated, sd=1, repair=True).losses.covariance
    assert repaired == pytest.approx(nearest.value, abs=2e-4)
    assert np.linalg.eigvalsh(repaired)[0] > -1e-12


@given(st.integers(0, 10_000), st.integers(1, 8), st.sampled_from([1e-6, 1, 1e9]))
def test_valid_matrices_pass_unchanged_even_if_singular(seed, rank, unit):
    rng = np.random.default_rng(seed)
    root = unit * rng.normal(size=(6, rank)) * rng.lognormal(0, 2, (6, 1))
    covariance, order = labelled(root @ root.T, "ABCDEF"), rng.permutation(6)
    book = Book.from_moments(pd.Series(unit, covariance.index), covariance.iloc[order, order[::-1]])
    assert book.losses.covariance == pytest.approx(covariance.to_numpy(), rel=1e-9, abs=0)
    assert not book.warnings


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "Give a covariance matrix"),
        ({"covariance": np.eye(2), "sd": 1}, "not both"),
        ({"covariance": np.eye(3)}, "3 by 3, and there are 2 lines"),
        ({"covariance": [[1, "x"], [0, 1]]}, "table of numbers"),
        ({"covariance": [[1, 0.2], [0.3, 1]]}, "0.2 on one side of the diagonal and 0.3"),
        ({"covariance": [[1, np.nan], [np.nan, 1]]}, "Fire with Motor is blank"),
        ({"covariance": [[-1, 0], [0, 1]]}, "variance of Fire is -1"),
        ({"covariance": [[0, 0.1], [0.1, 1]]}, "variance of Fire is 0"),
        ({"covariance": labelled(np.eye(2), ["Fire", "Motr"])}, "Did you mean 'Motor'"),
        ({"covariance": labelled([[1]], ["Fire"])}, "no row for Motor"),
        ({"correlation": [[100, 25], [25, 100]], "sd": 1}, "with itself is 100"),
        ({"correlation": 25, "sd": 1}, "from -1 to 1"),
        ({"correlation": 0, "sd": {"Fire": 1}}, "Motor has neither"),
        ({"correlation": 0, "sd": -1}, "negative sd"),
        ({"correlation": 0, "sd": ["a", 1]}, "sd of Fire is 'a'"),
        ({"correlation": 0, "sd": 1, "cv": 0.9}, "disagree"),
        ({"correlation": 0, "cv": 0.2}, "Motor has a cv but no expected loss"),
    ],
)
def test_bad_moments_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Book.from_moments({"Fire": 5, "Motor": 0}, **arguments)


def test_unnamed_means_are_refused_where_their_order_is_in_doubt():
    with pytest.raises(InputError, match="different orders"):
        Book.from_moments([1, 2], labelled(np.eye(2), "BA"), premium={"A": 3, "B": 4})
