"""Work that cannot fit in memory is refused before it starts."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from allocation.core.errors import InputError
from allocation.core.wording import figure

_OWN_GROUPS, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
#: For version 2 of Linux's control groups and then version 1, by controller: the file that holds the cap, and the
#: statistics that count against it. Cached files do not, since the kernel gives them up.
_CAPS = {"": ("memory.max", ("anon", "shmem")), "memory": ("memory.limit_in_bytes", ("total_rss", "total_shmem"))}


def require_memory(cells: int, what: str, remedy: str) -> None:
    """Refuse to make ``cells`` float64 numbers if the machine, or the container, has no room for them."""
    needed, free = 8 * cells, min([psutil.virtual_memory().available, *_room_under_caps()])
    if needed > free:
        raise InputError(
            f"{what} would need {figure(needed / 2**30, 2)} GiB of memory, and {figure(free / 2**30, 2)} GiB is free. "
            f"{remedy}"
        )


def _room_under_caps() -> Iterator[int]:
    """The bytes left in each capped group that holds this process. psutil sees only the whole machine."""
    for controller, folder in _own_groups():
        cap, counted = _CAPS[controller]
        # A group with no cap has no such file, or has "max" in it.
        with suppress(OSError, ValueError):
            most = int((folder / cap).read_text())
            used = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
            yield max(0, most - sum(int(used.get(name, 0)) for name in counted))


def _own_groups() -> Iterator[tuple[str, Path]]:
    """The process's group and those above it. Inside a container, only the topmost may be there to read."""
    with suppress(OSError, ValueError):
        for line in _OWN_GROUPS.read_text().splitlines():
            _, controller, path = line.split(":", 2)
            if controller in _CAPS:
                group = Path(path.lstrip("/"))
                yield from ((controller, _GROUPS / controller / each) for each in (group, *group.parents))
