"""Time the whole of ``linemix run`` beside release 1, from the files on disk to the report.

    python -m benchmarks.commands [--jobs NAME ...] [--repeats 3]

Release 1 is taken from this clone's history, and runs on the same libraries. Both are given the same plan, with the
same number of folds and resamples. They take turns, and the best time of each counts.
"""

import argparse
import io
import json
import os
import resource
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from benchmarks import books

ROOT, RELEASE_1 = Path(__file__).parents[1], "e21997e"
PACKAGES = ("allocation", "optimiser", "frontiers", "linemix")
FULL_COUNTS = {"folds": 10, "resamples": 100}
_PLAN = """risk = "tvar 99%"
cost_of_capital = 0.1

[book]
lines = "lines.csv"
scenarios = "losses.parquet"

[[limit]]
on = "premium"
min = "current"
max = "current"

[[limit]]
on = "change"
min = -0.75
max = 1.0

[[limit]]
on = "risk"
max = "60% of current"
"""


def synthetic(scenarios: int, lines: int) -> Callable[[Path, Path], None]:
    def write(folder: Path, _: Path) -> None:
        premium, losses = books.book(scenarios, lines)
        names = [f"Line {number}" for number in range(1, lines + 1)]
        pd.DataFrame(losses, columns=names).to_parquet(folder / "losses.parquet")
        pd.DataFrame({"line": names, "premium": premium}).to_csv(folder / "lines.csv", index=False)
        (folder / "plan.toml").write_text(_PLAN)

    return write


def old_example(folder: Path, release_1: Path) -> None:
    shutil.copytree(release_1 / "examples" / "reinsurance", folder, dirs_exist_ok=True)
    plan = (folder / "plan.toml").read_text()
    (folder / "plan.toml").write_text(plan.partition("\n[sampling]")[0])


#: By name: how to write the plan, the counts (None for release 1's own), and how many times faster it should be.
JOBS = {
    "100,000 x 50": (synthetic(100_000, 50), FULL_COUNTS, 3),
    "reinsurance": (old_example, FULL_COUNTS, 5),
    "5,000 x 2,000": (synthetic(5_000, 2_000), None, 5),
}


def run(source: Path, folder: Path) -> tuple[float, float, dict]:
    """The seconds on the clock and of processor time, and the results."""
    command = [sys.executable, "-m", "linemix", "run", "plan.toml", "--out", "results"]
    before, start = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    environment = os.environ | {"PYTHONPATH": str(source)}
    subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True, timeout=900)
    seconds, after = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
    processor = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return seconds, processor, json.loads((folder / "results" / "results.json").read_text())


def prepare(name: str, folder: Path, release_1: Path) -> None:
    write, counts, _ = JOBS[name]
    write(folder, release_1)
    if counts is None:
        sampling = run(release_1, folder)[2]["sampling"]
        counts = {
            key: (sampling[part] or {}).get(key, 0) for part, key in (("holdout", "folds"), ("bands", "resamples"))
        }
    with (folder / "plan.toml").open("a") as plan:
        plan.write("\n[sampling]\n" + "".join(f"{key} = {count}\n" for key, count in counts.items()))


def unpack(folder: Path) -> Path:
    archive = subprocess.run(["git", "archive", RELEASE_1], cwd=ROOT, capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


def compile_sources(*sources: Path) -> None:
    """As pip does on installing, so that neither side is timed compiling itself."""
    packages = [str(source / name) for source in sources for name in PACKAGES]
    subprocess.run([sys.executable, "-m", "compileall", "-q", *packages], check=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", nargs="+", choices=list(JOBS), default=list(JOBS))
    parser.add_argument("--repeats", type=int, default=3)
    options, met = parser.parse_args(), True
    with tempfile.TemporaryDirectory() as scratch:
        release_1 = unpack(Path(scratch) / "release-1")
        compile_sources(release_1, ROOT)
        for number, name in enumerate(options.jobs):
            (folder := Path(scratch) / str(number)).mkdir()
            prepare(name, folder, release_1)
            turns = [(run(release_1, folder), run(ROOT, folder)) for _ in range(options.repeats)]
            old, new = (min(each, key=lambda found: found[0]) for each in zip(*turns, strict=True))
            ratio, target = old[0] / new[0], JOBS[name][2]
            met &= ratio >= target
            profits = ", ".join(f"{each[2]['optimum']['profit']:.6g}" for each in (old, new))
            print(
                f"{name}: release 1 {old[0]:.1f} s ({old[1]:.1f} of processor), now {new[0]:.1f} s ({new[1]:.1f}); "
                f"{ratio:.1f} times faster, against a target of {target}; profits {profits}",
                flush=True,
            )
    return int(not met)


if __name__ == "__main__":
    raise SystemExit(main())
