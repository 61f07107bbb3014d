"""Past years: a line's loss ratios beside its forecast, and a plan replayed on them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from allocation.core.errors import InputError
from allocation.core.wording import percent, suggestion
from frontiers.plots.style import ACCENT, INK, MUTED, WARM, as_typed, axes, dress, legend, money_ticks, short, titled

_BAND = "#b9cde3"
_MOST_LABELS = 8


def plot_forecast(
    ratios: "pd.Series[float]", ax: Axes | None = None, *, average: float, forecast: float, low: float, high: float
) -> Axes:
    """One line's loss ratios by year, their plain average, and next year's forecast with its range."""
    ax, ahead = axes(ax), len(ratios) + max(0.3, len(ratios) / 20)
    (past,) = ax.plot(np.arange(len(ratios)), ratios.to_numpy(), "o-", color=INK, linewidth=1.1, markersize=4)
    (plain,) = ax.plot([-0.3, ahead + 0.6], [average, average], color=MUTED, linewidth=1, linestyle="--")
    ax.vlines(ahead, low, high, color=_BAND, linewidth=13, zorder=1)
    (mean,) = ax.plot(ahead, forecast, "D", color=ACCENT, markersize=6)
    # The last years give way to the forecast's own label.
    places = [place for place in _labelled(len(ratios), 5) if place < 0.86 * ahead]
    ax.set_xticks([*places, ahead], [*(short(ratios.index[place], 10) for place in places), "Next"])
    ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_formatter(lambda ratio, _: percent(round(ratio, 9), 4).replace("-", "−"))
    dress(ax, y="Loss ratio", grid="y")
    key = ax.plot([], [], color=_BAND, linewidth=7, solid_capstyle="butt")[0]
    legend(ax, [past, plain, mean, key], ["Past years", "Plain average", "Forecast", "90% range"])
    return as_typed(ax)


def plot_replay(years: pd.DataFrame, ax: Axes | None = None, *, picture: str, unit: str | None = None) -> Axes:
    drawings = {"outcomes": _outcomes, "gains": _gains}
    if picture not in drawings:
        raise InputError(f"A back-test has no picture '{picture}'. {suggestion(picture, drawings)}")
    ax = axes(ax)
    quantity, keys = drawings[picture](years, ax)
    ax.axhline(0, color=MUTED, linewidth=0.7)
    places = _labelled(len(years), _MOST_LABELS)
    ax.set_xticks(places, [short(years.index[place], 10) for place in places])
    ax.set_xlim(-0.7, len(years) - 0.3)
    dress(ax, y=titled(quantity, unit), grid="y")
    money_ticks(ax.yaxis)
    legend(ax, list(keys.values()), list(keys), columns=4)
    return as_typed(ax)


def _outcomes(years: pd.DataFrame, ax: Axes) -> tuple[str, dict[str, Any]]:
    places = np.arange(len(years))
    ax.use_sticky_edges = False
    return "Profit of today's mix", {
        "90% range": ax.bar(places, years["high"] - years["low"], 0.5, years["low"], color=_BAND),
        "Expected": ax.hlines(years["expected"], places - 0.25, places + 0.25, color=ACCENT, linewidth=2),
        "1-in-200": ax.hlines(years["one_in_200"], places - 0.25, places + 0.25, color=WARM, linewidth=2),
        "Actual": ax.plot(places, years["actual"], "o", color=INK)[0],
    }


def _gains(years: pd.DataFrame, ax: Axes) -> tuple[str, dict[str, Any]]:
    places, sd = np.arange(len(years)), years["gain_sd"]
    ax.use_sticky_edges = False
    return "Gain from the advice", {
        "One standard deviation": ax.bar(places, 2 * sd, 0.5, years["promised"] - sd, color=_BAND),
        "Promised": ax.hlines(years["promised"], places - 0.25, places + 0.25, color=ACCENT, linewidth=2),
        "Realised": ax.plot(places, years["realised"], "o", color=INK)[0],
    }


def _labelled(count: int, most: int) -> Sequence[int]:
    return range(0, count, -(-count // most))
