"""The latest products of a scenario matrix, so that no mix's totals are worked out twice running."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from allocation.core.arrays import Floats
from allocation.scenarios.matrices.protocol import Matrix

#: Enough for today's mix, an optimum, and a solve that starts from it.
_MOST_KEPT = 4
#: What is kept is at most an eighth of a dense matrix, and past the first product at most this many figures.
_MOST_FIGURES = 1 << 20


class Products:
    """A product is reused only for exactly the same amounts, so what is kept can change no figure.

    Premiums, probabilities and loss ratios leave the product as it is: stresses, folds and resamples share it.
    """

    def __init__(self, matrix: Matrix | None = None) -> None:
        self.matrix = matrix
        self._kept: dict[bytes, tuple[Floats, dict[Hashable, Any]]] = {}

    def __reduce__(self) -> tuple[type["Products"], tuple[Matrix | None]]:
        return Products, (self.matrix,)

    def of(self, amounts: Floats) -> Floats:
        """``matrix @ amounts``. It is shared, so must not be written to."""
        assert self.matrix is not None
        count, width = self.matrix.shape
        room = min(_MOST_KEPT, width // 8, max(1, _MOST_FIGURES // count))
        if amounts.ndim > 1 or not room:
            return self.matrix.totals(amounts)
        # Another thread may be reading the old dictionary, so it is replaced and never changed.
        key, kept = np.asarray(amounts, dtype=np.float64).tobytes(), dict(self._kept)
        known = kept.pop(key, None)
        if len(kept) == room:
            del kept[next(iter(kept))]
            self._kept = kept
        if known is None:
            known = self.matrix.totals(amounts), {}
        self._kept = {**kept, key: known}
        return known[0]

    def notes_on(self, product: Floats) -> dict[Hashable, Any]:
        """Somewhere to put what has been worked out from a product. It lasts for as long as the product is kept."""
        return next((notes for each, notes in self._kept.values() if each is product), {})
