"""A clean 1,000,000 x 50 CSV, loaded through a plan, against pyarrow's own read of the same file.

Loading includes the checks, the file's SHA-256, the copy into one matrix and building the book. Each read runs in a
fresh process with its imports done, and the best of a few counts. Memory is the peak beyond that starting point.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import psutil
import pyarrow as pa
import pyarrow.csv

from benchmarks.books import book
from linemix.inputs.plan import load_plan

MOST_TIME, MOST_MEMORY = 1.5, 2.5
READERS = {
    "pyarrow": lambda folder: pyarrow.csv.read_csv(folder / "losses.csv").num_rows,
    "linemix": lambda folder: load_plan(folder / "plan.toml").book.losses.count,
}


def write_plan(folder: Path, rows: int, lines: int, decimals: int | None) -> None:
    premium, losses = book(rows, lines)
    names = [f"Line {number}" for number in range(1, lines + 1)]
    losses = losses if decimals is None else losses.round(decimals)
    pyarrow.csv.write_csv(pa.table(dict(zip(names, losses.T, strict=True))), folder / "losses.csv")
    pyarrow.csv.write_csv(pa.table({"line": names, "premium": premium}), folder / "lines.csv")
    (folder / "plan.toml").write_text('[book]\nlines = "lines.csv"\nscenarios = "losses.csv"\n')


def measure(reader: str, folder: Path) -> dict[str, float]:
    process, done = psutil.Process(), threading.Event()
    sizes = [process.memory_info().rss]

    def watch() -> None:
        while not done.wait(0.01):
            sizes.append(process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    start = time.perf_counter()
    rows = READERS[reader](folder)
    seconds = time.perf_counter() - start
    done.set()
    return {"seconds": seconds, "bytes": max(sizes) - sizes[0], "rows": rows}


def compare(rows: int, lines: int, decimals: int | None, repeats: int) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        write_plan(Path(folder), rows, lines, decimals)
        size = (Path(folder) / "losses.csv").stat().st_size
        runs: dict[str, list[dict[str, float]]] = {reader: [] for reader in READERS}
        for reader in list(READERS) * repeats:
            command = [sys.executable, "-m", "benchmarks.reading", "--measure", reader, folder]
            runs[reader].append(json.loads(subprocess.check_output(command, cwd=Path(__file__).parents[1])))
    assert all(run["rows"] == rows for each in runs.values() for run in each)
    seconds = {reader: min(run["seconds"] for run in each) for reader, each in runs.items()}
    memory = {reader: max(run["bytes"] for run in each) / (8 * rows * lines) for reader, each in runs.items()}
    ratio = seconds["linemix"] / seconds["pyarrow"]
    met = ratio <= MOST_TIME and memory["linemix"] <= MOST_MEMORY
    print(f"{rows:,} x {lines} CSV, {'all' if decimals is None else decimals} decimals, {size / 1e6:,.0f} MB")
    for reader in READERS:
        print(f"  {reader}: {seconds[reader]:.2f} s, {memory[reader]:.2f} times the matrix's memory")
    print(
        f"  {ratio:.2f} times pyarrow's time. Target: {MOST_TIME} and {MOST_MEMORY} times: {'met' if met else 'MISSED'}"
    )
    return met


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--lines", type=int, default=50)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--measure", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.measure:
        print(json.dumps(measure(options.measure[0], Path(options.measure[1]))))
    else:
        met = [compare(options.rows, options.lines, decimals, options.repeats) for decimals in (2, None)]
        sys.exit(not all(met))


if __name__ == "__main__":
    main()
