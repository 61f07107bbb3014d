"""Make the reinsurance example's losses. They are synthetic: no real insurer, event or model stands behind them.

Run it from anywhere; it writes events.csv and attritional.csv beside itself. Amounts are in USD m.
"""

from pathlib import Path

import numpy as np
import pandas as pd

YEARS = 10_000
#: Each line's mean attritional loss and its coefficient of variation.
ATTRITIONAL = {
    "Homeowners": (124.0, 0.07),
    "Commercial property": (71.0, 0.10),
    "Marine": (30.5, 0.16),
    "Motor": (135.0, 0.06),
    "Liability": (81.0, 0.17),
}
#: Each peril's events a year, its smallest and largest loss, its Pareto shape, and how its loss falls on the lines.
PERILS = {
    "Hurricane": (0.32, 12.0, 520.0, 1.05, {"Homeowners": 0.58, "Commercial property": 0.32, "Marine": 0.10}),
    "Earthquake": (0.04, 25.0, 480.0, 0.90, {"Homeowners": 0.25, "Commercial property": 0.75}),
    "Hail": (0.60, 5.0, 90.0, 1.70, {"Homeowners": 0.70, "Motor": 0.30}),
}
#: Large fires on commercial property: how many a year, the smallest and the largest, and their Pareto shape.
FIRES = (1.8, 2.0, 25.0, 1.6)


def attritional(rng: np.random.Generator) -> pd.DataFrame:
    """Lognormal losses, with one shock that all lines share."""
    mean, cv = np.array(list(ATTRITIONAL.values())).T
    sigma = np.sqrt(np.log1p(cv**2))
    shock = 0.5 * rng.standard_normal((YEARS, 1)) + 0.75**0.5 * rng.standard_normal((YEARS, len(mean)))
    losses = mean * np.exp(sigma * shock - sigma**2 / 2)
    return pd.DataFrame(losses, index=pd.RangeIndex(1, YEARS + 1, name="year"), columns=list(ATTRITIONAL))


def pareto(rng: np.random.Generator, rate: float, least: float, most: float, shape: float) -> tuple[np.ndarray, ...]:
    """The years and sizes of a Poisson number of truncated Pareto losses."""
    year = np.repeat(np.arange(1, YEARS + 1), rng.poisson(rate, YEARS))
    return year, least * (1 - rng.random(len(year)) * (1 - (least / most) ** shape)) ** (-1 / shape)


def events(rng: np.random.Generator) -> pd.DataFrame:
    """Catastrophes, split among the lines with some noise, and single fires."""
    tables = []
    for peril, (*severity, split) in PERILS.items():
        year, size = pareto(rng, *severity)
        parts = rng.dirichlet(25 * np.array(list(split.values())), len(year)) * size[:, None]
        tables.append(
            pd.DataFrame(parts, columns=list(split)).assign(year=year, peril=peril, day=rng.random(len(year)))
        )
    year, size = pareto(rng, *FIRES)
    tables.append(
        pd.DataFrame({"Commercial property": size, "year": year, "peril": "Fire", "day": rng.random(len(year))})
    )
    table = pd.concat(tables).sort_values(["year", "day"]).drop(columns="day")
    table["event"] = np.arange(1, len(table) + 1)
    rows = table.melt(["year", "event", "peril"], var_name="line", value_name="loss").dropna()
    return rows.sort_values(["event", "line"])


if __name__ == "__main__":
    generator, here = np.random.default_rng(1), Path(__file__).parent
    attritional(generator).to_csv(here / "attritional.csv", float_format="%.1f", lineterminator="\n")
    events(generator).to_csv(here / "events.csv", index=False, float_format="%.2f", lineterminator="\n")
