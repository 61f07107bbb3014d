"""A source of events: its simulated curve beside the exact one, and a fitted severity beside its claims."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from allocation.core.wording import figure, percent
from frontiers.plots.style import ACCENT, INK, as_typed, axes, dress, legend, money_ticks, titled


def plot_fit(
    losses: Sequence[float],
    listed: Sequence[float],
    fitted: Sequence[float],
    ax: Axes | None = None,
    *,
    severity: str,
    unit: str | None = None,
) -> Axes:
    """The part of the claims that reach each size. On these axes a Pareto is a straight line."""
    ax = axes(ax)
    (claims,) = ax.plot(losses, listed, "o", color=INK, markersize=3.2, markerfacecolor="none", markeredgewidth=0.8)
    (curve,) = ax.plot(losses, fitted, color=ACCENT, linewidth=1.6)
    ax.set(xscale="log", yscale="log", ylim=(min(listed) / 5, 1.3))
    _log_ticks(ax.xaxis, max(losses) / min(losses))
    _log_ticks(ax.yaxis, 1e3)
    ax.yaxis.set_major_formatter(FuncFormatter(lambda part, _: percent(part)))
    dress(ax, x=titled("Size of claim", unit), y="Claims at least as large")
    legend(ax, [claims, curve], ["Listed claims", f"Fitted {severity}"])
    return as_typed(ax)


def plot_source_curve(
    periods: Sequence[float],
    exact: Sequence[float],
    simulated: Sequence[float],
    ax: Axes | None = None,
    *,
    unit: str | None = None,
) -> Axes:
    ax = axes(ax)
    (curve,) = ax.plot(periods, exact, color=ACCENT, linewidth=1.6)
    (points,) = ax.plot(periods, simulated, "o", color=INK, markersize=4.5, markerfacecolor="none")
    ax.set_xscale("log")
    ax.set_ylim(bottom=0)
    _log_ticks(ax.xaxis, max(periods) / min(periods))
    money_ticks(ax.yaxis)
    dress(ax, x="Return period (years)", y=titled("Largest event", unit))
    legend(ax, [curve, points], ["Exact", "Simulated"])
    return as_typed(ax)


def _log_ticks(axis: Axis, span: float) -> None:
    def tick(value: float, _: object) -> str:
        size, suffix = (1e9, "bn") if value >= 1e9 else (1e6, "m") if value >= 1e6 else (1, "")
        return f"{figure(value / size)}{suffix}"

    axis.set_major_locator(LogLocator(subs=(1,) if span > 300 else (1, 2, 5) if span > 6 else (1, 1.5, 2, 3, 5, 7)))
    axis.set_major_formatter(FuncFormatter(tick))
    axis.set_minor_locator(NullLocator())
