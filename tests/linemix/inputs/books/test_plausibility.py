import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from allocation.book import Book
from linemix.inputs.books.plausibility import doubts_among


def doubts(ratios, *, premium=100, cv=0.1, **terms):
    mean = 100 * np.array(ratios, dtype=float)
    names = list("ABCDE")[: len(mean)]
    terms = {"premium": premium, "expense_ratio": 0.3} | terms
    return doubts_among(Book.from_moments(mean, correlation=0.5, sd=cv * np.abs(mean), names=names, **terms), [])


@pytest.mark.parametrize(
    ("ratios", "says"),
    [
        ([1.3, 1.3], "combined ratio of the book is 160%"),
        ([1.3, 2.5], "combined ratio of the book is 220%"),
        ([0.6, 4], "plan for in B (430%)."),
        ([0.1, 0.14], "the book is 42%, with a loss ratio of only 12%"),
        ([0.6, 0.03], "in B (3%)."),
        ([0.6, 650], "implausible for B (65,000%), so"),
        ([4.5, 7], "implausible for A (450%) and B (700%)"),
        ([0.0006, 0.006], "implausible for A (0.06%) and B (0.6%)"),
        ([-0.05, 0.03], "opposite sign"),
        ([-600, -700], "opposite sign"),
        ([0.3, 0], "premium but no expected loss for B,"),
        ([0, 0], "premium but no expected loss for A and B"),
    ],
)
def test_one_cause_earns_one_warning(ratios, says):
    (doubt,) = doubts(ratios)
    assert says in doubt


def test_two_causes_earn_two():
    unpriced, high = doubts([1.4, 0.6], premium=[100, 0])
    assert "losses but no premium for B" in unpriced
    assert "the rest of the book is 170%" in high


def test_reserves_and_lines_not_yet_written_need_no_premium():
    assert doubts([0.6, 5, 0], premium=[100, 0, 0], kind=["underwriting", "reserves", "underwriting"]) == []


def test_catastrophe_business_may_have_a_low_loss_ratio():
    assert doubts([0.7, 0.08]) == doubts([0.1, 0.14], cv=3) == []
    assert doubts_among(Book.from_scenarios([0.0] * 9 + [100], premium=100), []) == []
    assert len(doubts_among(Book.from_scenarios([9.0, 11], premium=100), [])) == 1


@given(st.lists(st.floats(0.25, 1.15), min_size=1, max_size=5), st.sampled_from([1e-6, 1e-3, 1e-2, 100, 1e3, -1]))
def test_a_usual_book_passes_and_a_slip_in_it_is_named_once(ratios, slip):
    assert doubts(ratios) == []
    (doubt,) = doubts(slip * np.array(ratios))
    assert ("opposite sign" if slip < 0 else "different units") in doubt
