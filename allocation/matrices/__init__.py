"""The only code that touches the big scenario matrix."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from allocation.errors import InputError
from allocation.matrices.dense import DenseMatrix
from allocation.matrices.protocol import Matrix
from allocation.matrices.sparse import SparseMatrix


def as_matrix(losses: Any) -> Matrix:
    """Put a user's table of losses behind the protocol, with no copy where its cells are already numbers."""
    if isinstance(losses, Matrix):
        return losses
    if sp.issparse(losses):
        return SparseMatrix(losses)
    try:
        cells = np.asarray(losses)
        if cells.dtype.kind not in "fiu":
            cells = cells.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"The losses must all be numbers, in a table with a column for each line: {error}.") from None
    if cells.ndim == 1:
        cells = cells[:, None]
    if cells.ndim != 2 or not cells.size:
        raise InputError(
            f"The losses need a row for each scenario and a column for each line, not shape {cells.shape}."
        )
    return DenseMatrix(cells)
