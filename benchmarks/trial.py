"""One solver on one problem, in a process of its own: ``python -m benchmarks.trial FOLDER``.

The folder holds the request and the data, and gets the answer.
"""

import gc
import json
import statistics
import sys
import time
from collections.abc import Callable
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from benchmarks.peers import PEERS, Given
from benchmarks.problems import OURS, PROBLEMS, Data, Problem, load

#: A quick solver is run again, up to this many times or seconds, and its median counts.
_RUNS, _SECONDS = 15, 2.0
_PACKAGES = {"pass": "numpy", "textbook": "highspy", "cvqp-quick": "cvqp", "cvqp-tight": "cvqp"}


def _prepared(name: str, problem: Problem, data: Data, given: Given) -> Callable[[], tuple[Any, float | None]]:
    if name != OURS:
        return lambda: (PEERS[name](problem, data, given), None)
    from benchmarks.ours import prepared

    return prepared(problem, data)


def _seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def _peak_bytes() -> int:
    """The most memory that this process has held. On Linux, getrusage would count the parent's too."""
    if sys.platform == "linux":
        status = Path("/proc/self/status").read_text()
        return 1024 * int(status.split("VmHWM:")[1].split()[0])
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def main(folder: Path) -> None:
    request = json.loads((folder / "request.json").read_text())
    name, problem = request["solver"], PROBLEMS[request["problem"]]
    small = problem.warm_up()
    _prepared(name, small, load(small, folder / "warm-up"), Given(request["warm_up_limit"], None))()
    data, given = load(problem, folder / "data"), Given(request["risk_limit"], request["profit"])
    gc.collect()

    times: list[float] = []
    solves: list[float] = []
    before = psutil.Process().memory_info().rss
    (folder / "started").touch()
    while len(times) < _RUNS and sum(times) < _SECONDS:
        # Each run has a new book, so that none gains by what the last one worked out.
        solve = _prepared(name, problem, data, given)
        start = time.perf_counter()
        scale, gap = solve()
        times.append(time.perf_counter() - start)
        if len(times) == 1:
            peak = _peak_bytes()
        if name == OURS and problem.in_solves:
            solves.append(times[-1] / _seconds(_prepared(name, PROBLEMS["plan"], data, given)))
    answer = {
        "seconds": statistics.median(times),
        "peak_bytes": peak,
        "extra_bytes": max(0, peak - before),
        "gap": gap,
        "version": metadata.version(_PACKAGES.get(name, name)),
        "scale": None if scale is None else np.asarray(scale).tolist(),
    }
    if solves:
        answer["solves"] = statistics.median(solves)
    if name == OURS and "pass" in problem.solvers:
        from benchmarks.ours import products

        answer["products"] = products(_prepared(name, problem, data, given))
    (folder / "answer.json").write_text(json.dumps(answer))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
