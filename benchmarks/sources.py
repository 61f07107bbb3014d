"""Simulate a large table of rates, and price layers from frequency and severity beside gemact's Monte Carlo.

    python -m benchmarks.sources [--gemact PYTHON]

The table has 50,000 events over ten lines, each row with both deviations, and is simulated to 1,000,000 events. The
time runs from the plan and its CSV on disk to the book, with its self-check. Memory is the whole process's peak.
A layer's time runs from the parameters to its expected recovery. Each trial has a fresh process with its imports done,
and the worst of three seeds counts. ``--gemact`` names a Python that has gemact; by default, this one.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

EVENTS, LINES, YEARS, EVENTS_A_YEAR = 50_000, 10, 100_000, 10
MOST_SECONDS, MOST_GIB = 5.0, 2.0
#: Claims a year, the Pareto's threshold and shape, the layer's limit and yearly deductible, and the exact recovery.
LAYERS = {
    "Sundt, 100 xs 100": (0.5, 100, 1.2, 100, 0, 32.362),
    "Bear and Nemlick's first class, 160 xs 40": (5.1541, 40, 0.9, 160, 0, 360.0),
}
LAYER_YEARS = (100_000, 1_000_000)


def write_plan(folder: Path, seed: int) -> None:
    import pandas as pd

    rng, rows = np.random.default_rng(seed), EVENTS * LINES
    size = rng.lognormal(0, 1.8, EVENTS)
    rate = rng.uniform(0.5, 1.5, EVENTS) / np.sqrt(1 + size)
    mean = np.repeat(size, LINES) * rng.uniform(0.2, 1.8, rows)
    names = [f"Line {number}" for number in range(1, LINES + 1)]
    table = {
        "EventId": np.repeat(np.arange(EVENTS), LINES),
        "LOB": np.tile(names, EVENTS),
        "Rate": np.repeat(rate * EVENTS_A_YEAR / rate.sum(), LINES),
        "PerspValue": mean,
        "StdDevI": mean * rng.uniform(0.2, 1.0, rows),
        "StdDevC": mean * rng.uniform(0.2, 0.6, rows),
        "ExpValue": mean * rng.uniform(20, 200, rows),
    }
    pd.DataFrame(table).to_csv(folder / "rates.csv", index=False, float_format="%.7g")
    pd.DataFrame({"line": names, "premium": 40}).to_csv(folder / "lines.csv", index=False)
    book = f'lines = "lines.csv"\nevent_rates = "rates.csv"\nsimulate = {{ years = {YEARS}, seed = {seed} }}'
    (folder / "plan.toml").write_text(f"[book]\n{book}\n")


def table_trial(folder: str) -> dict[str, float]:
    import scipy.optimize  # noqa: F401 (imports are not timed)

    from linemix.inputs.plan import load_plan

    start = time.perf_counter()
    book = load_plan(Path(folder) / "plan.toml").book
    seconds, checks = time.perf_counter() - start, book.source_checks().droplevel(0)
    assert book.events is not None
    gaps = checks["simulated"] / checks["exact"] - 1
    gib = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    return {"seconds": seconds, "gib": gib, "events": len(book.events.year), "mean": gaps["mean"], "sd": gaps["sd"]}


def our_layer(name: str, years: int, seed: int) -> dict[str, float]:
    import scipy.stats  # noqa: F401

    import linemix as lm

    count, threshold, shape, limit, deductible, _ = LAYERS[name]
    terms = {"attachment": threshold, "limit": limit, "aggregate_deductible": deductible}
    layer, check = lm.Cover("Layer", "occurrence_xl", **terms, price=0, share=1), lm.check
    start = time.perf_counter()
    claims = lm.LargeLosses(frequency=count, threshold=threshold, shape=shape, cap=threshold + limit)
    book = lm.Book.from_sources(large_losses=claims, simulate={"years": years, "seed": seed})
    recovery = check(book, risk="sd", covers=[layer]).profit + book.lines["expected_loss"].sum()
    return {"seconds": time.perf_counter() - start, "recovery": recovery}


def their_layer(name: str, years: int, seed: int) -> dict[str, float]:
    from gemact.lossmodel import Frequency, Layer, LossModel, PolicyStructure, Severity

    count, threshold, shape, limit, deductible, _ = LAYERS[name]
    start = time.perf_counter()
    model = LossModel(
        frequency=Frequency(dist="poisson", par={"mu": count}, threshold=threshold),
        severity=Severity(dist="genpareto", par={"c": 1 / shape, "scale": threshold / shape, "loc": threshold}),
        policystructure=PolicyStructure(layers=Layer(cover=limit, deductible=threshold, aggr_deductible=deductible)),
        aggr_loss_dist_method="mc",
        n_sim=years,
        random_state=seed,
    )
    return {"seconds": time.perf_counter() - start, "recovery": float(model.pure_premium_dist[0])}


def fresh(python: str, trial: str, *arguments: object) -> dict[str, float] | None:
    script = f"import json, sources; print(json.dumps(sources.{trial}(*{arguments!r})))"
    here = Path(__file__).parent
    script = f"import sys; sys.path[:0] = [{str(here.parent)!r}, {str(here)!r}]; {script}"
    done = subprocess.run([python, "-c", script], capture_output=True, text=True, timeout=600, check=False)
    if done.returncode:
        print(f"{trial} failed: {done.stderr.strip().splitlines()[-1]}")
        return None
    return dict(json.loads(done.stdout.splitlines()[-1]))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gemact", default=sys.executable, metavar="PYTHON")
    theirs, met = parser.parse_args().gemact, True
    for seed in range(1, 4):
        with tempfile.TemporaryDirectory() as folder:
            write_plan(Path(folder), seed)
            found = fresh(sys.executable, "table_trial", folder)
        met &= found is not None and found["seconds"] < MOST_SECONDS and found["gib"] < MOST_GIB
        if found:
            print(
                f"table, seed {seed}: {found['events']:,} events in {found['seconds']:.2f} s and {found['gib']:.2f} "
                f"GiB; mean {found['mean']:+.2%}, sd {found['sd']:+.2%}"
            )
    for name, (*_, exact) in LAYERS.items():
        for years in LAYER_YEARS:
            worst = {}
            for who, python, trial in (("linemix", sys.executable, "our_layer"), ("gemact", theirs, "their_layer")):
                if trials := list(filter(None, (fresh(python, trial, name, years, seed) for seed in range(1, 4)))):
                    worst[who] = max(each["seconds"] for each in trials)
                    error = max(abs(each["recovery"] / exact - 1) for each in trials)
                    print(f"{name}, {years:,} years, {who}: {worst[who]:.2f} s, out by up to {error:.3%}")
            met &= len(worst) == 2 and worst["linemix"] <= worst["gemact"]
    print("All targets met." if met else "A target was missed, or could not be measured.")
    return int(not met)


if __name__ == "__main__":
    raise SystemExit(main())
