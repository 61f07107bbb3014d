"""Value 20 quotes and choose among them, on 100,000 years with 1,000,000 event rows. The target is under 5 seconds.

    python -m benchmarks.reinsurance

The time runs from the event table in memory to the certified programme. The worst of three seeds counts.
"""

import platform
import time

import numpy as np
import pandas as pd

from allocation.book import Book
from allocation.reinsurance.cover import Cover
from optimiser.problem.limits.limit import Limit
from optimiser.purchase import reinsure

YEARS, ROWS, TARGET = 100_000, 1_000_000, 5.0
REGIONS = ("North", "South")
LINES = [f"{region} {name}" for region in REGIONS for name in ("homes", "shops", "farms", "ships", "cars")]


def tables(seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Events that each strike two lines of one region, and yearly attritional losses."""
    rng, count = np.random.default_rng(seed), ROWS // 2
    size = np.minimum(4 * rng.pareto(1.4, count), 900)
    region, first, step = rng.integers(2, size=count), rng.integers(5, size=count), rng.integers(1, 5, size=count)
    part = rng.uniform(0.2, 0.8, count)
    events = pd.DataFrame(
        {
            "year": np.tile(rng.integers(1, YEARS + 1, count), 2),
            "event": np.tile(np.arange(count), 2),
            "line": pd.Categorical.from_codes(np.tile(5 * region, 2) + np.r_[first, (first + step) % 5], LINES),
            "loss": np.r_[size * part, size * (1 - part)],
        }
    )
    attritional = rng.lognormal(np.log(55), 0.12, (YEARS, len(LINES)))
    return events, pd.DataFrame(attritional, index=range(1, YEARS + 1), columns=LINES)


def quotes() -> list[Cover]:
    """Two rival towers of four layers for each region, two stop losses and two quota shares."""
    layers = [(20, 30, 4.9), (50, 50, 3.3), (100, 150, 3.6), (250, 350, 3.2)]
    covers = [
        Cover(
            f"{region} {limit} xs {attachment}, {form}",
            "occurrence_xl",
            of=[line for line in LINES if line.startswith(region) and "cars" not in line],
            attachment=attachment,
            limit=limit,
            price=price * load,
            reinstatements=reinstatements,
            all_or_nothing=attachment == 250,
        )
        for region in REGIONS
        for attachment, limit, price in layers
        for form, load, reinstatements in (("paid", 1.0, [1.0]), ("prepaid", 1.08, [0.0]))
    ]
    for cars in (f"{region} cars" for region in REGIONS):
        covers.append(Cover(f"{cars} stop loss", "aggregate_xl", of=cars, attachment=90, limit=200, price=2.0))
        covers.append(Cover(f"{cars} quota share", "quota_share", of=cars, commission=0.35, max_share=0.5))
    return covers


def main() -> int:
    print(f"{platform.processor() or platform.machine()}, Python {platform.python_version()}")
    worst = 0.0
    for seed in range(3):
        events, attritional = tables(seed)
        start = time.perf_counter()
        book = Book.from_events(events, years=YEARS, scenarios=attritional, premium=100, expense_ratio=0.3)
        built = time.perf_counter()
        result = reinsure(book, covers=quotes(), risk="tvar 99%", cost_of_capital=0.1, limits=[Limit("spend", max=15)])
        seconds = time.perf_counter() - start
        worst = max(worst, seconds)
        bought = sum(share > 0 for share in result.optimum.covers.values())
        print(
            f"seed {seed}: {seconds:.2f} s ({built - start:.2f} s of it building the book); {len(result.covers)} "
            f"quotes valued, {bought} bought; {result.status}, gap {result.gap:.1e}"
        )
    print(f"worst {worst:.2f} s against a target of {TARGET:.0f} s: {'met' if worst < TARGET else 'missed'}")
    return int(worst >= TARGET)


if __name__ == "__main__":
    raise SystemExit(main())
