"""One thread that does all the work, one job at a time. A new job stops the one in hand at its next checkpoint."""

import threading
import time
from collections.abc import Callable

from allocation.core.progress import checkpoint, watched

_POLL = 0.005


class Stopped(BaseException):
    """Not an ``Exception``, so that no part of a run takes it for a failure of its own and carries on."""


def pause(seconds: float) -> None:
    """Leave the processor to others for a while, and stop at once if a new job comes."""
    until = time.monotonic() + seconds
    while time.monotonic() < until:
        checkpoint()
        time.sleep(_POLL)


class Worker:
    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._next: Callable[[], None] | None = None
        self._stop, self._is_closed = False, False
        self._thread = threading.Thread(target=self._work, name="linemix-worker", daemon=True)
        self._thread.start()

    def replace_with(self, job: Callable[[], None] | None) -> None:
        with self._changed:
            self._next, self._stop = job, True
            self._changed.notify()

    def close(self, seconds: float) -> bool:
        """Whether the thread ended in time. It may be inside a solver that cannot be stopped."""
        self._is_closed = True
        self.replace_with(None)
        self._thread.join(seconds)
        return not self._thread.is_alive()

    def _checkpoint(self) -> None:
        if self._stop:
            raise Stopped

    def _work(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._next is not None or self._is_closed)
                job, self._next, self._stop = self._next, None, False
                if job is None or self._is_closed:
                    return
            try:
                with watched(self._checkpoint):
                    job()
            except Stopped:
                pass
