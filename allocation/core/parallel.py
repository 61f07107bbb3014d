"""Independent tasks, shared among cores or a Dask cluster's workers. By default they run one after another, here.

A task's answer depends only on its number, so the figures are the same however the tasks are shared out.
"""

import gc
import math
import multiprocessing
import os
import signal
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import partial
from multiprocessing.connection import Connection
from typing import Any, Protocol, TypeVar, cast

import psutil

from allocation.core.progress import announce, listening, watched

T = TypeVar("T")
#: Work that would be over in fewer seconds than this does not repay starting another process.
_WORTH_A_PROCESS = 0.15
_MOST_PROCESSES = 8


class Workers(Protocol):
    def share(self, stage: str, task: Callable[[int], T], count: int, each: float) -> dict[int, T]:
        """Answers by number, for any of the tasks. ``each`` is about how many seconds one takes."""


_workers: ContextVar[Workers | None] = ContextVar("linemix_workers", default=None)


@contextmanager
def working_on(workers: Workers | None) -> Iterator[None]:
    token = _workers.set(workers)
    try:
        yield
    finally:
        _workers.reset(token)


def spread(stage: str, task: Callable[[int], T], count: int, *, slow: bool = False, together: int = 1) -> list[T]:
    """The answers to tasks 0 to ``count - 1``, in order. They must change nothing, and their answers must pickle.

    Unless they are known to be ``slow``, the first is timed alone, which also does any work that they all share.
    Tasks that are cheaper side by side are dealt out so many ``together``, and each such run is taken to be slow.
    """
    runs = [range(first, min(first + together, count)) for first in range(0, count, together)]
    answers = _shared_out(stage, partial(_run, task, runs), len(runs), slow or together > 1)
    return [answer for run in answers for answer in run]


def _run(task: Callable[[int], T], runs: list[range], place: int) -> list[T]:
    answers = []
    for number in runs[place]:
        answers.append(task(number))
        # A task leaves large arrays in cycles. Freed now, their memory serves the next one, and is still in the cache.
        gc.collect(0)
    return answers


def _shared_out(stage: str, task: Callable[[int], T], count: int, slow: bool) -> list[T]:
    workers, found = _workers.get(), dict[int, T]()
    if workers is not None and count > 1:
        announce(stage, 0, count)
        began, skipped = time.monotonic(), int(not slow)
        found = {} if slow else {0: task(0)}
        each = math.inf if slow else time.monotonic() - began
        with working_on(None):
            shared = workers.share(stage, _Later(task, skipped), count - skipped, each)
        found |= {number + skipped: answer for number, answer in shared.items()}
    # A task that failed elsewhere, or whose process was lost, is done here, where any error can be raised.
    for number in range(count):
        if number not in found:
            announce(stage, len(found), count)
            found[number] = task(number)
    return [found[number] for number in range(count)]


def on_a_cluster() -> bool:
    return not isinstance(_workers.get(), Cores | None)


def offered(stage: str, task: Callable[[int], T], count: int) -> dict[int, T]:
    """The answers, by number, to whichever tasks a cluster has done. For work that is quicker in one piece at home."""
    workers = _workers.get()
    if workers is None or not (on_a_cluster() and count):
        return {}
    with working_on(None):
        return workers.share(stage, task, count, math.inf)


@contextmanager
def aside(stage: str, work: Callable[[], T]) -> Iterator[Callable[[], T]]:
    """Begin some work on another core while the block goes on, and give the function that fetches its answer.

    The work must change nothing. Where there is no other core, or it fails there, that function does it here.
    """
    workers = _workers.get()
    if not isinstance(workers, Cores):
        yield work
        return
    with workers.forked(lambda _: work(), range(1), workers.spare(2)) as (_, started):

        def fetch() -> T:
            announce(stage)
            found = _gathered(started)
            return cast(T, found[0]) if found else work()

        yield fetch


@dataclass(frozen=True)
class _Later:
    task: Callable[[int], Any]
    skipped: int

    def __call__(self, number: int) -> Any:
        return self.task(number + self.skipped)


@dataclass
class Cores:
    """Forked processes, which share the book's memory. Only Linux forks safely, and only in a process of our own.

    ``chores`` are done here once, while the other processes get on with the tasks. ``before_forking`` stops any
    threads that a forked process would wait for in vain.
    """

    most: int = _MOST_PROCESSES
    chores: list[Callable[[], object]] = field(default_factory=list)
    before_forking: Callable[[], None] = lambda: None
    _awaited: list[Connection] = field(default_factory=list)

    def spare(self, count: int) -> int:
        """How many more processes could share this many tasks."""
        # A Dask client lives in threads that cannot be stopped.
        if sys.platform != "linux" or "distributed" in sys.modules:
            return 0
        # At worst, each comes to need as much memory as this process has.
        room = psutil.virtual_memory().available // psutil.Process().memory_info().rss
        return min(self._idle, count - 1, room - 1)

    def share(self, stage: str, task: Callable[[int], T], count: int, each: float) -> dict[int, T]:
        found: dict[int, T] = {}
        # Work that was set aside keeps its core. Until it is done, these tasks may have no other.
        while len(found) < count and self._busy and self._idle < 1:
            self._do_chores()
            announce(stage, len(found), count)
            found[len(found)] = task(len(found))
        done = len(found)
        if done == count or each * (count - done) < _WORTH_A_PROCESS:
            return found
        with self.forked(task, range(done, count), self.spare(count - done)) as (queue, started):
            if not started:
                return found
            self._do_chores()
            for number in queue:
                announce(stage, number, count)
                found[number] = task(number)
            return found | _gathered(started)

    @property
    def _idle(self) -> int:
        """How many cores have no work, beside this process's own."""
        return min(self.most, len(os.sched_getaffinity(0))) - 1 - self._busy

    @property
    def _busy(self) -> int:
        """How many other processes have yet to answer."""
        return sum(not (answers.closed or answers.poll()) for answers in self._awaited)

    def _do_chores(self) -> None:
        while self.chores:
            self.chores.pop()()

    @contextmanager
    def forked(
        self, task: Callable[[int], Any], tasks: range, helpers: int
    ) -> Iterator[tuple[Iterable[int], list[Connection]]]:
        """The tasks not yet taken, and where each helper that could be started will answer."""
        if helpers < 1:
            yield (), []
            return
        self.before_forking()
        context, started = multiprocessing.get_context("fork"), []
        try:
            numbers: Iterable[int] = ()
            # A sandbox may allow no locks between processes, or no more processes.
            with suppress(OSError):
                numbers = _Queue(context.Value("q", tasks.start), tasks.stop)
                for _ in range(helpers):
                    answers, sender = context.Pipe(duplex=False)
                    arguments = task, numbers, (answers, sender), os.getpid()
                    process = context.Process(target=_help, args=arguments, daemon=True)
                    with sender:
                        process.start()
                    started.append((process, answers))
                    self._awaited.append(answers)
            yield numbers, [answers for _, answers in started]
        finally:
            for process, answers in started:
                process.kill()
                process.join()
                answers.close()
            self._awaited = [answers for answers in self._awaited if not answers.closed]


def _gathered(helpers: list[Connection]) -> dict[int, Any]:
    found: dict[int, Any] = {}
    for answers in helpers:
        with answers, suppress(EOFError, OSError):
            found |= answers.recv()
    return found


@dataclass(frozen=True)
class _Queue:
    """The tasks' numbers, each given to whichever process asks first."""

    taken: Any
    count: int

    def __iter__(self) -> Iterator[int]:
        # A process that is killed while it holds the lock must not hold up the rest.
        while self.taken.get_lock().acquire(timeout=5):
            number = self.taken.value
            self.taken.value += 1
            self.taken.get_lock().release()
            if number >= self.count:
                return
            yield number


def _help(task: Callable[[int], Any], queue: Iterable[int], pipe: tuple[Connection, Connection], parent: int) -> None:
    # While the parent's end is open here, sending to a parent that has gone would wait for ever.
    answers, sender = pipe
    answers.close()
    # Ctrl-C is the parent's to hear. It then ends this process.
    signal.set_wakeup_fd(-1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def end_if_orphaned() -> None:
        if os.getppid() != parent:
            os._exit(0)

    found = {}
    with listening(None), watched(end_if_orphaned), working_on(None), suppress(Exception):
        for number in queue:
            end_if_orphaned()
            found[number] = task(number)
    with suppress(Exception):
        end_if_orphaned()
        sender.send(found)
    # The parent's streams and exit handlers are not this process's to flush or to run.
    os._exit(0)
