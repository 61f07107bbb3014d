"""Probability adds up, in a file and in Python, and loss-free years are never lost."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from allocation.book import Book
from allocation.core.errors import InputError
from allocation.sources.weights import years_stated
from tests.plans import assert_says, load, refusal

ONE = "line,premium\nA,10\n"
LOSSES = [40, 12, 28, 80]
GAPS, RUN = [3, 8, 13, 17], [1, 2, 3, 4]


def from_file(key):
    def read(folder, labels, weights, called, years):
        rows = pd.DataFrame({"year": labels, called: weights, "A": LOSSES})
        book = f'lines = "lines.csv"\n{key} = "losses.csv"\n' + (f"years = {years}" if years else "")
        return load(folder, book, lines=ONE, losses=rows.to_csv(index=False)).book

    return read


def in_python(_, labels, weights, called, years):
    events = pd.DataFrame({"year": labels, "event": 1, "line": "A", "loss": LOSSES})
    return Book.from_events(events, years=years, weights=pd.Series(weights, labels, name=called), premium=10)


every_way = pytest.mark.parametrize("read", [from_file("events"), from_file("scenarios"), in_python])


@every_way
@pytest.mark.parametrize(
    ("labels", "weights", "years", "mean"),
    [
        (GAPS, [0.05] * 4, None, 8),
        (GAPS, [0.05] * 4, 20, 8),
        (RUN, [0.05] * 4, 20, 8),
        (GAPS, [0.033333] * 4, None, 160 / 30),
        (GAPS, [0.1, 0.05, 0.05, 0.01], None, 6.8),
        (RUN, [0.1, 0.05, 0.05, 0.01], 9, 6.8),
        (GAPS, [0.4, 0.3, 0.2, 0.1], None, 33.2),
        (GAPS, [0.25] * 4, None, 40),
        (RUN, [4, 3, 2, 1], None, 33.2),
        (GAPS, [4, 3, 2, 1], 4, 33.2),
        (RUN, [40, 30, 20, 10], None, 33.2),
    ],
)
def test_the_expected_loss_counts_the_years_that_have_no_row(tmp_path, read, labels, weights, years, mean):
    assert read(tmp_path, labels, weights, "weight", years).losses.mean == approx([mean])


@every_way
@pytest.mark.parametrize(
    ("labels", "weights", "called", "years", "says"),
    [
        (GAPS, [0.05] * 4, "weight", 40, "one year in 20"),
        (RUN, [0.04, 0.03, 0.02, 0.01], "Probability", None, "add up to 0.1,"),
        (RUN, [0.9, 0.8, 0.2, 0.1], "Probability", None, "add up to 2,"),
        (GAPS, [0.4, 0.3, 0.2, 0.1], "weight", 20, "loss-free year a row"),
    ],
)
def test_probability_that_does_not_add_up_is_refused(tmp_path, read, labels, weights, called, years, says):
    with pytest.raises(InputError, match=says):
        read(tmp_path, labels, weights, called, years)


@every_way
@pytest.mark.parametrize("weights", [[0.04, 0.03, 0.02, 0.01], [4, 2.1, 0.5, 0.3]])
def test_other_weights_are_never_scaled_in_silence(tmp_path, read, weights):
    book = read(tmp_path, RUN, weights, "weight", None)
    assert book.losses.mean == approx([np.average(LOSSES, weights=weights)])
    assert sum("scaled to 1" in warning for warning in book.warnings) == 1


@pytest.mark.parametrize("read", [from_file("events"), in_python])
@pytest.mark.parametrize("weights", [[1] * 4, [4, 3, 2, 1]])
def test_relative_weights_leave_the_guard_for_loss_free_years_on(tmp_path, read, weights):
    with pytest.raises(InputError, match="with gaps"):
        read(tmp_path, GAPS, weights, "weight", None)


def test_a_weight_that_is_no_number_is_one_problem(tmp_path):
    said = refusal(tmp_path, EVENTS, lines=ONE, losses="year,weight,A\n1,n/a,5\n2,0.5,6\n")
    assert said.startswith("losses.csv, row 2, column weight: 'n/a' is not a number")


def test_a_sample_of_steady_years_gains_no_loss_free_ones(tmp_path):
    plan = load(tmp_path, lines=ONE, losses="sim,weight,A\n3,0.01,6\n40,0.01,7\n77,0.01,8\n")
    assert plan.book.losses.mean == approx([7])
    assert_says(plan.warnings, "add up to 0.03")


def test_a_column_of_weights_among_events_in_python_is_pointed_out():
    events = pd.DataFrame({"year": RUN, "event": 1, "line": "A", "loss": LOSSES, "weight": [0.7, 0.1, 0.1, 0.1]})
    assert_says(Book.from_events(events, years=4).warnings, "'weight' is not used")


def test_the_same_guards_on_arrays():
    losses = np.array(LOSSES)[:, None]
    with pytest.raises(InputError, match="simulate years"):
        Book.from_scenarios(losses, weights=pd.Series([2, 0.9, 0.1, 0.2], name="Rate"))
    assert_says(Book.from_scenarios(losses, weights=[0.04, 0.03, 0.02, 0.01]).warnings, "add up to 0.1")
    assert not Book.from_scenarios(losses[:3], weights=pd.Series([0.333, 0.333, 0.333], name="probability")).warnings
    events = pd.DataFrame({"year": RUN, "event": 1, "line": "A", "loss": LOSSES})
    assert Book.from_events(events, weights=[0.05] * 4).losses.mean == approx([8])
    assert_says(Book.from_events(events, weights=[0.5, 0.25, 0.25, 0]).warnings, "weight of 0")


@given(st.integers(1, 1_900_000) | st.sampled_from([800_000, 10**6, 10**5, 96_000]), st.booleans(), st.integers(1, 500))
def test_a_printed_weight_gives_the_true_count_or_says_how_far_it_may_be_out(true, single, draws):
    weight = float(np.float32(round(1 / true, 6))) if single else round(1 / true, 6)
    with_losses = np.unique(np.random.default_rng(true).integers(1, true + 1, draws))
    assert years_stated(weight, "w", true, with_losses[-1], len(with_losses)) == (true, [])
    try:
        count, warnings = years_stated(weight, "w", None, int(with_losses[-1]), len(with_losses))
    except InputError as error:
        assert true > 1000
        assert "as years" in str(error)
    else:
        assert count == approx(true, rel=0.06 if warnings else 0.0101)


def ord_rows(periods, weights):
    return pd.DataFrame(
        {"Period": periods, "PeriodWeight": weights, "EventId": 1, "SummaryId": "A", "SampleId": 1, "Loss": 1e5}
    )


EVENTS = 'lines = "lines.csv"\nevents = "losses.csv"'


def test_oasis_weights_as_printed_and_as_stored(tmp_path):
    stored = ord_rows([5, 9000], np.float32(1e-4)).to_parquet()
    assert load(tmp_path, EVENTS, lines=ONE, losses=stored).book.losses.count == 10_000
    fewer = ord_rows(np.arange(1, 801) * 1000, "0.000001").to_csv(index=False)
    assert "as years" in refusal(tmp_path, EVENTS, lines=ONE, losses=fewer)
    assert load(tmp_path, f"{EVENTS}\nyears = 800000", lines=ONE, losses=fewer).book.losses.mean == approx([100])
    million = ord_rows(np.arange(1, 2001) * 500 - 3, "0.000001").to_csv(index=False)
    assert load(tmp_path, EVENTS, lines=ONE, losses=million).book.losses.count == 1_000_000
    lost = ord_rows([1, 2], ["0.100000", "0.000000"]).to_csv(index=False)
    assert_says(refusal(tmp_path, EVENTS, lines=ONE, losses=lost), "row 3, column PeriodWeight", "weight of 0")


def test_equal_weights_on_events_go_with_yearly_losses(tmp_path):
    files = {"yearly.csv": "year,A\n1,1\n2,2\n3,3\n4,4\n"}
    losses = "year,weight,event,line,loss\n2,0.25,1,A,20\n4,0.25,2,A,4\n"
    plan = load(tmp_path, f'{EVENTS}\nscenarios = "yearly.csv"', lines=ONE, losses=losses, files=files)
    assert plan.book.losses.mean == approx([8.5])
