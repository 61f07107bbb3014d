import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from allocation.book import Book
from allocation.core.errors import InputError
from allocation.pricing.price import price
from tests.published import SEVEN, seven


def priced(book, *methods):
    return price(book, method=methods, cost_of_capital=0.2)


def test_non_renewal_by_hand():
    test = priced(seven(group=["Small", "Large/B", "Large/C"], expense_ratio=0.3), "mean", "co-tvar").non_renewal()
    # Without A the VaR is 130; without B and C it is 16, which the mean method's premium for A more than covers.
    without_small, without_large = (29.233 - 8.49) / (130 - 29.233) - 0.2, (10.082 - 9.888) / (16 - 10.082) - 0.2
    assert test.changes["co-tvar"].to_dict() == approx({"Small": without_small, "Large": without_large}, abs=1e-5)
    assert test.scores["co-tvar"] == approx((abs(without_small) + abs(without_large)) / 2, abs=1e-5)
    assert test.to_dict()["mean"]["changes"]["Large"] is None
    assert "Without Large" in test.warnings[0]


def test_lines_leave_one_by_one_where_there_are_no_rival_groups():
    for group in (None, "All"):
        assert list(priced(seven(group=group), "wang").non_renewal().changes.index) == ["A", "B", "C"]
    with pytest.raises(InputError, match="two or more underwriting lines"):
        priced(Book.from_scenarios(SEVEN[["A"]]), "mean").non_renewal()


def test_competition_by_hand():
    test = priced(seven(), "mean", "co-tvar", "wang").competition()
    # Co-TVaR is cheapest for A and B, whose VaR together is 68; the mean method wins C, whose VaR is 100.
    expected = [[6.7386, 3.5886, 93.2614], [20.717, 5.489, 47.283], [0, 0, 0]]
    assert test.market[["premium", "profit", "capital"]].to_numpy() == approx(np.array(expected), abs=1e-4)
    assert test.market["return_on_capital"].to_list() == approx([0.03848, 0.11609, np.nan], abs=1e-5, nan_ok=True)
    assert test.duels.loc[("wang", "mean"), "premium"] == approx(11.5911, abs=1e-4)
    assert test.market["wins_on_profit"].to_dict() == {"mean": 1, "co-tvar": 1, "wang": 1}
    assert test.market["wins_on_return"].to_dict() == {"mean": 0, "co-tvar": 1, "wang": 2}
    assert test.competitiveness["wang"]["C"] == approx(6.7386 / 14.2183, abs=1e-5)
    json.dumps(test.to_dict(), allow_nan=False)


def test_firms_that_tie_share_the_business():
    rare = Book.from_scenarios(pd.DataFrame(np.eye(20)[:, :3] * [10, 20, 30]))
    prices = priced(rare, "mean", "tvar-80")
    market = prices.competition().market
    assert market["premium"].to_numpy() == approx(prices.target["premium"] / 2)
    assert market["wins_on_profit"].sum() == 0


def test_a_quote_below_zero_is_flagged():
    test = priced(seven(), "mean", "myers-read").competition()
    assert "0 or less for A" in test.warnings[0]
    assert test.competitiveness.loc["A"].isna().all()
    with pytest.raises(InputError, match="two or more methods"):
        priced(seven(), "mean").competition()
