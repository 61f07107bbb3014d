"""When the work in hand should be over, for code that waits on something else. By default there is no such time."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from allocation.core.checks import is_number

_deadline: ContextVar[float] = ContextVar("linemix_deadline", default=math.inf)


@contextmanager
def due_within(seconds: float | None) -> Iterator[None]:
    """Set a deadline for the length of the block. An earlier one stands, and the caller judges a bad limit."""
    due = time.monotonic() + seconds if seconds is not None and is_number(seconds) else math.inf
    token = _deadline.set(min(due, _deadline.get()))
    try:
        yield
    finally:
        _deadline.reset(token)


@dataclass(frozen=True)
class Due:
    """A moment on the monotonic clock. Another machine's differs, so it travels as the seconds that are left."""

    moment: float

    @classmethod
    def within(cls, seconds: float | None) -> "Due":
        """None is never."""
        return cls(math.inf if seconds is None else time.monotonic() + seconds)

    @property
    def left(self) -> float:
        return self.moment - time.monotonic()

    def __reduce__(self) -> tuple[object, tuple[float]]:
        return Due.within, (self.left,)


def overdue() -> bool:
    return time.monotonic() >= _deadline.get()
