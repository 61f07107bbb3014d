"""Names for the array types that the packages pass about."""

from typing import TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
Sparse: TypeAlias = "sp.csr_array[np.float64]"
Block: TypeAlias = "Floats | Sparse"


def dense(block: Block) -> Floats:
    """A small block of rows as an ordinary array."""
    return block if isinstance(block, np.ndarray) else block.toarray()
