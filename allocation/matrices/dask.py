"""A scenario matrix held in blocks of whole rows on a Dask cluster's workers.

Each question is one round trip, with a task for each block that it concerns. The blocks never travel. The scheduler
keeps the recipe for each, so one that is lost with its worker is made again on another.
"""

import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

import distributed
import numpy as np
from dask.core import flatten
from numpy.typing import NDArray

from allocation.arrays import Floats, Indices
from allocation.errors import InputError, LinemixError, SolverError
from allocation.matrices import require_table
from allocation.matrices.cluster import connect
from allocation.matrices.dense import ByRows, DenseMatrix, scatter

#: How long to wait on a cluster that has no workers, in case some are starting.
PATIENCE_SECONDS = 30.0
#: A block's weights travel with its task, and Dask objects to tasks over 10 MB.
_MOST_ROWS = 500_000


class DaskMatrix(ByRows):
    def __init__(self, losses: Any) -> None:
        self._client = connect()
        try:
            array = self._client.persist(_whole_rows(losses))
            held = {future.key: future for future in distributed.futures_of(array)}
            self._blocks = [held[key] for key in flatten(array.__dask_keys__())]
            counts = self._ask(len, ((block,) for block in self._blocks))
        except LinemixError:
            raise
        except Exception as error:
            # The blocks are made by the user's own graph, which may raise anything.
            raise InputError(f"The workers could not load the losses as numbers: {error}") from error
        self._starts = np.concatenate([[0], np.cumsum(counts)])
        self.shape = (int(self._starts[-1]), int(array.shape[1]))
        require_table(self.shape)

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
        parts = self._submit(_scatter, ((block, part, mean) for block, part in self._split(weights)))
        # Each part is lines by lines, so they are added up on the workers.
        while len(parts) > 1:
            parts = self._submit(sum, ((parts[start : start + 8],) for start in range(0, len(parts), 8)))
        return np.asarray(self._gather(parts)[0])

    def _split(self, weights: Floats) -> Iterator[tuple[Any, Floats]]:
        """Each block that has any weight, with its weights. Equal ones travel as one number."""
        for block, part in zip(self._blocks, np.split(weights, self._starts[1:-1]), strict=True):
            if part.any():
                yield block, part[:1] if (part == part[0]).all() else part

    def _locate(self, rows: Indices) -> Iterator[tuple[Any, Indices, Indices]]:
        """Each block that holds some of the rows, their places in ``rows``, and their places in the block."""
        order = np.argsort(rows, kind="stable")
        parts = np.split(order, np.searchsorted(rows[order], self._starts[1:-1]))
        for block, start, places in zip(self._blocks, self._starts[:-1], parts, strict=True):
            if len(places):
                yield block, places, rows[places] - start

    def _ask(self, function: Callable[..., Any], tasks: Iterable[tuple[Any, ...]]) -> list[Any]:
        return self._gather(self._submit(function, tasks))

    def _submit(self, function: Callable[..., Any], tasks: Iterable[tuple[Any, ...]]) -> list[Any]:
        if self._client.status != "running":
            raise SolverError("The Dask cluster that held the losses has closed. Connect, and make the book again.")
        return [self._client.submit(function, *task, pure=False) for task in tasks]

    def _gather(self, futures: list[Any]) -> list[Any]:
        try:
            self._wait(futures)
            return list(self._client.gather(futures))
        except (distributed.KilledWorker, MemoryError) as error:
            raise SolverError(
                "The Dask workers ran out of memory or kept stopping. Give them more memory, or use smaller blocks."
            ) from error
        except (CancelledError, distributed.comm.CommClosedError) as error:
            raise SolverError(
                "The Dask cluster, or the losses on it, were lost. Connect, and make the book again."
            ) from error

    def _wait(self, futures: list[Any]) -> None:
        """Dask itself would wait for ever on a cluster with no workers."""
        last_seen = time.monotonic()
        while futures:
            try:
                distributed.wait(futures, timeout=1)
                return
            except TimeoutError:
                with suppress(OSError):
                    if self._client.nthreads():
                        last_seen = time.monotonic()
            if time.monotonic() - last_seen > PATIENCE_SECONDS:
                raise SolverError("The Dask cluster has no workers. Start some, with linemix installed, and try again.")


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
