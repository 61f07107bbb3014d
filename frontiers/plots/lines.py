"""The lines: today against the optimum, and what each earns for its risk."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from allocation.core.wording import percent
from frontiers.plots.frontier import risk_title
from frontiers.plots.palette import GREY, Palette
from frontiers.plots.style import (
    INK,
    MUTED,
    TEXT_SIZE,
    as_typed,
    axes,
    dress,
    legend,
    money_ticks,
    short,
    titled,
    wrapped,
)

#: More bars than this could not each have a legible name.
MOST_BARS = 12


def plot_changes(premiums: pd.DataFrame, ax: Axes | None = None, *, palette: Palette, unit: str | None = None) -> Axes:
    """Each line's premium today and at the optimum, from those two columns. A long book shows its largest moves."""
    ax, written = axes(ax), premiums[premiums.any(axis=1)]
    moves = (written["optimum"] - written["today"]).abs()
    shown = written if len(written) <= MOST_BARS else written.loc[moves.nlargest(MOST_BARS).index]
    rows, colours = np.arange(len(shown)), palette.colours
    ax.barh(rows, shown["optimum"], 0.62, color=[colours[line] for line in shown.index])
    ax.vlines(shown["today"], rows - 0.42, rows + 0.42, color="white", linewidth=4)
    ax.vlines(shown["today"], rows - 0.42, rows + 0.42, color=INK, linewidth=1.8)
    for row, (today, best) in enumerate(zip(shown["today"], shown["optimum"], strict=True)):
        change = f"{best / today - 1:+.0%}".replace("-", "−") if today else "new"
        text = "" if change in ("+0%", "−0%") else change
        place = (max(today, best), row)
        ax.annotate(text, place, (5, 0), textcoords="offset points", va="center", fontsize=TEXT_SIZE, color=INK)
    name_rows(ax, list(shown.index))
    ax.set_xlim(0, 1.2 * np.max(shown.to_numpy(), initial=0) or 1)
    which = f"\nThe {len(shown)} largest moves of {len(written):,} lines" if len(shown) < len(written) else ""
    dress(ax, x=titled("Premium", unit) + which, grid="x")
    money_ticks(ax.xaxis)
    today_key = Line2D([], [], color=INK, marker="|", markersize=11, markeredgewidth=1.8, linestyle="")
    legend(ax, [Patch(color=MUTED), today_key], ["Optimum", "Today"])
    return as_typed(ax)


def name_rows(ax: Axes, names: list[str]) -> None:
    ax.set_yticks(range(len(names)), [wrapped(name) for name in names])
    ax.set_ylim(max(len(names), 1) - 0.4, -0.6)


def plot_returns(
    lines: pd.DataFrame,
    ax: Axes | None = None,
    *,
    measure: str,
    palette: Palette,
    hurdle: float | None = None,
    hurdle_name: str = "Hurdle",
    marginal: bool = False,
    unit: str | None = None,
) -> Axes:
    """Each line's ``profit`` against its ``risk``, perhaps ``marginal``. Those above the hurdle earn their keep."""
    ax, keys, labels = axes(ax), list[Any](), []
    for band in palette.bands:
        if len(members := lines[lines.index.isin(band.lines)]):
            size, layer = (9, 4) if band.named else (4, 2 if band.colour == GREY else 3)
            style: dict[str, Any] = {"markeredgecolor": "white", "markeredgewidth": size / 12, "zorder": layer}
            keys += ax.plot(members["risk"], members["profit"], "o", color=band.colour, markersize=size, **style)
            labels.append(short(band.label, 24))
    ax.axhline(0, color=MUTED, linewidth=0.7)
    ax.axvline(0, color=MUTED, linewidth=0.7)
    ax.update_datalim([(0, 0)])
    ax.margins(0.08)
    if hurdle is not None:
        ends = np.array(ax.get_xlim())
        ax.set(xlim=tuple(ends), ylim=ax.get_ylim())
        keys += ax.plot(ends, hurdle * ends, color=INK, linewidth=1.1, linestyle="--")
        labels.append(f"{hurdle_name}, {percent(hurdle)}" if measure != "variance" else hurdle_name)
    across, up = ("Marginal risk", "Marginal profit") if marginal else ("Risk contribution", "Expected profit")
    dress(ax, x=risk_title(measure, unit, across), y=titled(up, unit))
    money_ticks(ax.xaxis)
    money_ticks(ax.yaxis)
    legend(ax, keys, labels)
    return as_typed(ax)
