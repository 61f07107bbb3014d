"""Time linemix and its peers, and print each target as met or missed. Results are kept, so a part can be run again."""

import argparse
import os
import sys
from datetime import UTC, datetime
from pathlib import Path

import psutil

from benchmarks.peers import PEERS
from benchmarks.problems import OURS, PROBLEMS
from benchmarks.report import markdown, trial_row
from benchmarks.running import ROOT, SCRIPTS, Result, Run, saved_results


def _options(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    for flag, names in (("--problems", [*PROBLEMS, *SCRIPTS]), ("--solvers", [OURS, *PEERS])):
        parser.add_argument(flag, nargs="+", choices=names, default=names, metavar="NAME", help=", ".join(names))
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2], metavar="N", help="default: 0 1 2")
    parser.add_argument("--timeout", type=float, default=150, metavar="SECONDS", help="for each trial; default: 150")
    parser.add_argument(
        "--memory",
        type=float,
        default=psutil.virtual_memory().total / 2**31,
        metavar="GIB",
        help="for each trial; default: half the machine's",
    )
    parser.add_argument(
        "--peers",
        type=Path,
        default=os.environ.get("LINEMIX_PEERS"),
        metavar="DIR",
        help="a virtual environment that has the peers (or LINEMIX_PEERS); default: .venv-peers, made from peers.txt",
    )
    parser.add_argument(
        "--data",
        type=Path,
        default=os.environ.get("LINEMIX_TEST_DATA") or ROOT.parent / "shared" / "data",
        metavar="DIR",
        help="a folder that holds OR-Library's port5 as orlib/port5.txt (or LINEMIX_TEST_DATA)",
    )
    parser.add_argument(
        "--out", type=Path, default=ROOT / "build" / "benchmarks", metavar="DIR", help="default: build/benchmarks"
    )
    parser.add_argument("--shrink", type=int, default=1, metavar="N", help="a quick check, on 1/N of the scenarios")
    parser.add_argument("--report", action="store_true", help="run nothing: print the results that are kept")
    return parser.parse_args(arguments)


def _show(result: Result) -> None:
    print(*filter(None, trial_row(result)), sep="  ", file=sys.stderr)
    if "failure" in result:
        print(result.get("output", ""), file=sys.stderr)


def main(arguments: list[str] | None = None) -> None:
    options = _options(arguments)
    out = options.out if options.shrink == 1 else options.out / f"shrunk-{options.shrink}"
    started = f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S} UTC"
    run = Run(out, options.peers, options.data, options.timeout, options.memory * 2**30, options.shrink, started)
    for name in [] if options.report else options.problems:
        if name in SCRIPTS:
            if OURS in options.solvers:
                _show(run.script(name))
            continue
        # A published problem has no seed.
        for seed in [0] if PROBLEMS[name].storage == "moments" else options.seeds:
            for result in run.problem(name, seed, options.solvers):
                _show(result)
    if not (results := saved_results(out)):
        sys.exit(f"There are no results in {out}.")
    report = markdown(results)
    (out / "results.md").write_text(report, encoding="utf-8")
    print(report)


if __name__ == "__main__":
    main()
