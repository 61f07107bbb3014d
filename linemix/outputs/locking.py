"""One writer at a time in a folder. The system frees the lock of a process that dies, so none is ever stale."""

import os
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from allocation.core.errors import InputError
from linemix.outputs.signals import uninterrupted

LOCK = ".linemix.lock"
#: Seconds. Writing takes well under one, so a run that holds a folder this long has stalled.
_PATIENCE = 60.0
_PAUSE = 0.05


@contextmanager
def alone_in(folders: Iterable[Path]) -> Iterator[None]:
    """Wait for the folders, which can be interrupted, and then hold them for a block, which cannot."""
    # A folder may go by two names, and must not wait for itself.
    distinct = sorted({folder.resolve() for folder in folders})
    deadline = time.monotonic() + _PATIENCE
    while True:
        with uninterrupted(), ExitStack() as held:
            busy = next((folder for folder in distinct if not _take(folder / LOCK, held)), None)
            if busy is None:
                yield
                return
        if time.monotonic() >= deadline:
            raise InputError(
                f"Another run is still writing in {busy}, so nothing was written. Let it finish, or choose another "
                f"place with --out. If there is no such run, delete the file {LOCK} there."
            )
        time.sleep(_PAUSE)


def _take(path: Path, held: ExitStack) -> bool:
    from filelock import FileLock, Timeout

    try:
        held.enter_context(FileLock(path, timeout=0))
    except Timeout:
        return False
    except PermissionError:
        # Another user's lock cannot even be opened. It goes when that run ends.
        if os.path.lexists(path):
            return False
        raise
    held.callback(_remove, path)
    return True


def _remove(path: Path) -> None:
    """While it is still held, which filelock allows for. Windows refuses, and there filelock removes it itself."""
    with suppress(OSError):
        path.unlink()
