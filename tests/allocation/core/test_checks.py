from functools import partial

import numpy as np
import pandas as pd
import pytest

from allocation import Book, InputError, price
from allocation.core.checks import LARGEST
from optimiser import check

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def history(premium=100.0, loss=60.0, unit=1.0):
    figures = {"premium": [premium, 100, 110, 50, 55, 60], "loss": [loss, 70, 50, 30, 45, 20]}
    return (pd.DataFrame(figures) * unit).assign(year=[1, 2, 3] * 2, line=list("AAABBB"))


ABSURD = {
    "mean": lambda x: Book.from_moments([x, 1], cv=2, correlation=0),
    "sd": lambda x: Book.from_moments([1, 1], sd=[x, 1], correlation=0),
    "cv": lambda x: Book.from_moments([9, 1], cv=[x, 1], correlation=0),
    "covariance": lambda x: Book.from_moments([1, 1], [[x, 0], [0, 1]]),
    "correlation": lambda x: Book.from_moments([1, 1], sd=1, correlation=x),
    "premium": lambda x: Book.from_scenarios([[1], [2]], premium=x),
    "scenario": lambda x: Book.from_scenarios([[-x], [2]]),
    "weights": lambda x: Book.from_scenarios([[1], [2], [3]], weights=[x, x, 1]),
    "event": lambda x: Book.from_events(pd.DataFrame({"year": [1], "event": 1, "line": "A", "loss": x}), years=2),
    "past loss": lambda x: Book.from_history(history(loss=x)),
    "past premium": lambda x: Book.from_history(history(premium=x)),
    "tiny past premium": lambda x: Book.from_history(history(premium=1 / x)),
}


@pytest.mark.parametrize("size", [1e100, 1e308])
@pytest.mark.parametrize("where", ABSURD)
def test_an_absurd_figure_is_refused_before_it_overflows(where, size):
    with pytest.raises(InputError, match=r"No figure may be beyond|next to nothing"):
        ABSURD[where](size)


def test_the_largest_figures_allowed_give_the_same_answer():
    unit = LARGEST / 200
    small, large = (check(Book.from_history(history(unit=each)), risk="variance") for each in (1, unit))
    assert large.risk == pytest.approx(small.risk * unit**2)


@pytest.mark.parametrize("rate", [15, -0.1, "0.1", True, np.nan])
@pytest.mark.parametrize("question", [partial(check, risk="tvar 50%"), price])
def test_every_question_refuses_the_same_costs_of_capital(question, rate):
    with pytest.raises(InputError, match=r"write 15% as 0\.15"):
        question(Book.from_scenarios([[1], [5]], premium=4), cost_of_capital=rate)
