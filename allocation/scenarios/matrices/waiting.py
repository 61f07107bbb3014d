"""Waiting on a Dask cluster for as long as it works, and no longer. Dask itself would wait for ever."""

import time
from dataclasses import dataclass
from typing import Any

import distributed

from allocation.core.deadline import overdue
from allocation.core.errors import SolverError
from allocation.core.wording import figure, listing

_POLL_SECONDS = 0.25
#: Past the time limit, a pause is still given this long: a worker may only be spilling to disk.
_GRACE_SECONDS = 2.0


@dataclass(eq=False)
class Watch:
    """A stall is timed across questions, so a run that carries on after one has failed does not sit it out again."""

    client: Any
    _stalled_since: float | None = None

    def wait(self, futures: list[Any], patience: float) -> None:
        """Return when the futures are done. Give up on a stall after ``patience`` seconds, or at the time limit."""
        pending = futures
        while not _done_soon(pending):
            before, pending = len(pending), [future for future in pending if not future.done()]
            stall = self._stall(pending) if len(pending) == before else None
            if stall is None:
                self._stalled_since = None
                continue
            if self._stalled_since is None:
                self._stalled_since = time.monotonic()
            stalled = time.monotonic() - self._stalled_since
            if overdue() and stalled >= _GRACE_SECONDS:
                raise SolverError(f"The time limit passed with the work at a standstill. {stall}")
            if stalled >= patience:
                raise SolverError(f"The work stood still for {figure(patience)} seconds. {stall}")
        self._stalled_since = None

    def _stall(self, pending: list[Any]) -> str | None:
        """Why the pending tasks cannot go on, and the remedy. None if a worker that they need is running."""
        try:
            assigned = self.client.processing()
            # Some versions of Dask describe only five workers unless asked for all.
            workers = self.client.scheduler_info(n_workers=-1).get("workers", {})
        except OSError:
            return "The Dask scheduler does not answer. Check that it is running, connect, and make the book again."
        if not assigned:
            return "The Dask cluster has no workers. Start some, with linemix installed, and try again."
        ours = {future.key for future in pending}
        paused = [address for address in assigned if workers.get(address, {}).get("status") == "paused"]
        # Until our own tasks are handed out, they wait for those that read the blocks. If nothing at all is handed
        # out, then no running worker may take what is left.
        needed = (
            [address for address, keys in assigned.items() if not ours.isdisjoint(keys)]
            or [address for address, keys in assigned.items() if keys]
            or paused
        )
        if not needed or any(address not in paused for address in needed):
            return None
        return (
            f"The Dask workers that it needs are paused ({listing(needed, most=3)}), as a worker does when short of "
            "memory. Give them more memory, add workers, or use smaller blocks."
        )


def _done_soon(futures: list[Any]) -> bool:
    try:
        if futures:
            distributed.wait(futures, timeout=_POLL_SECONDS)
    except TimeoutError:
        return False
    return True
