"""The quicker ways to a tail, each against a plain sort."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from allocation.measures.ranks import quick_tail, tail
from allocation.measures.tail import TVaR, XTVaR
from allocation.measures.together import tail_values
from allocation.scenarios.losses import Losses
from allocation.scenarios.matrices.dense import DenseMatrix


def by_sorting(totals, level):
    size = (1 - level) * len(totals)
    return np.clip(size - np.arange(len(totals)), 0, 1) @ np.sort(totals)[::-1] / size


@given(st.lists(st.integers(-40, 40), min_size=2, max_size=30), st.sampled_from([0.1, 0.5, 0.75, 0.9, 0.99]))
@settings(max_examples=200, deadline=None, derandomize=True)
def test_a_tail_without_ties_is_the_usual_one(figures, level):
    totals = np.array(figures, dtype=float)
    rows, weights = tail(totals, None, level)
    assert weights @ totals[rows] == pytest.approx(by_sorting(totals, level), abs=1e-9)
    if loose := quick_tail(totals, level, despite_ties=True):
        assert loose[1] @ totals[loose[0]] == pytest.approx(by_sorting(totals, level), abs=1e-9)
    if quick := quick_tail(totals, level):
        assert dict(zip(*quick, strict=True)) == pytest.approx(dict(zip(rows, weights, strict=True)))
    else:
        assert len(rows) == len(totals) or np.count_nonzero(totals == totals[rows].min()) > 1


def mixes_of(cells):
    losses, rng = Losses.of_matrix(DenseMatrix(cells)), np.random.default_rng(1)
    return [losses.adjusted(rng.uniform(0, 2, cells.shape[1]), -3.0) for _ in range(5)]


CELLS = np.random.default_rng(0).lognormal(size=(20_011, 6))
SHAPES = {
    "plain": CELLS,
    "narrow, by column": np.asfortranarray(CELLS, dtype=np.float32),
    "tied": np.round(CELLS / 4),
    "sorted": np.sort(CELLS, axis=0),
}


@pytest.mark.parametrize("measure", [TVaR(0.99), XTVaR(0.975)], ids=str)
@pytest.mark.parametrize("shape", SHAPES)
def test_many_mixes_in_one_reading(shape, measure):
    mixes = mixes_of(SHAPES[shape])
    totals = [SHAPES[shape].astype(float) @ mix.factor - 18 for mix in mixes]
    expected = [by_sorting(each, measure.level) - (measure.name == "xtvar") * each.mean() for each in totals]
    assert tail_values(measure, mixes) == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize("sampled_rows", [10.0, 0.01])
def test_a_sample_that_misleads_gives_no_figure(sampled_rows):
    cells = CELLS.copy()
    cells[::48] *= sampled_rows
    assert tail_values(TVaR(0.99), mixes_of(cells)) == [None] * 5


def test_a_ranking_is_shared_only_under_the_same_probabilities():
    cells, ones = np.random.default_rng(0).lognormal(size=(200, 32)), np.ones(32)
    losses, totals = Losses.of_matrix(DenseMatrix(cells)), cells.sum(axis=1)
    halved = losses.reweighted(np.tile([0.01, 0], 100))
    for each, expected in [(losses, totals), (halved, totals[::2]), (losses.adjusted(shift=1.0), totals + 32)]:
        assert TVaR(0.9).value(each, ones) == pytest.approx(by_sorting(expected, 0.9))
