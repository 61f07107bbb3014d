import numpy as np
import pandas as pd
import pytest

from allocation.book import Book
from allocation.core.errors import InputError

LOSSES = pd.DataFrame({"A": [0.0, 0, 0, 36], "B": [0.0, 0, 28, 0]}, index=list("wxyz"))


def test_terms_and_weights_are_matched_by_name():
    weights = pd.Series({"z": 1, "y": 2, "x": 3, "w": 4})
    book = Book.from_scenarios(LOSSES, weights=weights, premium={"B": 20, "A": 10}, expense_ratio=0.3)
    assert book.net.mean == pytest.approx([3.6 - 7, 5.6 - 14])


@pytest.mark.parametrize(
    ("losses", "arguments", "message"),
    [
        (LOSSES.assign(B=[1, 2, None, 4]), {}, "B in row 3 is nan"),
        (LOSSES.assign(B=pd.array([1, 2, None, 4], "Int64")), {}, "B in row 3 is nan"),
        (LOSSES.assign(B=[1, np.inf, 3, 4]), {"weights": [1, 0, 1, 1]}, "B in row 2 is inf"),
        (np.ma.masked_equal([1, 2, -1], -1), {}, "Line 1 in row 3 is nan"),
        (LOSSES.assign(B=list("pqrs")), {}, "losses of B must all be numbers"),
        (LOSSES.assign(B=pd.date_range("2020", periods=4)), {}, "losses of B must all be numbers"),
        (LOSSES.iloc[:0], {}, "a row for each scenario"),
        (LOSSES, {"weights": [1, 2]}, "2 weights for 4 scenarios"),
        (LOSSES, {"weights": [1, -2, 1, 1]}, "weight in row 2"),
        (LOSSES, {"weights": pd.Series([1, 2, 3, 4])}, "different labels"),
        (LOSSES, {"names": ["B", "A"]}, "in another order"),
        (LOSSES.to_numpy(), {"names": ["A"]}, "2 columns, but 1 lines"),
    ],
)
def test_bad_scenarios_are_refused(losses, arguments, message):
    with pytest.raises(InputError, match=message):
        Book.from_scenarios(losses, **arguments)


def test_a_column_that_looks_like_no_line_earns_a_warning():
    assert "'Weight' is taken as a line's" in Book.from_scenarios(LOSSES.assign(Weight=0.25), premium=10).warnings[0]


def test_a_bootstrap_has_the_sampling_error_of_a_mean():
    rng = np.random.default_rng(0)
    losses = rng.gamma(2, size=(400, 1))
    book = Book.from_scenarios(losses, weights=np.arange(400) < 100)
    resamples = [book.resampled(rng).losses for _ in range(500)]
    assert not any(resample.probability[100:].any() for resample in resamples)
    assert np.std([resample.mean for resample in resamples]) == pytest.approx(losses[:100].std() / 10, rel=0.1)


def test_a_stress_moves_stated_moments():
    book = Book.from_moments([60, 30], correlation=0.5, sd=[10, 4], premium=[100, 50])
    stressed = book.stressed(np.array([False, True]), 0.1, 1.5).losses
    assert stressed.mean == pytest.approx([60, 35])
    assert stressed.covariance == pytest.approx(np.array([[100, 30], [30, 36]]))
