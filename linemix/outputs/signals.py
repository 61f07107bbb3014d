"""Short work that Ctrl-C and SIGTERM must not cut in two."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

#: Windows has no SIGHUP, and only Windows has SIGBREAK.
_STOPS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK", "SIGINT") if hasattr(signal, name)]
#: Held during such work. A thread that is about to end the process takes it first.
BUSY = threading.RLock()


@contextmanager
def uninterrupted() -> Iterator[None]:
    """A request to stop takes effect when the block ends, through whatever handler the program had."""
    # Python lets only the main thread set a handler.
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    heard: list[int] = []
    try:
        with BUSY, ExitStack() as handlers:
            for stop in _STOPS:
                # None stands for a handler that was not set from Python, and so could not be put back.
                if (handler := signal.getsignal(stop)) is not None:
                    handlers.callback(signal.signal, stop, handler)
                    signal.signal(stop, lambda number, _: heard.append(number))
            yield
    finally:
        for stop in _STOPS:
            if stop in heard:
                signal.raise_signal(stop)
