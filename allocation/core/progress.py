"""Long work says how far it has got to whoever is listening. By default nobody is."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
Listener = Callable[[str, int, int | None], None]

_listener: ContextVar[Listener | None] = ContextVar("linemix_progress", default=None)
_watcher: ContextVar[Callable[[], None] | None] = ContextVar("linemix_checkpoint", default=None)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Send ``(stage, steps done, steps in all or None)`` to the listener for the length of the block."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def watched(watcher: Callable[[], None]) -> Iterator[None]:
    """Call the watcher at each checkpoint in the block. It stops the work by raising an exception."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def checkpoint() -> None:
    """A place where work may be stopped, and that comes too often to announce."""
    if watcher := _watcher.get():
        watcher()


def announce(stage: str, done: int = 0, total: int | None = None) -> None:
    checkpoint()
    if listener := _listener.get():
        listener(stage, done, total)


def steps(stage: str, items: Sequence[T]) -> Iterator[T]:
    """The items, each announced as a step of the stage."""
    for done, item in enumerate(items):
        announce(stage, done, len(items))
        yield item
