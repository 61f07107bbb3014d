"""Each column's own spread and high quantile, read from the scenarios a block at a time."""

import math
from collections.abc import Iterator

import numpy as np

from allocation.core.arrays import Block, Floats, Indices, Sparse
from allocation.scenarios.losses import MASS_SLACK, Losses
from allocation.scenarios.matrices.dense import CACHED_CELLS

#: About how many stored cells are in hand at once: 8 MB, which also keeps the trips to a cluster few.
_BLOCK_CELLS = 1 << 20


def stored_cells(losses: Losses) -> float:
    """About how many cells a pass would read, judged from a few rows. The zeros of a sparse matrix do not count."""
    rows = np.unique(np.linspace(0, losses.count - 1, 64).astype(np.intp))
    return max(1.0, losses.scenarios.rows(rows).size / len(rows)) * losses.count


def sd_and_quantile(losses: Losses, level: float) -> tuple[Floats, Floats]:
    """Each column's standard deviation, and the smallest x with ``Pr(X <= x) >= level``."""
    width = len(losses.mean)
    if losses.held_by_column and losses.probability is None:
        return _by_column(losses, level)
    # The tails are held while the rows go by. In a wide sparse matrix they may be most of its cells, so the columns
    # are then taken in several passes.
    held = min(stored_cells(losses), (1 - level) * losses.count * width)
    step = math.ceil(width / math.ceil(held / _BLOCK_CELLS))
    parts = [_scan(losses, slice(start, start + step), level) for start in range(0, width, step)]
    return np.concatenate([sd for sd, _ in parts]), np.concatenate([quantile for _, quantile in parts])


def _by_column(losses: Losses, level: float) -> tuple[Floats, Floats]:
    """For equally likely scenarios, where whole columns are quick to read."""
    count, lines = losses.count, np.arange(len(losses.mean))
    place = max(0, count - 1 - math.floor((1 - level + MASS_SLACK) * count))
    sd, quantile = np.empty(len(lines)), np.empty(len(lines))
    for some in np.array_split(lines, min(len(lines), math.ceil(count * len(lines) / CACHED_CELLS))):
        cells = losses.scenarios.columns(some).T * losses.factor[some, None]
        cells.partition(place)
        quantile[some] = cells[:, place]
        cells -= (losses.mean - losses.shift)[some, None]
        sd[some] = np.sqrt(np.einsum("ls,ls->l", cells, cells) / count)
    return sd, quantile + losses.shift


def _scan(losses: Losses, columns: slice, level: float) -> tuple[Floats, Floats]:
    probability, centre = losses.probabilities(), (losses.mean - losses.shift)[columns]
    variance, tails = np.zeros(len(centre)), _Tails(len(centre), 1 - level)
    for rows in _blocks(losses, probability):
        block: Block = losses.unshifted_rows(rows)[:, columns]
        chances = probability[rows]
        if isinstance(block, np.ndarray):
            row, column = np.divmod(np.flatnonzero(block > tails.floor), len(centre))
            tails.add(column, block[row, column], chances[row])
            deviations = block - centre
            variance += chances @ np.square(deviations, out=deviations)
        else:
            column, value, chance = _entries(block, chances)
            high = value > tails.floor[column]
            tails.add(column[high], value[high], chance[high])
            variance += np.bincount(column, chance * (value - centre[column]) ** 2, len(centre))
    tails.prune()
    return np.sqrt(variance), tails.floor + losses.shift[columns]


def _blocks(losses: Losses, probability: Floats) -> Iterator[Indices]:
    """The rows that can happen. Blocks come in a fixed shuffle: in sorted years, each would beat all before it."""
    possible = np.flatnonzero(probability)
    step = max(1, int(_BLOCK_CELLS * losses.count / stored_cells(losses)))
    for start in np.random.default_rng(0).permutation(np.arange(0, len(possible), step)):
        yield possible[start : start + step]


def _entries(block: Sparse, chances: Floats) -> tuple[Indices, Floats, Floats]:
    """The column, value and probability of each stored cell, and of one more that stands for a column's zeros."""
    if not block.has_canonical_format:
        block.sum_duplicates()
    height, width = block.shape
    column, chance = block.indices.astype(np.intp), np.repeat(chances, np.diff(block.indptr))
    with_zeros = np.flatnonzero(np.bincount(column, minlength=width) < height)
    of_zero = np.maximum(chances.sum() - np.bincount(column, chance, width)[with_zeros], 0)
    return (
        np.concatenate([column, with_zeros]),
        np.concatenate([block.data, np.zeros(len(with_zeros))]),
        np.concatenate([chance, of_zero]),
    )


class _Tails:
    """Each column's worst values so far. ``floor`` is the quantile among them, so nothing under it can matter."""

    def __init__(self, width: int, mass: float) -> None:
        self.floor = np.full(width, -np.inf)
        self._mass = mass + MASS_SLACK
        self._parts: list[tuple[Indices, Floats, Floats]] = []
        self._kept = self._added = 0

    def add(self, column: Indices, value: Floats, chance: Floats) -> None:
        self._parts.append((column, value, chance))
        self._added += len(column)
        if self._added > max(self._kept, _BLOCK_CELLS // 8):
            self.prune()

    def prune(self) -> None:
        column, value, chance = (np.concatenate(part) for part in zip(*self._parts, strict=True))
        # numpy sorts narrow integers by radix, which is several times faster.
        order = np.argsort(column.astype(np.min_scalar_type(len(self.floor))), kind="stable")
        ends = np.cumsum(np.bincount(column, minlength=len(self.floor)))
        worst = []
        for place, own in enumerate(np.split(order, ends[:-1])):
            ranked = own[np.argsort(-value[own])]
            reached = int(np.searchsorted(np.cumsum(chance[ranked]), self._mass, side="right"))
            if reached < len(ranked):
                self.floor[place] = value[ranked[reached]]
            worst.append(ranked[: reached + 1])
        kept = np.concatenate(worst)
        self._parts = [(column[kept], value[kept], chance[kept])]
        self._kept, self._added = len(kept), 0
