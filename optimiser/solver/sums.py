"""A matrix's sums along rows and down columns, with the size of their terms."""

from typing import cast

import numpy as np

from allocation.core.arrays import Block, Floats


class Sums:
    """It keeps the transposes, since making one takes longer than multiplying by it."""

    def __init__(self, matrix: Block) -> None:
        self.magnitudes = cast(Block, abs(matrix))
        self._columns, self._column_magnitudes = matrix.T, self.magnitudes.T

    def row_sizes(self, sizes: Floats) -> Floats:
        """How large each row's terms are together, where the columns have these sizes."""
        return np.asarray(self.magnitudes @ sizes[: self.magnitudes.shape[1]])

    def charges(self, duals: Floats) -> Floats:
        """Two rows: what the duals charge each column, and how large the terms of that are."""
        return np.array([self._columns @ duals, self._column_magnitudes @ np.abs(duals)])
