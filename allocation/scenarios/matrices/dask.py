"""A scenario matrix held in blocks of whole rows on a Dask cluster's workers.

Each question is one round trip, with a task for each block that it concerns. The blocks never travel. The scheduler
keeps the recipe for each, so one that is lost with its worker is made again on another. A block is
fingerprinted whenever it is made, and each task compares that with the first, so a changed block is never used.
"""

import zlib
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from typing import Any, NamedTuple

import dask
import distributed
import numpy as np
from numpy.typing import NDArray

from allocation.core.arrays import Floats, Indices
from allocation.core.errors import InputError, LinemixError, SolverError
from allocation.scenarios.matrices.cluster import connect
from allocation.scenarios.matrices.dense import ByRows, DenseMatrix, row_blocks, scatter
from allocation.scenarios.matrices.protocol import require_table
from allocation.scenarios.matrices.waiting import Watch

#: How long to wait on a cluster whose workers are missing or paused, in case they are starting or spilling to disk.
PATIENCE_SECONDS = 30.0
#: A block's weights travel with its task, and Dask objects to tasks over 10 MB.
_MOST_ROWS = 500_000
#: For whole tasks, each of a worker's threads gets its own copy of a matrix of up to this many cells.
_MOST_CELLS_SENT = 30_000_000


class _Block(NamedTuple):
    """The future of a block's cells and fingerprint as last made, and the fingerprint that it had at first."""

    future: Any
    fingerprint: str


class DaskMatrix(ByRows):
    def __init__(self, losses: Any) -> None:
        self._client = connect()
        self._watch = Watch(self._client)
        try:
            array = _whole_rows(losses)
            # Keys of their own keep these blocks apart from those that an earlier book read from the same source.
            load = dask.delayed(_fingerprinted, pure=False)
            futures = self._client.compute([load(block) for block in array.to_delayed().ravel()])
            loaded = self._gather(self._submit(_length_and_fingerprint, ((future,) for future in futures)))
        except LinemixError:
            raise
        except Exception as error:
            # The blocks are made by the user's own graph, which may raise anything.
            raise InputError(f"The workers could not load the losses as numbers: {error}") from error
        counts, fingerprints = zip(*loaded, strict=True)
        self._blocks = [_Block(*each) for each in zip(futures, fingerprints, strict=True)]
        self._starts = np.concatenate([[0], np.cumsum(counts)])
        self.shape = (int(self._starts[-1]), int(array.shape[1]))
        require_table(self.shape)

    @property
    def travels_whole(self) -> bool:
        """Whether it is small enough to go with a task, such as a resample. If not, its passes are what is shared."""
        return self.shape[0] * self.shape[1] <= _MOST_CELLS_SENT

    def totals(self, amounts: Floats) -> Floats:
        return np.concatenate(self._ask(_totals, ((block, amounts) for block in self._blocks)))

    def weighted_sum(self, weights: Floats, rows: Indices | None = None) -> Floats:
        tasks: Iterable[tuple[Any, ...]]
        if rows is None:
            tasks = ((block, part, None) for block, part in self._split(weights))
        else:
            tasks = ((block, weights[places], local) for block, places, local in self._locate(rows))
        return sum(self._ask(_weighted_sum, tasks), np.zeros(self.shape[1]))

    def rows(self, rows: Indices) -> Floats:
        located = list(self._locate(rows))
        chosen = np.empty((len(rows), self.shape[1]))
        parts = self._ask(_rows, ((block, local) for block, _, local in located))
        for (_, places, _), part in zip(located, parts, strict=True):
            chosen[places] = part
        return chosen

    def columns(self, columns: Indices) -> Floats:
        return np.concatenate(self._ask(_columns, ((block, columns) for block in self._blocks)))

    def _scatter(self, weights: Floats, mean: Floats) -> Floats:
        parts = self._on_blocks(_scatter, ((block, part, mean) for block, part in self._split(weights)))
        # Each part is lines by lines, so they are added up on the workers.
        while len(parts) > 1:
            parts = self._submit(sum, ((parts[start : start + 8],) for start in range(0, len(parts), 8)))
        return np.asarray(self._gather(parts)[0])

    def _split(self, weights: Floats) -> Iterator[tuple[_Block, Floats]]:
        """Each block that has any weight, with its weights. Equal ones travel as one number."""
        for block, part in zip(self._blocks, np.split(weights, self._starts[1:-1]), strict=True):
            if part.any():
                yield block, part[:1] if (part == part[0]).all() else part

    def _locate(self, rows: Indices) -> Iterator[tuple[_Block, Indices, Indices]]:
        """Each block that holds some of the rows, their places in ``rows``, and their places in the block."""
        order = np.argsort(rows, kind="stable")
        parts = np.split(order, np.searchsorted(rows[order], self._starts[1:-1]))
        for block, start, places in zip(self._blocks, self._starts[:-1], parts, strict=True):
            if len(places):
                yield block, places, rows[places] - start

    def _ask(self, function: Callable[..., Any], tasks: Iterable[tuple[Any, ...]]) -> list[Any]:
        return self._gather(self._on_blocks(function, tasks))

    def _on_blocks(self, function: Callable[..., Any], tasks: Iterable[tuple[Any, ...]]) -> list[Any]:
        """Each task is a block and the function's other arguments."""
        return self._submit(_if_unchanged, ((*block, function, *others) for block, *others in tasks))

    def _submit(self, function: Callable[..., Any], tasks: Iterable[tuple[Any, ...]]) -> list[Any]:
        if self._client.status != "running":
            raise SolverError("The Dask cluster that held the losses has closed. Connect, and make the book again.")
        return [self._client.submit(function, *task, pure=False) for task in tasks]

    def _gather(self, futures: list[Any]) -> list[Any]:
        try:
            self._watch.wait(futures, PATIENCE_SECONDS)
            return list(self._client.gather(futures))
        except (distributed.KilledWorker, MemoryError) as error:
            raise SolverError(
                "The Dask workers ran out of memory or kept stopping. Give them more memory, or use smaller blocks."
            ) from error
        except (CancelledError, distributed.comm.CommClosedError) as error:
            raise SolverError(
                "The Dask cluster, or the losses on it, were lost. Connect, and make the book again."
            ) from error


def _whole_rows(losses: Any) -> Any:
    """A Dask array of numbers, in blocks that each hold whole rows."""
    if hasattr(losses, "to_dask_array"):
        frame = losses.to_frame() if losses.ndim == 1 else losses
        for name, kind in frame.dtypes.items():
            if kind.kind not in "fiu":
                raise InputError(f"The losses of {name} must all be numbers, but the column is of type {kind}.")
        plain = all(isinstance(kind, np.dtype) for kind in frame.dtypes)
        return (frame if plain else frame.astype(np.float64)).to_dask_array()
    array = losses[:, None] if losses.ndim == 1 else losses
    require_table(array.shape)
    if array.dtype.kind not in "fiu":
        raise InputError(f"The losses must all be numbers, but the array is of type {array.dtype}.")
    if array.numblocks[1] > 1:
        array = array.rechunk({1: -1} if np.isnan(array.shape[0]) else {0: "auto", 1: -1})
    return array.rechunk({0: _MOST_ROWS}) if max(array.chunks[0]) > _MOST_ROWS else array


def _fingerprinted(block: NDArray[Any]) -> tuple[NDArray[Any], str]:
    """The checksum runs along the rows, so it is the same however the cells lie in memory."""
    checksum = 0
    for rows in row_blocks(len(block), max(1, block.shape[1])):
        checksum = zlib.crc32(np.ascontiguousarray(block[rows]).data, checksum)
    return block, f"{block.shape} {block.dtype} {checksum:08x}"


def _length_and_fingerprint(made: tuple[NDArray[Any], str]) -> tuple[int, str]:
    block, fingerprint = made
    return len(block), fingerprint


def _if_unchanged(made: tuple[NDArray[Any], str], first: str, function: Callable[..., Any], *others: Any) -> Any:
    block, fingerprint = made
    if fingerprint != first:
        raise InputError(
            "Part of the losses was lost with its Dask worker, and was not the same when read again. Either a file has "
            "changed, or the losses are drawn at random with no seed. Keep the source fixed, and make the book again."
        )
    return function(block, *others)


def _totals(block: NDArray[Any], amounts: Floats) -> Floats:
    return DenseMatrix(block).totals(amounts)


def _weighted_sum(block: NDArray[Any], weights: Floats, rows: Indices | None) -> Floats:
    with np.errstate(invalid="ignore", over="ignore"):
        return DenseMatrix(block).weighted_sum(weights * np.ones(len(block if rows is None else rows)), rows)


def _rows(block: NDArray[Any], rows: Indices) -> NDArray[Any]:
    return block[rows]


def _columns(block: NDArray[Any], columns: Indices) -> Floats:
    return DenseMatrix(block).columns(columns)


def _scatter(block: NDArray[Any], weights: Floats, mean: Floats) -> Floats:
    return scatter(DenseMatrix(block).rows, weights * np.ones(len(block)), mean)
