"""The frontier, and how the mix changes along it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from allocation.measures import parse_measure
from frontiers.plots.options import Proposal, label_options, mark_options
from frontiers.plots.palette import GREY, LIGHT_GREY, Band, Palette
from frontiers.plots.style import ACCENT, INK, MUTED, WARM, as_typed, axes, dress, legend, money_ticks, short, titled


class Spot(Protocol):
    @property
    def risk(self) -> float: ...

    @property
    def profit(self) -> float: ...


class Point(NamedTuple):
    risk: float
    profit: float


def risk_title(measure: str, unit: str | None, quantity: str = "Risk") -> str:
    squared = f"{unit}, squared" if unit and measure == "variance" else unit
    return titled(f"{quantity}: {parse_measure(measure).printed}", squared)


def plot_points(
    points: Sequence[Spot],
    ax: Axes | None = None,
    *,
    today: Spot,
    measure: str,
    optimum: Spot | None = None,
    without_covers: Sequence[Spot] = (),
    options: Sequence[Proposal] = (),
    unit: str | None = None,
) -> Axes:
    """A frontier from its bare points, beside the one that could be had with no reinsurance."""
    ax, drawn = axes(ax), {}

    def draw(label: str, spots: Sequence[Spot], **style: Any) -> None:
        if spots:
            (drawn[label],) = ax.plot([spot.risk for spot in spots], [spot.profit for spot in spots], **style)

    label = "With reinsurance" if without_covers else "Efficient frontier"
    draw(label, points, color=ACCENT, linewidth=1.8, marker="o", markersize=3.6, gid="points", zorder=3)
    alone = "o" if len(without_covers) == 1 else ""
    draw("Without reinsurance", without_covers, color=MUTED, linewidth=1.5, linestyle="--", marker=alone)
    mark: dict[str, Any] = {"linestyle": "", "markeredgecolor": "white", "markeredgewidth": 0.8}
    draw("Today's plan", [today], color=INK, marker="D", markersize=8, zorder=4, **mark)
    draw(
        "Optimum", [optimum] if optimum else [], color=WARM, marker="*", markersize=16, gid="optimum", zorder=5, **mark
    )
    if optimum:
        arrow = {"arrowstyle": "->", "color": MUTED, "shrinkA": 7, "shrinkB": 9, "linewidth": 0.9}
        if _apart(ax, today, optimum):
            ax.annotate("", (optimum.risk, optimum.profit), (today.risk, today.profit), arrowprops=arrow)
    drawn |= mark_options(ax, options)
    ax.margins(0.06, 0.1)
    if options:
        label_options(ax, options)
    dress(ax, x=risk_title(measure, unit), y=titled("Expected profit", unit))
    money_ticks(ax.xaxis)
    money_ticks(ax.yaxis)
    legend(ax, list(drawn.values()), list(drawn), columns=2 if len(drawn) == 4 else 3)
    return as_typed(ax)


def _apart(ax: Axes, one: Spot, other: Spot) -> bool:
    """Whether there is room for an arrow between two marks."""
    span = ax.dataLim
    return bool(abs(one.risk - other.risk) > 0.08 * span.width or abs(one.profit - other.profit) > 0.12 * span.height)


def plot_mix(
    premiums: pd.DataFrame,
    ax: Axes | None = None,
    *,
    measure: str,
    palette: Palette,
    optimum: Spot | None = None,
    unit: str | None = None,
) -> Axes:
    """Each line's premium, stacked, along the frontier. ``premiums`` has a column a line, and is indexed by risk."""
    ax, risks = axes(ax), premiums.index.to_numpy()
    bands = [part for band in palette.bands for part in _parted(band, premiums)]
    bands = [band for band in bands if premiums[list(band.lines)].to_numpy().any()]
    base = pd.Series(0.0, index=premiums.index)
    for band in bands:
        top = base + premiums[list(band.lines)].sum(axis=1)
        if len(risks) > 1:
            ax.fill_between(risks, base, top, facecolor=band.colour, edgecolor="white", linewidth=0.6)
        else:
            ax.bar(risks, top - base, 0.02 * abs(risks[0]) or 0.02, base, color=band.colour, edgecolor="white")
        base = top
    keys: list[Any] = [Patch(color=band.colour) for band in bands]
    labels = [short(band.label, 24) for band in bands]
    if optimum:
        keys.append(ax.axvline(optimum.risk, color=INK, linewidth=1.2, linestyle=":", gapcolor="white"))
        labels.append("The optimum's risk")
    ax.set_ylim(bottom=0)
    dress(ax, x=risk_title(measure, unit), y=titled("Premium", unit), grid="y")
    money_ticks(ax.xaxis)
    money_ticks(ax.yaxis)
    legend(ax, keys, labels, columns=3 if ax.bbox.width / ax.figure.dpi > 5.5 else 2)
    return as_typed(ax)


def _parted(band: Band, premiums: pd.DataFrame) -> list[Band]:
    """One grey mass would hide the change, so the other lines are parted by which way they move."""
    grows = (premiums.iloc[-1] > premiums.iloc[0] * (1 + 1e-6)).to_dict()
    growing = tuple(line for line in band.lines if grows[line])
    rest = tuple(line for line in band.lines if not grows[line])
    if band.colour != GREY or min(len(growing), len(rest)) < 2:
        return [band]
    return [
        Band(f"{len(growing):,} others that rise", GREY, growing),
        Band(f"{len(rest):,} others that do not", LIGHT_GREY, rest),
    ]
