"""The chart of methods side by side that allocate and price can save."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from linemix.cli.frame import RESULTS

if TYPE_CHECKING:
    import pandas as pd

    from linemix.inputs.plan import Plan

ChartFolder = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help=f"Where to save the chart. For --method all: {RESULTS}."),
]


def chart_path(out: Path | None, methods: Sequence[str], name: str, as_json: bool) -> Path | None:
    """A chart is drawn when a folder is named, and for all the methods unless only JSON is wanted."""
    if out is None and not as_json and any(method.casefold() == "all" for method in methods):
        out = RESULTS
    return None if out is None else out / name


def chart(amounts: "pd.DataFrame", quantity: str, title: str, plan: "Plan") -> tuple[bytes, list[str]]:
    """The PNG, and warnings of the names in it that no installed font can draw."""
    from matplotlib.figure import Figure

    from frontiers.plots.fonts import font_warnings
    from frontiers.plots.methods import chart_size, plot_methods
    from frontiers.plots.style import INK, as_typed, saved, short
    from linemix.report.comparison import titled

    picture = Figure(chart_size(amounts), layout="constrained")
    ax = plot_methods(amounts, picture.add_subplot(), quantity=titled(quantity, None, plan.unit))
    legend = ax.get_legend()
    ax.set_title(short(title, 90), loc="left", color=INK, pad=8 + (0 if legend is None else 14 * -(-len(amounts) // 4)))
    as_typed(ax)
    return saved(picture, "png"), font_warnings([plan.name, plan.unit, *amounts.index])
