"""Whole tasks, such as resamples, shared among a Dask cluster's workers."""

import io
import pickle
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, TypeVar

import cloudpickle
import numpy as np

from allocation.core.errors import SolverError
from allocation.core.progress import steps
from allocation.scenarios.matrices.dask import PATIENCE_SECONDS, DaskMatrix
from allocation.scenarios.matrices.dense import DenseMatrix
from allocation.scenarios.matrices.waiting import Watch

T = TypeVar("T")
#: Work that would be over in fewer seconds than this does not repay sending the book.
_WORTH_SENDING = 0.5


class _TooLargeError(Exception):
    pass


class _Whole(cloudpickle.Pickler):  # type: ignore[misc]
    """Sends a matrix that the cluster holds in blocks as one array."""

    def reducer_override(self, each: Any) -> Any:
        if not isinstance(each, DaskMatrix):
            return super().reducer_override(each)
        if not each.travels_whole:
            raise _TooLargeError
        return DenseMatrix, (each.rows(np.arange(each.shape[0])),)


@dataclass
class ClusterWorkers:
    client: Any
    _watch: Watch = field(init=False)

    def __post_init__(self) -> None:
        self._watch = Watch(self.client)

    def share(self, stage: str, task: Callable[[int], T], count: int, each: float) -> dict[int, T]:
        """Whatever the cluster fails to do is left out, to be done at home.

        The book that was sent is lost with the last worker that holds it, and Dask then cancels the tasks.
        """
        found: dict[int, T] = {}
        with suppress(_TooLargeError, pickle.PicklingError, TypeError, SolverError, OSError, CancelledError):
            if each * count < _WORTH_SENDING or not (threads := sum(self.client.nthreads().values())):
                return found
            _Whole(packed := io.BytesIO()).dump(task)
            sent = self.client.scatter([packed.getvalue()], broadcast=True, hash=False, timeout=PATIENCE_SECONDS)[0]
            batches = [list(range(first, count, threads)) for first in range(min(threads, count))]
            for future in steps(stage, [self.client.submit(_run, sent, numbers, pure=False) for numbers in batches]):
                self._watch.wait([future], PATIENCE_SECONDS)
                if future.status == "finished":
                    found |= future.result()
        return found


def _run(packed: bytes, numbers: list[int]) -> dict[int, Any]:
    task = pickle.loads(packed)
    return {number: task(number) for number in numbers}
