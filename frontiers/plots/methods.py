"""Methods side by side: how each shares a risk, or a risk load, among the lines."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.ticker import FuncFormatter

from allocation.core.wording import figure
from frontiers.plots.palette import COLOURS
from frontiers.plots.style import ACCENT, INK, MUTED, TEXT_SIZE, as_typed, axes, dress, legend, money_ticks, short

__all__ = ["plot_methods"]

_MOST_NAMED = 40


def chart_size(amounts: pd.DataFrame) -> tuple[float, float]:
    """Inches that leave every method's name legible."""
    return 10.0, (1.7 if len(amounts) <= len(COLOURS) else 3.2) + 0.3 * max(amounts.shape[1], 5)


def plot_methods(table: pd.DataFrame, ax: Axes | None = None, *, quantity: str = "Amount") -> Axes:
    """Draw how each method shares a risk, or a risk load, among the lines.

    A few lines are stacked in a bar for each method. Many become a map of where the methods disagree or, with one
    method, a bar for each line.

    Parameters
    ----------
    table : pandas.DataFrame
        One row for each line and one column for each method: the ``table()`` of an allocation or of prices, or the
        prices' ``loads()``.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.
    quantity : str, default "Amount"
        What the figures are, for the axis's label.

    Returns
    -------
    matplotlib.axes.Axes
        The Axes drawn on. ``.figure.savefig(path)`` saves the picture.
    """
    ax = axes(ax)
    if len(table) > len(COLOURS) and table.shape[1] == 1:
        return as_typed(_ranked(ax, table.iloc[:, 0], quantity))
    (_stacked if len(table) <= len(COLOURS) else _disagreement)(ax, table, quantity)
    ax.set_yticks(range(table.shape[1]), map(short, table.columns))
    ax.set_ylim(table.shape[1] - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)
    return as_typed(ax)


def _stacked(ax: Axes, amounts: pd.DataFrame, quantity: str) -> None:
    cells, rows = amounts.to_numpy(), np.arange(amounts.shape[1])
    gains, reliefs = np.maximum(cells, 0), np.minimum(cells, 0)
    starts = np.where(cells >= 0, gains.cumsum(axis=0), reliefs.cumsum(axis=0)) - cells
    per_letter = 0.011 * (gains.sum(axis=0).max() - reliefs.sum(axis=0).min())
    bars = []
    for colour, widths, left in zip(COLOURS, cells, starts, strict=False):
        bars.append(ax.barh(rows, widths, 0.75, left, color=colour, edgecolor="white"))
        texts = [figure(width, 3) for width in widths]
        fitting = [
            text if abs(width) > per_letter * (len(text) + 1) else "" for text, width in zip(texts, widths, strict=True)
        ]
        dark = np.dot(to_rgb(colour), [0.3, 0.59, 0.11]) < 0.5
        ax.bar_label(bars[-1], fitting, label_type="center", fontsize=TEXT_SIZE - 1, color="white" if dark else INK)
    ax.axvline(0, color=INK, linewidth=0.8)
    dress(ax, x=quantity, grid="x")
    money_ticks(ax.xaxis)
    legend(ax, [bar[0] for bar in bars], [short(name) for name in amounts.index], columns=4)


def _disagreement(ax: Axes, amounts: pd.DataFrame, quantity: str) -> None:
    ranked = amounts.loc[amounts.median(axis=1).sort_values(ascending=False, kind="stable").index]
    cells = ranked.to_numpy().T
    median, size = np.median(cells, axis=0), np.median(np.abs(cells), axis=0)
    gaps = np.divide(cells - median, size, out=np.sign(cells - median), where=size > 0)
    reach = float(np.clip(np.quantile(np.abs(gaps), 0.95), 0.1, 1))
    image = ax.imshow(gaps, cmap="RdBu_r", vmin=-reach, vmax=reach, aspect="auto", interpolation="nearest")
    scale = ax.figure.colorbar(
        image, ax=ax, extend="both", pad=0.02, format=FuncFormatter(lambda gap, _: f"{gap:+.0%}")
    )
    scale.set_label("Against the line's median over the methods", color=MUTED, fontsize=TEXT_SIZE)
    _name_lines(ax, list(ranked.index), quantity)
    ax.grid(visible=False)


def _ranked(ax: Axes, amounts: pd.Series, quantity: str) -> Axes:
    """One method has nothing to disagree with."""
    ranked = amounts.sort_values(ascending=False, kind="stable")
    ax.bar(np.arange(len(ranked)), ranked.to_numpy(), color=ACCENT)
    _name_lines(ax, list(ranked.index), f"{quantity}, by {amounts.name}")
    money_ticks(ax.yaxis)
    return ax


def _name_lines(ax: Axes, names: list[str], quantity: str) -> None:
    step = -(-len(names) // _MOST_NAMED)
    which = f"; one in {step} is named" if step > 1 else ""
    dress(ax, x=f"{quantity}: {len(names):,} lines, largest first{which}", grid="y")
    ax.set_xticks(range(0, len(names), step), map(short, names[::step]), rotation=90)
