import tracemalloc
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from allocation.book import Book
from allocation.book.overview import overview
from allocation.measures.tail import VaR
from allocation.scenarios import scanning

YEARS = np.arange(1.0, 1001)


def test_by_hand():
    losses = pd.DataFrame({"A": YEARS, "B": 2 * YEARS[::-1]})
    seen = overview(Book.from_scenarios(losses, premium=[1000, 2000], expense_ratio=[0.3, 0.15], loss_discount=0.8))
    # The numbers 1 to n have a variance of (n^2 - 1) / 12. The total is 2,002 less A.
    sd = np.sqrt((1000**2 - 1) / 12)
    assert list(seen.lines.loc["A", seen.total.index]) == approx([1000, 500.5, 0.5005, 0.8005, sd / 1000, sd, 995])
    assert list(seen.total) == approx([3000, 1501.5, 0.5005, 0.7005, sd / 3000, sd, 1996])
    assert (seen.years, seen.history_years) == (1000, None)


def exact_quantile(values, weights):
    reached, whole = 0, int(weights.sum())
    for value, weight in sorted(zip(values.tolist(), weights.tolist(), strict=True)):
        reached += weight
        if Fraction(reached, whole) >= Fraction(199, 200):
            return value
    raise AssertionError


@settings(max_examples=40, deadline=None)
@given(
    seed=st.integers(0, 10_000),
    years=st.sampled_from([400, 401, 1000]),
    density=st.sampled_from([0.003, 0.3, 0.998, 1]),
    top=st.sampled_from([0, 3, 1000]),
    form=st.sampled_from([np.asarray, np.asfortranarray, np.float32, sp.csr_array]),
    weighted=st.booleans(),
    block=st.sampled_from([4, 64, 1 << 20]),
)
def test_any_matrix_agrees_with_sorting_it(seed, years, density, top, form, weighted, block):
    rng = np.random.default_rng(seed)
    cells = rng.integers(-3, top, (years, 3)) * (rng.random((years, 3)) < density) * 1.0
    weights = rng.integers(0, 4, years) if weighted else np.ones(years, dtype=int)
    book = Book.from_scenarios(form(cells), weights=weights / weights.sum() if weighted else None, premium=10)
    factor, shift = np.array([1, -2, 0.5]), np.array([0, 7, -1])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(scanning, "_BLOCK_CELLS", block)
        seen = overview(replace(book, losses=book.losses.adjusted(factor, shift)))
    cells = cells * factor + shift
    rows = [*(row for _, row in seen.lines.iterrows()), seen.total]
    for row, column in zip(rows, [*cells.T, cells.sum(axis=1)], strict=True):
        assert row["sd"] == approx(np.repeat(column, weights).std(), abs=1e-9)
        assert row["loss_1_in_200"] == approx(exact_quantile(column, weights))
        assert row["loss_1_in_200"] == approx(VaR(0.995).of(column, book.losses.probability))


@pytest.mark.parametrize(("years", "loss", "says"), [(199, np.nan, "too few"), (200, 199, "rough")])
def test_a_1_in_200_loss_needs_200_years(years, loss, says):
    seen = overview(Book.from_scenarios(YEARS[:years], premium=200))
    assert [seen.lines["loss_1_in_200"].iloc[0], seen.total["loss_1_in_200"]] == approx([loss, loss], nan_ok=True)
    assert says in " ".join(seen.notes)


def test_a_few_years_may_state_a_rare_loss():
    book = Book.from_scenarios([0.0, 50, 90], weights=[0.99, 0.008, 0.002], premium=1)
    assert overview(book).total["loss_1_in_200"] == 50


def test_moments_have_a_spread_and_only_simulated_ones_a_tail():
    book = Book.from_moments([60, 70], correlation=0, sd=[3, 4], names=["A", "B"], premium=100)
    seen, simulated = overview(book), overview(book.simulate(50_000, margins="normal"))
    for each in (seen, simulated):
        assert [*each.lines["spread"], each.total["spread"]] == approx([0.03, 0.04, 0.025])
    assert (seen.years, seen.to_dict()["total"]["loss_1_in_200"]) == (None, None)
    assert simulated.total["loss_1_in_200"] == approx(130 + 2.576 * 5, abs=0.4)


def test_years_of_history_are_counted_by_line():
    past = {"year": [1, 2, 3, 2, 3], "line": list("AAABB"), "premium": 10, "loss": [5, 6, 7, 4, 8]}
    seen = overview(Book.from_history(pd.DataFrame(past)))
    assert (seen.history_years, list(seen.lines["history_years"])) == (3, [3, 2])
    assert seen.lines.loc["A", "spread"] == approx(0.1)
    assert "The shortest line has 2 years of history." in seen.notes


def test_reserves_count_in_the_total_and_in_no_ratio():
    losses = pd.DataFrame({"A": YEARS, "<b>": YEARS - 500})
    seen = overview(Book.from_scenarios(losses, premium=[1000, 0], kind=["underwriting", "reserves"]))
    assert seen.lines.loc["<b>", ["loss_ratio", "combined_ratio", "spread"]].isna().all()
    assert list(seen.underwriting[["loss_ratio", "loss_1_in_200"]]) == approx([0.5005, 995])
    assert list(seen.total[["loss_ratio", "loss_1_in_200"]]) == approx([np.nan, 1490], nan_ok=True)
    assert "Underwriting" in repr(seen)
    assert "<b>" not in seen._repr_html_()


def test_events_and_yearly_losses_are_added_by_year():
    events = pd.DataFrame({"year": [1, 1, 2, 2], "event": [1, 2, 3, 4], "line": "A", "loss": [5.0, 6, 7, 8]})
    yearly = pd.DataFrame({"A": 1.0}, index=range(1, 201))
    assert overview(Book.from_events(events, scenarios=yearly, premium=2)).lines.loc["A", "loss_1_in_200"] == 12


def test_past_the_most_cells_only_the_totals_are_scanned():
    seen = overview(Book.from_scenarios(np.column_stack([YEARS, YEARS]), premium=900), most_cells=1500)
    assert seen.lines[["sd", "loss_1_in_200"]].isna().all(axis=None)
    assert seen.total["loss_1_in_200"] == 1990
    assert "left out" in " ".join(seen.notes)


def test_a_sparse_book_is_never_made_dense():
    cells = sp.random_array((200_000, 1000), density=0.001, rng=np.random.default_rng(1), format="csr")
    book = Book.from_scenarios(cells, premium=1)
    tracemalloc.start()
    overview(book)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 200_000 * 1000 / 20
