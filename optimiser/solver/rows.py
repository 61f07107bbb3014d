"""The linear rows of a relaxation at one moment."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from allocation.arrays import Floats, Indices, Sparse
from optimiser.solver.form import Cut, Form, Hinges, Linear, less_columns, resized


@dataclass(frozen=True, eq=False)
class Rows:
    """The form's own, one for each pool of hinges, the extra ones (``row[:-1] @ x <= row[-1]``), and the pieces."""

    form: Form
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
        blocks: list[Sparse] = []
        cuts: list[Floats] = list(self.extra[:, :-1])
        column = self.form.width
        for piece in [*self.pieces, None]:
            if isinstance(piece, Cut):
                cuts.append(piece.row)
                continue
            if cuts:
                blocks.append(_sparse(np.array(cuts)))
                cuts = []
            if piece is not None:
                blocks.append(hinge_rows(piece, column))
                pools[self.pools.index(piece.pool), column : column + len(piece.capacity)] = piece.capacity
                column += len(piece.capacity)
        own = self.form.linear
        blocks = [resized(block, self.width) for block in [own.matrix, _sparse(pools), *blocks]]
        matrix = sp.csr_array(sp.vstack(blocks, format="csr"))
        added = np.zeros(matrix.shape[0] - len(own.upper))
        added[len(self.pools) : len(self.pools) + len(self.extra)] = self.extra[:, -1]
        return Linear(matrix, np.concatenate([own.lower, added - np.inf]), np.concatenate([own.upper, added]))


def hinge_rows(hinges: Hinges, first_column: int) -> Sparse:
    """``rows @ x - u <= 0``, where the hinges' own columns u start at the given one."""
    width = first_column + len(hinges.capacity)
    return less_columns(hinges.rows, np.arange(first_column, width), width)


def _sparse(cells: Floats) -> Sparse:
    """Several times quicker than scipy's own conversion, which goes by way of coordinates."""
    used = cells != 0
    return sp.csr_array((cells[used], used.nonzero()[1], np.append(0, used.sum(axis=1).cumsum())), shape=cells.shape)
