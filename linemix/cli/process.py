"""The command line as a process: its streams, Ctrl-C, and whatever no command caught."""

import atexit
import gc
import io
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import typer
from typer.core import TyperGroup

from linemix.cli.frame import OWN_PROCESS, fail
from linemix.outputs.signals import BUSY

INTERRUPTED = 130
#: Seconds that a command gets to tidy up after Ctrl-C.
_GRACE = 1.0
#: Typer does not export its class of usage errors.
_UsageError: Any = typer.BadParameter.__base__
_interrupted, _succeeded = threading.Event(), threading.Event()


class Commands(TyperGroup):
    """Slips on the command line, and faults of our own, end as any other error does."""

    def main(self, args: Sequence[str] | None = None, *more: Any, **options: Any) -> Any:
        as_json = "--json" in (sys.argv[1:] if args is None else args)
        try:
            code = super().main(args, *more, **{**options, "standalone_mode": False})
        except _UsageError as error:
            if not as_json:
                error.show()
            code = fail(True, "input", error.format_message()) if as_json else error.exit_code
        except Exception as error:
            if os.environ.get("LINEMIX_TRACEBACK"):
                raise
            # Ctrl-C inside a compiled library can come out as an error of that library's.
            code = INTERRUPTED if _interrupted.is_set() else fail(as_json, "internal", _apology(error))
        if not code:
            _succeeded.set()
        sys.exit(code or 0)


def _apology(error: Exception) -> str:
    return (
        f"linemix met a fault of its own ({type(error).__name__}: {error}). Please report it. "
        "Set the environment variable LINEMIX_TRACEBACK=1 and run again to see where it arose."
    )


def tune_process() -> None:
    """Settings that only a process of our own may change."""
    # Cores do more on whole resamples than on one product. A sum's last digit then never depends on their number.
    for library in ("OPENBLAS", "MKL", "OMP"):
        os.environ.setdefault(f"{library}_NUM_THREADS", os.environ.get("OMP_NUM_THREADS", "1"))
    # Importing makes many objects and little garbage.
    gc.set_threshold(100_000, 20, 20)
    atexit.register(_leave)
    OWN_PROCESS.set()


def _leave() -> None:
    """After every library has tidied up. Python would now free each object in turn, where the system frees them all."""
    gc.freeze()
    if _succeeded.is_set():
        # A stream that cannot be flushed is left for Python to report.
        with suppress(OSError, ValueError, AttributeError):
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(0)


def forgive_unprintable() -> None:
    """A name that the code page lacks is shown as an escape, rather than stopping the command."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def watch_for_interrupt() -> None:
    """Python hears Ctrl-C only between its own steps, so a thread ends the process if a solver does not return."""
    listener, ringer = socket.socketpair()
    ringer.setblocking(False)
    signal.set_wakeup_fd(ringer.fileno(), warn_on_full_buffer=False)

    def watch() -> None:
        with listener, ringer:
            while signal.SIGINT not in listener.recv(16):
                pass
            _interrupted.set()
            time.sleep(_GRACE)
            BUSY.acquire()  # Files that are being written are finished first.
            if sys.stderr.isatty():
                os.write(sys.stderr.fileno(), b"\x1b[?25h\n")  # The progress line hides the cursor.
            os._exit(INTERRUPTED)

    threading.Thread(target=watch, daemon=True).start()
