"""The linear rows of a relaxation at one moment."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from allocation.core.arrays import Floats, Indices
from optimiser.solver.entries import Entries
from optimiser.solver.form import ConicForm, Cut, Hinges, Linear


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
    def entries(self) -> Entries:
        pools = np.zeros((len(self.pools), self.width))
        pools[np.arange(len(self.pools)), self.pools] = -1
        blocks: list[Entries] = []
        cuts: list[Floats] = list(self.extra[:, :-1])
        column = self.form.width
        for piece in [*self.pieces, None]:
            if isinstance(piece, Cut):
                cuts.append(piece.row)
                continue
            if cuts:
                blocks.append(Entries.of_cells(np.array(cuts)))
                cuts = []
            if piece is not None:
                blocks.append(piece.entries(column))
                pools[self.pools.index(piece.pool), column : column + len(piece.capacity)] = piece.capacity
                column += len(piece.capacity)
        return Entries.stacked([self.form.linear.entries, Entries.of_cells(pools), *blocks])

    @cached_property
    def linear(self) -> Linear:
        own = self.form.linear
        added = np.zeros(len(self.entries.lengths) - len(own.upper))
        added[len(self.pools) : len(self.pools) + len(self.extra)] = self.extra[:, -1]
        lower, upper = np.concatenate([own.lower, added - np.inf]), np.concatenate([own.upper, added])
        return Linear(self.entries, self.width, lower, upper)
