"""The only code that touches the big scenario matrix."""

from typing import Any, cast

import numpy as np
import pandas as pd
import scipy.sparse as sp
from numpy.typing import NDArray

from allocation.core.errors import InputError
from allocation.scenarios.matrices.dense import ColumnMatrix, DenseMatrix
from allocation.scenarios.matrices.protocol import Matrix, require_table
from allocation.scenarios.matrices.sparse import SparseMatrix

#: A table with fewer cells than this is quicker to gather into one array than to read a column at a time.
_SMALL = 1 << 18


def as_matrix(losses: Any) -> Matrix:
    """Put a user's table of losses behind the protocol, with no copy where its cells are already numbers."""
    if hasattr(type(losses), "__dask_graph__"):
        from allocation.scenarios.matrices.dask import DaskMatrix

        return DaskMatrix(losses)
    if isinstance(losses, pd.DataFrame) and losses.size:
        return _of_frame(losses)
    if isinstance(losses, Matrix):
        return losses
    cells: Any = losses if sp.issparse(losses) else _numbers(losses)
    if cells.ndim == 1:
        cells = cells.reshape((-1, 1))
    require_table(cells.shape)
    return SparseMatrix(cells) if sp.issparse(cells) else DenseMatrix(cells)


def _of_frame(frame: pd.DataFrame) -> Matrix:
    if all(isinstance(kind, pd.SparseDtype) and kind.fill_value == 0 for kind in frame.dtypes):
        return SparseMatrix(cast(Any, frame).sparse.to_coo())
    # pandas gives a view of a table that it holds as one array, and a copy of any other.
    top = frame.iloc[:1].to_numpy()
    if top.dtype.kind in "fiu" and np.may_share_memory(top, frame.iloc[:1, 0].to_numpy()):
        return DenseMatrix(frame.to_numpy())
    matrix = ColumnMatrix([_numbers(column, f"The losses of {name}") for name, column in frame.items()])
    return DenseMatrix(matrix.columns(np.arange(frame.shape[1]))) if frame.size < _SMALL else matrix


def _numbers(cells: Any, what: str = "The losses") -> NDArray[Any]:
    """The cells as numbers, with NaN for a blank."""
    try:
        if np.ma.is_masked(cells):
            return np.asarray(cells.astype(np.float64).filled(np.nan))
        numbers = np.asarray(cells)
        if numbers.dtype.kind in "mMc":
            raise TypeError(f"they are {numbers.dtype}")
        if numbers.dtype == object:
            numbers = np.where(pd.isna(numbers), np.nan, numbers)
        return numbers if numbers.dtype.kind in "fiu" else numbers.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must all be numbers, in a table with a column for each line: {error}.") from None
