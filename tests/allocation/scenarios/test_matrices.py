import tracemalloc

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

from allocation.book import Book
from allocation.measures import parse_measure
from allocation.scenarios.matrices import as_matrix
from allocation.scenarios.matrices.composite import Added, Beside, Mapped
from tests.matrix_checks import assert_same_answers


def mapped(cells, folder):
    np.save(folder / "losses.npy", cells)
    return np.load(folder / "losses.npy", mmap_mode="r")


def by_column(cells):
    return pd.DataFrame({index: column.copy() for index, column in enumerate(cells.T)}, copy=False)


FORMS = {
    "array": lambda cells, _: cells,
    "float32": lambda cells, _: cells.astype(np.float32),
    "integers": lambda cells, _: cells.astype(np.int32),
    "fortran": lambda cells, _: np.asfortranarray(cells),
    "strided": lambda cells, _: np.repeat(cells, 2, axis=1)[:, ::2],
    "memory-mapped": mapped,
    "memory-mapped float32": lambda cells, folder: mapped(cells.astype(np.float32), folder),
    "frame": lambda cells, _: pd.DataFrame(cells),
    "float32 frame": lambda cells, _: pd.DataFrame(cells.astype(np.float32)),
    "frame by column": lambda cells, _: by_column(cells),
    "mixed frame": lambda cells, _: by_column(cells).astype({0: np.float32, 1: np.int64}),
    "frame less a column": lambda cells, _: pd.DataFrame(np.insert(cells, 3, 1, axis=1)).drop(columns=3),
    "arrow frame": lambda cells, _: pd.DataFrame(cells).astype("float64[pyarrow]"),
    "sparse": lambda cells, _: sp.csr_array(cells),
    "sparse frame": lambda cells, _: pd.DataFrame(cells).astype(pd.SparseDtype(float, 0)),
}


def whole_losses(rows, columns, density):
    """Whole numbers, which every type of cell holds exactly."""
    rng = np.random.default_rng(1)
    return (rng.integers(1, 1000, (rows, columns)) * (rng.random((rows, columns)) < density)).astype(np.float64)


@pytest.mark.parametrize("rows", [50, 15_000])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_answers_as_numpy_does(form, rows, tmp_path):
    cells = whole_losses(rows, 20, 0.3)
    assert_same_answers(as_matrix(FORMS[form](cells, tmp_path)), cells)


@pytest.mark.parametrize("first", [np.asarray, sp.csr_array])
@pytest.mark.parametrize("second", [np.asarray, sp.csc_matrix])
def test_composites_answer_as_numpy_does(first, second):
    left, right = np.hsplit(whole_losses(60, 8, 0.3), 2)
    mapping = np.array([[1, 0, 0.5], [0, 0, 0], [0, 2, 0.5], [0, 0, 1]])
    one, other = as_matrix(first(left)), as_matrix(second(right))
    assert_same_answers(Added(one, other), left + right)
    assert_same_answers(Beside(one, other), np.hstack([left, right]))
    assert_same_answers(Mapped(one, second(mapping)), left @ mapping)


@pytest.fixture(scope="module")
def large():
    return whole_losses(40_000, 100, 0.02)


@pytest.mark.parametrize("form", FORMS)
def test_no_form_is_copied_or_made_dense(form, large, tmp_path):
    losses = FORMS[form](large, tmp_path)
    tracemalloc.start()
    try:
        net = Book.from_scenarios(losses, premium=12, expense_ratio=0.1, loss_discount=0.9).net
        parse_measure("tvar 99%").contributions(net, np.ones(100))
        assert net.covariance.shape == (100, 100)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < large.nbytes / 4


def test_float32_is_summed_in_float64():
    cells = np.full((300_000, 2), 0.1, dtype=np.float32)
    assert Book.from_scenarios(cells).losses.mean == pytest.approx(float(np.float32(0.1)), rel=1e-12)


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array])
def test_a_small_spread_on_a_large_mean_survives(form):
    spread = whole_losses(200, 3, 0.5)
    covariance = as_matrix(form(spread + np.array([1e11, 0, 1e10]))).covariance(None)
    assert covariance == pytest.approx(np.cov(spread.T, ddof=0), rel=1e-6)


@pytest.mark.parametrize("shape", [(5003, 7), (4096, 1), (2049, 1024), (30, 3)])
def test_a_tall_matrix_has_the_means_that_numpy_gives(shape):
    cells = np.random.default_rng(0).lognormal(size=shape)
    book = Book.from_scenarios(cells, premium=2)
    assert book.losses.mean == pytest.approx(cells.mean(axis=0), rel=1e-13)
