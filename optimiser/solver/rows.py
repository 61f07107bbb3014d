"""The linear rows of a relaxation at one moment."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from allocation.core.arrays import Floats, Indices, Sparse
from optimiser.solver.form import ConicForm, Cut, Hinges, Linear

#: Rows as their values, their columns and how many each has. These are far quicker to stack than sparse matrices.
_Block = tuple[Floats, NDArray[np.integer], NDArray[np.integer]]


@dataclass(frozen=True, eq=False)
class Rows:
    """The form's own, one for each pool of hinges, the extra ones (``row[:-1] @ x <= row[-1]``), and the pieces."""

    form: ConicForm
    pools: list[int]
    extra: Floats
    pieces: tuple[Cut | Hinges, ...] = ()

    @cached_property
    def hinges(self) -> list[Hinges]:
        return [piece for piece in self.pieces if isinstance(piece, Hinges)]

    @cached_property
    def width(self) -> int:
        return self.form.width + sum(len(piece.capacity) for piece in self.hinges)

    @property
    def extra_places(self) -> slice:
        first = len(self.form.linear.upper) + len(self.pools)
        return slice(first, first + len(self.extra))

    def pool_place(self, hinges: Hinges) -> int:
        return len(self.form.linear.upper) + self.pools.index(hinges.pool)

    def piece_places(self) -> Indices:
        """Each piece's first row."""
        sizes = [1 if isinstance(piece, Cut) else len(piece.capacity) for piece in self.pieces]
        return np.cumsum([self.extra_places.stop, *sizes], dtype=np.intp)[:-1]

    def widened(self, sizes: Floats) -> Floats:
        """A size for every column, from those of the form's own: a hinge takes its pool's."""
        if not self.hinges:
            return sizes
        return np.concatenate([sizes, *(np.full(len(piece.capacity), sizes[piece.pool]) for piece in self.hinges)])

    @cached_property
    def linear(self) -> Linear:
        pools = np.zeros((len(self.pools), self.width))
        pools[np.arange(len(self.pools)), self.pools] = -1
        blocks: list[_Block] = []
        cuts: list[Floats] = list(self.extra[:, :-1])
        column = self.form.width
        for piece in [*self.pieces, None]:
            if isinstance(piece, Cut):
                cuts.append(piece.row)
                continue
            if cuts:
                blocks.append(_dense_block(np.array(cuts)))
                cuts = []
            if piece is not None:
                blocks.append(_hinge_block(piece, column))
                pools[self.pools.index(piece.pool), column : column + len(piece.capacity)] = piece.capacity
                column += len(piece.capacity)
        own = self.form.linear
        first = own.matrix.data, own.matrix.indices, np.diff(own.matrix.indptr)
        matrix = _stacked([first, _dense_block(pools), *blocks], self.width)
        added = np.zeros(matrix.shape[0] - len(own.upper))
        added[len(self.pools) : len(self.pools) + len(self.extra)] = self.extra[:, -1]
        return Linear(matrix, np.concatenate([own.lower, added - np.inf]), np.concatenate([own.upper, added]))


def hinge_rows(hinges: Hinges, first_column: int) -> Sparse:
    """``rows @ x - u <= 0``, where the hinges' own columns u start at the given one."""
    return _stacked([_hinge_block(hinges, first_column)], first_column + len(hinges.capacity))


def _hinge_block(hinges: Hinges, first_column: int) -> _Block:
    rows = hinges.less_own
    columns = rows.indices.copy()
    columns[rows.indptr[1:] - 1] = first_column + np.arange(len(hinges.capacity))
    return rows.data, columns, np.diff(rows.indptr)


def _dense_block(cells: Floats) -> _Block:
    used = cells != 0
    return cells[used], used.nonzero()[1], used.sum(axis=1)


def _stacked(blocks: list[_Block], width: int) -> Sparse:
    values, columns, lengths = (np.concatenate(each) for each in zip(*blocks, strict=True))
    return sp.csr_array((values, columns, np.append(0, lengths.cumsum())), shape=(len(lengths), width))
