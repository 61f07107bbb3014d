"""Reinsurance: losses before and after it, and the covers by what their relief costs."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from allocation.core.wording import figure, percent
from frontiers.plots.lines import name_rows
from frontiers.plots.palette import GREY
from frontiers.plots.style import (
    ACCENT,
    INK,
    MUTED,
    TEXT_SIZE,
    WARM,
    as_typed,
    axes,
    dress,
    legend,
    money_ticks,
    titled,
)

MOST_COVERS = 24
_ONE_MIX = (MUTED, "--"), (ACCENT, "-"), (WARM, "-.")
#: A mix's gross and net curves share a colour.
_TWO_MIXES = (ACCENT, "--"), (ACCENT, "-"), (WARM, "--"), (WARM, "-")


def plot_exceedance(
    losses: pd.DataFrame, ax: Axes | None = None, *, quantity: str = "Loss in the year", unit: str | None = None
) -> Axes:
    """A curve for each column of losses by return period: a gross one and up to two net, or two such pairs."""
    ax, keys = axes(ax), list[Any]()
    paired = len(losses.columns) == len(_TWO_MIXES)
    for column, (colour, dashes) in zip(losses, _TWO_MIXES if paired else _ONE_MIX, strict=False):
        keys += ax.plot(losses.index, losses[column], color=colour, linestyle=dashes, linewidth=1.8)
    ax.set_xscale("log")
    periods = [period for period in (2, 5, 10, 25, 50, 100, 250, 1000) if period <= max(losses.index, default=2)]
    ax.set_xticks(periods, map(figure, periods))
    ax.xaxis.set_minor_locator(NullLocator())
    dress(ax, x="Return period (years)", y=titled(quantity, unit))
    money_ticks(ax.yaxis)
    legend(ax, keys, list(losses.columns), columns=2 if paired else 3)
    return as_typed(ax)


def plot_covers(
    covers: pd.DataFrame, ax: Axes | None = None, *, rate: float | None = None, rate_name: str = "Rate"
) -> Axes:
    """The covers by ``implied_cost_of_capital``, cheapest first and coloured by ``verdict``, against the ``rate``."""
    ax, ranked = axes(ax), covers.sort_values("implied_cost_of_capital", kind="stable").head(MOST_COVERS)
    costs = ranked["implied_cost_of_capital"].to_numpy(dtype=float)
    known = costs[~np.isnan(costs)]
    # One cover that relieves next to nothing must not flatten the rest.
    reach = 4 * max(rate or 0, float(np.median(np.abs(known))) if len(known) else 0) or 1.0
    widths = np.clip(np.nan_to_num(costs), -reach, reach)
    colours = [ACCENT if verdict == "buy" else GREY for verdict in ranked["verdict"]]
    ax.barh(range(len(ranked)), widths, 0.62, color=colours)
    for row, (cost, width) in enumerate(zip(costs, widths, strict=True)):
        cut_off = "" if cost == width else " (cut off)"
        text = "no relief" if np.isnan(cost) else f"{cost:.1%}{cut_off}".replace("-", "−")
        label = ax.annotate(text, (max(width, 0), row), (4, 0), textcoords="offset points", va="center")
        label.set(fontsize=TEXT_SIZE, color=INK, bbox={"facecolor": "white", "edgecolor": "none", "pad": 0.5})
    verdicts = {"buy": ACCENT, "decline": GREY}
    keys: dict[str, Any] = {
        name.title(): Patch(color=colour) for name, colour in verdicts.items() if name in set(ranked["verdict"])
    }
    if rate is not None:
        keys[f"{rate_name}, {percent(rate)}"] = ax.axvline(rate, color=INK, linewidth=1.1, linestyle="--", zorder=2)
    low, high = min(0, *widths), max(rate or 0, *widths)
    ax.set_xlim(1.05 * low, high + (0.5 if high == reach else 0.25) * (high - low) or 1)
    name_rows(ax, list(ranked.index))
    which = f"\nThe cheapest {len(ranked)} of {len(covers):,} covers" if len(ranked) < len(covers) else ""
    dress(ax, x=f"Implied cost of capital (% a year){which}", grid="x")
    ax.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: percent(round(value, 9)).replace("-", "−")))
    legend(ax, list(keys.values()), list(keys), columns=3)
    return as_typed(ax)
