"""The Schedule P back-test: plan a year ahead on what each insurer knew, and judge by what then happened.

A case is an insurer group at the end of a year from 1995 to 2006, with two or more established lines. Its history is
its last ten accident years as booked at that date. The outcome is the next accident year, ten years developed.
Schedule P has no expenses, so each line's are set to give the market a 95% combined ratio over the same past years.
Then no line is better merely by its class, and the advice can gain only from what is peculiar to the insurer.

The plan asks for the most profit at no more XTVaR 99%, with total premium held and each line within 25%.
Figures are in points of total premium.
"""

import argparse
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import linemix as lm
from frontiers.uncertainty.odds import Odds

TRIANGLES = Path("schedule_p") / "triangles_1988_2007.csv.gz"
LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
HALVES = {"even": 0, "odd": 1}
LIMITS = (
    lm.Limit("risk", max="current"),
    lm.Limit("premium", min="current", max="current"),
    lm.Limit("change", min=-0.25, max=0.25),
)
#: A smaller promise, in points, is advice to change nothing.
_NO_ADVICE = 0.01


class Case(NamedTuple):
    group: int
    year: int
    history: pd.DataFrame
    premium: "pd.Series[float]"
    expenses: "pd.Series[float]"
    #: Next year's loss ratios.
    actual: "pd.Series[float]"


def cases(path: Path, parity: int) -> Iterator[Case]:
    """Those of the groups whose code is even (0) or odd (1)."""
    rows = pd.read_csv(path).set_axis(["group", "line", "year", "lag", "premium", "loss", "paid"], axis=1)
    # Workers' compensation premium for 2001 is wrong at the source.
    rows = rows[(rows["premium"] > 0) & ~((rows["line"] == "wkcomp") & (rows["year"] == 2001))]
    rows = rows.assign(ratio=rows["loss"] / rows["premium"])
    developed = rows[(rows["lag"] == 10) & (rows["premium"] > 250)]
    outcome = developed.set_index(["group", "line", "year"])["ratio"].to_dict()
    for now in range(1995, 2007):
        known = rows[rows["year"] + rows["lag"] - 1 == now].sort_values("year")
        usual = known[(known["premium"] > 500) & (known["ratio"] > 0) & (known["ratio"] < 3)]
        market = usual.groupby(["line", "year"])["ratio"].median().groupby("line").mean()
        expenses = (0.95 - market).clip(0.02, 0.7)
        lines = _established(known[known["group"] % 2 == parity], now)
        judged = [(group, line, now + 1) in outcome for group, line in zip(lines["group"], lines["line"], strict=True)]
        for group, own in lines[judged].groupby("group"):
            if len(names := list(own["line"])) >= 2:
                history = known[(known["group"] == group) & known["line"].isin(names)]
                actual = pd.Series({line: outcome[group, line, now + 1] for line in names})
                premium = own.set_index("line")["latest"].astype(float)
                table = history[["year", "line", "premium", "loss"]]
                yield Case(int(str(group)), now + 1, table, premium, expenses[names], actual)


def _established(known: pd.DataFrame, now: int) -> pd.DataFrame:
    """Each group's lines that are still written, and have been of some size for seven years."""
    facts = known.groupby(["group", "line"]).agg(
        sizeable=("premium", lambda premium: (premium > 500).sum()),
        least=("premium", "min"),
        latest=("premium", "last"),
        year=("year", "max"),
        lowest=("ratio", "min"),
    )
    facts = facts.reset_index()
    current = facts["year"] >= now - ((facts["line"] == "wkcomp") & (now == 2001))
    return facts[
        current & (facts["sizeable"] >= 7) & (facts["least"] > 100) & (facts["latest"] > 500) & (facts["lowest"] > 0)
    ]


def replayed(some: Iterable[Case], estimate: str) -> pd.DataFrame:
    """A row a case. ``quantile_loss`` is the mean pinball loss at ``LEVELS``: lower is better."""
    found = []
    for case in some:
        book = lm.Book.from_history(case.history, premium=case.premium, expense_ratio=case.expenses, estimate=estimate)
        book = book.simulate(10_000)
        best = lm.optimise(book, risk="xtvar 99%", limits=LIMITS)
        point, profits = case.premium.sum() / 100, case.premium * (1 - case.expenses - case.actual)
        *quantiles, remote = (lm.check(book, risk=f"var {level}").risk for level in [*LEVELS, 0.995])
        miss, realised = (-profits.sum() - np.array(quantiles)) / point, ((best.scale - 1) * profits).sum() / point
        found.append(
            {
                "group": case.group,
                "year": case.year,
                "premium": case.premium.sum() / 1000,
                "promised": (best.profit - best.current.profit) / point,
                "realised": realised,
                "chance": Odds.of(best).chance,
                "won": realised > 0,
                "inside": miss[0] > 0 > miss[-1],
                "past": -profits.sum() > remote,
                "quantile_loss": np.maximum(LEVELS * miss, (LEVELS - 1) * miss).mean(),
            }
        )
    return pd.DataFrame(found).astype(float)


def error_of(found: pd.DataFrame, column: str) -> float:
    """The standard error of a column's mean, with each insurer's years taken together."""
    sums = (found[column] - found[column].mean()).groupby(found["group"]).sum()
    return float(np.sqrt((sums**2).sum() * len(sums) / max(len(sums) - 1, 1)) / len(found))


def targets(forecast: pd.DataFrame, average: pd.DataFrame) -> list[list[str]]:
    """A row a target: its name, the average's figure, the forecast's, the target, and whether it is met."""
    new, old = forecast.mean(), average.mean()
    kept, kept_before = (each["realised"] / each["promised"] for each in (new, old))
    times, lower = new["realised"] / old["realised"], 1 - new["quantile_loss"] / old["quantile_loss"]
    gains = [f"{each['realised'].mean():.2f} ± {error_of(each, 'realised'):.2f}" for each in (average, forecast)]
    losses = f"{old['quantile_loss']:.2f}", f"{new['quantile_loss']:.2f} ({lower:.1%} lower)"
    past, inside = new["past"], new["inside"]
    rows = [
        ("Years worse than the 1-in-200", f"{old['past']:.1%}", f"{past:.1%}", "at most 1.2%", past <= 0.012),
        ("Years inside the 90% range", f"{old['inside']:.1%}", f"{inside:.1%}", "85% to 95%", 0.85 <= inside <= 0.95),
        ("Gain promised", f"{old['promised']:.2f}", f"{new['promised']:.2f}", "", None),
        ("Gain realised", gains[0], f"{gains[1]} ({times:.2f} times)", "1.5 times the average's", times >= 1.5),
        ("Realised, of that promised", f"{kept_before:.0%}", f"{kept:.0%}", "75% to 130%", 0.75 <= kept <= 1.3),
        ("Quantile loss", *losses, "10% lower", lower >= 0.1),
    ]
    return [[*cells, "" if met is None else "met" if met else "MISSED"] for *cells, met in rows]


def breakdown(found: pd.DataFrame) -> list[list[str]]:
    """The forecast's record on parts of the cases. The chance and the wins are of those in which it advised a move."""
    parts = {
        "All": found["year"] > 0,
        "Promise under 0.25 points": found["promised"].between(_NO_ADVICE, 0.25, inclusive="left"),
        "Promise of 0.25 to 1": found["promised"].between(0.25, 1, inclusive="left"),
        "Promise of 1 or more": found["promised"] >= 1,
        "Premium under USD 10m": found["premium"] < 10,
        "Premium of USD 10m to 100m": found["premium"].between(10, 100, inclusive="left"),
        "Premium of USD 100m or more": found["premium"] >= 100,
        "1996 to 2001": found["year"] <= 2001,
        "2002 to 2007": found["year"] > 2001,
    }
    rows = []
    for name, chosen in parts.items():
        if chosen.any():
            own, advised = found[chosen].mean(), found[chosen & (found["promised"] >= _NO_ADVICE)].mean()
            gains = f"{own['promised']:.2f}", f"{own['realised']:.2f} ± {error_of(found[chosen], 'realised'):.2f}"
            parts_of_all = (f"{part:.0%}" for part in (advised["chance"], advised["won"], own["inside"]))
            rows.append([name, str(chosen.sum()), *gains, *parts_of_all])
    return rows


def _markdown(headings: list[str], rows: list[list[str]]) -> str:
    lines = [f"| {' | '.join(cells)} |" for cells in (headings, *rows)]
    return "\n".join([lines[0], "|" + "---|" * len(headings), *lines[1:], ""])


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.backtest", description=__doc__)
    parser.add_argument("--halves", nargs="+", choices=HALVES, default=list(HALVES), help="default: even odd")
    parser.add_argument(
        "--data",
        type=Path,
        default=os.environ.get("LINEMIX_TEST_DATA"),
        metavar="DIR",
        help=f"a folder that holds {TRIANGLES.as_posix()} (or LINEMIX_TEST_DATA)",
    )
    options = parser.parse_args(arguments)
    if options.data is None or not (options.data / TRIANGLES).is_file():
        parser.error(f"{TRIANGLES.as_posix()} was not found. Name the folder that holds it with --data.")
    forecasts = []
    for half in options.halves:
        some = list(cases(options.data / TRIANGLES, HALVES[half]))
        forecasts.append(forecast := replayed(some, "forecast"))
        print(f"Groups with {half} codes: {len(some)} cases, of {forecast['group'].nunique()} insurers\n")
        print(_markdown(["", "Average", "Forecast", "Target", ""], targets(forecast, replayed(some, "average"))))
    headings = ["Forecast", "Cases", "Promised", "Realised", "Chance of a gain", "Gained", "Inside the 90% range"]
    print(_markdown(headings, breakdown(pd.concat(forecasts, ignore_index=True))))


if __name__ == "__main__":
    main()
