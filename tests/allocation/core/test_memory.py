from types import SimpleNamespace

import pytest

from allocation.core import memory
from allocation.core.errors import InputError
from tests.plans import write

GIB = 2**30
VERSION_1 = {"memory/memory.limit_in_bytes": f"{3 * GIB}\n", "memory/memory.stat": f"total_rss {GIB}\ncache {GIB}\n"}
VERSION_2 = {"a/b/memory.max": "max\n", "a/memory.max": f"{3 * GIB}\n", "a/memory.stat": f"anon {GIB}\nfile {GIB}\n"}


@pytest.mark.parametrize(
    ("files", "free"),
    [
        ({"own": "5:cpu,cpuacct:/box\n4:memory:/box\n", **VERSION_1}, 2),
        ({"own": "0::/a/b\n", **VERSION_2}, 2),
        ({"own": "0::/elsewhere\n", **VERSION_2}, 8),
        ({"own": "0::/\n", "memory.max": str(64 * GIB), "memory.stat": "anon 0\n"}, 8),
        ({}, 8),
    ],
)
def test_the_room_is_the_least_of_the_machines_and_the_containers(files, free, tmp_path, monkeypatch):
    write(tmp_path, files)
    monkeypatch.setattr(memory, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(available=8 * GIB))
    memory.require_memory(free * GIB // 8, "This", "Do less.")
    with pytest.raises(InputError, match=f"and {free} GiB is free. Do less."):
        memory.require_memory(free * GIB // 8 + 1, "This", "Do less.")
