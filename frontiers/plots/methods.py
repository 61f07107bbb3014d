"""Methods side by side: how each shares a risk, or a risk load, among the lines."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from allocation.wording import figure

#: More lines than this cannot be told apart by colour.
_MOST_STACKED, _MOST_NAMED = 10, 40
_PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}


def chart_size(amounts: pd.DataFrame) -> tuple[float, float]:
    """Inches that leave every method's name legible."""
    return 10.0, (1.9 if len(amounts) <= _MOST_STACKED else 3.2) + 0.3 * max(amounts.shape[1], 5)


def plot_methods(ax: Axes, amounts: pd.DataFrame, *, quantity: str, title: str = "") -> Axes:
    """Draw a table with a row a line and a column a method. ``quantity`` says what its figures are.

    A few lines are stacked in a bar for each method. Many become a map of where the methods disagree.
    """
    (_stacked if len(amounts) <= _MOST_STACKED else _disagreement)(ax, amounts, quantity)
    ax.set_yticks(range(amounts.shape[1]), map(str, amounts.columns), **_PLAIN)
    ax.set_ylim(amounts.shape[1] - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)
    ax.set_title(title, loc="left", **_PLAIN)
    return ax


def _stacked(ax: Axes, amounts: pd.DataFrame, quantity: str) -> None:
    cells, rows = amounts.to_numpy(), np.arange(amounts.shape[1])
    gains, reliefs = np.maximum(cells, 0), np.minimum(cells, 0)
    starts = np.where(cells >= 0, gains.cumsum(axis=0), reliefs.cumsum(axis=0)) - cells
    span = gains.sum(axis=0).max() - reliefs.sum(axis=0).min()
    bars = []
    for place, (widths, left) in enumerate(zip(cells, starts, strict=True)):
        bars.append(ax.barh(rows, widths, 0.75, left, color=colormaps["tab20"](2 * place + 1), edgecolor="white"))
        texts = [figure(width, 3) for width in widths]
        fitting = [
            text * bool(abs(width) > 0.012 * span * (len(text) + 1)) for text, width in zip(texts, widths, strict=True)
        ]
        ax.bar_label(bars[-1], fitting, label_type="center", fontsize="small")
    ax.axvline(0, color="0.2", linewidth=0.8)
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: figure(value)))
    ax.set_xlabel(quantity, **_PLAIN)
    ax.spines[["top", "right", "left"]].set_visible(False)
    legend = ax.legend(bars, [""] * len(bars), loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    # Set afterwards, since a legend leaves out any label that starts with an underscore.
    for text, name in zip(legend.get_texts(), amounts.index, strict=True):
        text.set(text=_short(name), **_PLAIN)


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
    scale.set_label("Against the line's median over the methods")
    step = -(-len(ranked) // _MOST_NAMED)
    ax.set_xticks(
        range(0, len(ranked), step), map(_short, ranked.index[::step]), rotation=90, fontsize="small", **_PLAIN
    )
    which = f"; one in {step} is named" if step > 1 else ""
    ax.set_xlabel(f"{quantity}: {len(ranked):,} lines, largest first{which}", **_PLAIN)
    ax.grid(visible=False)


def _short(name: object) -> str:
    text = " ".join(str(name).split())
    return text if len(text) <= 24 else f"{text[:23]}…"
