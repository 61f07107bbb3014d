import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

from allocation.book import Book
from allocation.core.errors import InputError

EVENTS = pd.DataFrame(
    {"year": [4, 1, 4, 4], "event": [9, 5, 2, 9], "line": ["Fire", "Fire", "Fire", "Motor"], "loss": [30.0, 10, 20, 8]}
)


def cells(book):
    return book.losses.columns(np.arange(len(book.terms)))


def test_loss_free_years_count_and_occurrences_follow_year_and_event():
    book = Book.from_events(EVENTS, years=5)
    assert cells(book).tolist() == [[10, 0], [0, 0], [0, 0], [50, 8], [0, 0]]
    assert book.events.losses.toarray().tolist() == [[10, 0], [20, 0], [30, 8]]
    assert book.events.year.tolist() == [0, 3, 3]
    assert not book.warnings


def test_reserves_beside_events_need_no_premium():
    scenarios = pd.DataFrame({"Old years": [1.0, -1, 2, 0, 0]}, index=range(1, 6))
    premium = dict.fromkeys(EVENTS["line"], 20)
    book = Book.from_events(EVENTS, scenarios=scenarios, premium=premium, kind={"Old years": "reserves"})
    assert book.lines.loc["Old years", ["kind", "expected_loss"]].tolist() == ["reserves", pytest.approx(0.4)]


def test_time_orders_occurrences_and_tells_two_of_one_event_apart():
    book = Book.from_events(
        pd.DataFrame({"year": 1, "event": 7, "time": [200, 30], "line": "A", "loss": [1, 2]}), years=1
    )
    assert book.events.losses.toarray().tolist() == [[2], [1]]


@given(st.integers(0, 10_000), st.integers(1, 200), st.sampled_from([str, int, "category"]))
def test_yearly_losses_match_a_pivot_table_in_any_row_order(seed, rows, kind):
    rng = np.random.default_rng(seed)
    events = pd.DataFrame(rng.integers(1, [31, 5, 4], (rows, 3)), columns=["year", "event", "line"])
    events["loss"] = rng.random(rows)
    expected = events.pivot_table("loss", "year", "line", "sum").reindex(index=range(1, 31), columns=[3, 1, 2])
    books = [
        Book.from_events(table.astype({"event": kind, "line": kind}), years=30, premium={3: 1, 1: 1, 2: 1})
        for table in (events, events.sample(frac=1, random_state=seed))
    ]
    assert cells(books[0]) == pytest.approx(expected.fillna(0).to_numpy())
    assert books[0].events.losses.toarray() == pytest.approx(books[1].events.losses.toarray())


def test_a_thin_table_is_never_made_dense():
    events = pd.DataFrame({"year": np.arange(1, 2001) * 400, "event": 1, "line": np.arange(2000), "loss": 1e6})
    book = Book.from_events(events, years=1_000_000)
    assert sp.issparse(book.losses.scenarios.rows(np.arange(10)))
    assert book.losses.mean == pytest.approx(np.ones(2000))


def test_attritional_years_and_weights_are_matched_by_label():
    scenarios = pd.DataFrame({"Marine": [1.0, 2, 3], "Motor": [100.0, 200, 300]}, index=[4, 2, 1])
    weights = pd.Series({1: 2, 2: 1, 4: 1})
    book = Book.from_events(EVENTS, scenarios=scenarios, weights=weights, premium={"Fire": 1, "Motor": 1, "Marine": 1})
    assert cells(book).tolist() == [[50, 108, 1], [0, 200, 2], [10, 300, 3]]
    assert book.losses.probability.tolist() == [0.25, 0.25, 0.5]
    assert book.events.year.tolist() == [0, 0, 2]


def test_weights_in_order_give_the_number_of_years():
    assert Book.from_events(EVENTS, weights=[1, 0, 0, 1, 2]).losses.mean.tolist() == [15, 2]


@pytest.mark.parametrize(
    ("events", "arguments", "warning"),
    [
        (EVENTS.assign(year=[1981, 1980, 1981, 1981]), {}, "the 2 with events are taken to be all"),
        (EVENTS.iloc[[0, 0, 1]], {"years": 5}, "in 1 of their rows"),
        (EVENTS, {"years": 5, "premium": {"Fire": 1, "Motor": 1, "Cyber": 1}}, "no loss in any year for Cyber"),
        (EVENTS, {"scenarios": pd.DataFrame({"Fire": np.ones(5)})}, "one row out"),
    ],
)
def test_doubtful_tables_earn_a_warning(events, arguments, warning):
    (given,) = Book.from_events(events, **arguments).warnings
    assert warning in given


@pytest.mark.parametrize(
    ("events", "arguments", "message"),
    [
        (EVENTS, {}, "Give 'years'"),
        (EVENTS, {"years": 3}, "cover 4 years, from 1 to 4"),
        (EVENTS, {"years": 10**14}, "GiB of memory"),
        (EVENTS.iloc[:0], {"years": 5}, "no rows"),
        (EVENTS.drop(columns="event"), {"years": 5}, "no 'event' column"),
        (EVENTS.assign(loss=[1, 2, None, 4]), {"years": 5}, "loss in row 3 of the events is blank"),
        (EVENTS, {"years": 5, "premium": {"Fire": 1, "Motors": 1}}, "Did you mean 'Motors'"),
        (EVENTS, {"scenarios": pd.DataFrame({"Fire": np.ones(4)})}, "year 4, which is not among"),
        (EVENTS, {"years": 9, "scenarios": pd.DataFrame({"Fire": 1}, [1, 4])}, "Make them agree"),
        (EVENTS, {"scenarios": pd.DataFrame({"Fire": 1}, [1, 4, 4])}, "year 4 is listed twice"),
        (EVENTS, {"scenarios": pd.DataFrame({"Motor": [1, None]}, [1, 4])}, "Motor in row 2"),
    ],
)
def test_bad_events_are_refused(events, arguments, message):
    with pytest.raises(InputError, match=message):
        Book.from_events(events, **arguments)


def test_a_stress_moves_the_events_and_their_years_together():
    book = Book.from_events(EVENTS, years=4, premium=100)
    # Fifteen points double Fire's expected loss, and so each of its events.
    stressed = book.stressed(np.array([True, False]), 0.15, 1)
    assert cells(stressed) == pytest.approx(np.array([[20, 0], [0, 0], [0, 0], [100, 8]]))
    assert stressed.losses.mean.tolist() == [30, 2]
    assert stressed.events.losses.toarray() == pytest.approx(np.array([[20, 0], [40, 0], [60, 8]]))
    assert book.events.losses.toarray().tolist() == [[10, 0], [20, 0], [30, 8]]
