"""What allocate, price and quote share: their options, one table of methods side by side, and its chart."""

import math
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from linemix.cli.frame import RESULTS
from linemix.report.console import console, printable, say

if TYPE_CHECKING:
    import pandas as pd

    from allocation.capital.results import Comparison
    from linemix.inputs.plan import Plan

ChartFolder = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help=f"Where to save the chart. For --method all: {RESULTS}."),
]
#: A table with more figures than this is shown as each line's range, unless it fits the screen as it is.
_MOST_FIGURES = 400


def chart_path(out: Path | None, methods: Sequence[str], name: str, as_json: bool) -> Path | None:
    """A chart is drawn when a folder is named, and for all the methods unless only JSON is wanted."""
    if out is None and not as_json and any(method.casefold() == "all" for method in methods):
        out = RESULTS
    return None if out is None else out / name


def chart(amounts: "pd.DataFrame", quantity: str, title: str) -> bytes:
    from matplotlib.figure import Figure

    from frontiers.plots.methods import chart_size, plot_methods
    from frontiers.plots.style import INK, as_typed, saved, short

    picture = Figure(chart_size(amounts), layout="constrained")
    ax = plot_methods(amounts, picture.add_subplot(), quantity=quantity)
    legend = ax.get_legend()
    ax.set_title(short(title, 90), loc="left", color=INK, pad=8 + (0 if legend is None else 14 * -(-len(amounts) // 4)))
    as_typed(ax)
    return saved(picture, "png")


def chart_warnings(amounts: "pd.DataFrame", plan: "Plan") -> list[str]:
    from frontiers.plots.fonts import font_warnings

    return font_warnings([plan.name, plan.unit, *amounts.index])


def titled(title: str, name: str | None, unit: str | None = None) -> str:
    return (f"{name}: {title[0].lower()}{title[1:]}" if name else title) + (f" ({unit})" if unit else "")


def show_comparison(title: str, result: "Comparison", *, totalled: bool = True) -> None:
    """One method has a row a line, with all its figures. Several have a row each where the lines fit across."""
    import pandas as pd

    from allocation.core.wording import figure

    if len(result.methods) > 1:
        _show_several(title, result.table(), totalled)
        return
    ((name, split),) = result.methods.items()
    columns = {name: split.lines, "load": split.loads, "before floor": split.before_floor}
    table = pd.DataFrame({heading: figures for heading, figures in columns.items() if figures is not None})
    texts = money(_with_total(table) if totalled else table)
    if split.standard_error is not None:
        texts["standard error"] = [*money(split.standard_error.to_frame(), 2).iloc[:, 0], ""]
    show_table(title, texts, "line")
    notes = {**split.parameters, **({} if not split.unallocated else {"unallocated": split.unallocated})}
    if notes:
        say(
            ", ".join(
                f"{key} = {value if isinstance(value, str) else figure(value, 6)}" for key, value in notes.items()
            )
        )


def _show_several(title: str, table: "pd.DataFrame", totalled: bool) -> None:
    import pandas as pd

    texts = money(_with_total(table) if totalled else table)
    by_method, by_line = len(_panels(texts.T, "method")), len(_panels(texts, "line"))
    if min(by_method, by_line) == 1 or table.size <= _MOST_FIGURES:
        across = by_method < by_line or (by_method == by_line and table.shape[1] > len(table))
        show_table(title, *((texts.T, "method") if across else (texts, "line")))
        return
    spread = money(
        pd.DataFrame({"lowest": table.min(axis=1), "median": table.median(axis=1), "highest": table.max(axis=1)})
    )
    spread.insert(1, "lowest by", table.idxmin(axis=1))
    spread["highest by"] = table.idxmax(axis=1)
    show_table(title, spread, "line")
    say(f"That is each line's range over {table.shape[1]} methods. For every figure use --json, or name fewer methods.")


def _with_total(table: "pd.DataFrame") -> "pd.DataFrame":
    import pandas as pd

    return pd.concat([table, table.sum().to_frame("Total").T])


def money(table: "pd.DataFrame", digits: int = 5) -> "pd.DataFrame":
    """Every figure to the same decimal places, which give the largest this many digits."""
    largest = float(table.abs().max().max())
    places = max(0, digits - 1 - math.floor(math.log10(largest))) if largest > 0 else 0
    return table.map(lambda amount: f"{amount:z,.{places}f}")


def percents(table: "pd.DataFrame") -> "pd.DataFrame":
    return table.map(lambda ratio: "-" if math.isnan(ratio) else f"{ratio:z.1%}")


def _panels(texts: "pd.DataFrame", corner: str) -> list[list[int]]:
    """The columns, in as many runs as it takes to fit the screen."""
    from rich.cells import cell_len

    room = console().width - max(cell_len(_name(label)) for label in [corner, *texts.index])
    panels: list[list[int]] = [[]]
    used = 0
    for place, (heading, cells) in enumerate(texts.items()):
        width = 2 + max(map(cell_len, [*_heading(heading), *cells]))
        if panels[-1] and used + width > room:
            panels, used = [*panels, []], 0
        panels[-1].append(place)
        used += width
    return panels


def show_table(title: str, texts: "pd.DataFrame", corner: str) -> None:
    """Figures are never cut short: columns that do not fit continue underneath."""
    from rich.table import Table

    say(title)
    for panel in _panels(texts, corner):
        table = Table(box=None, pad_edge=False, header_style="bold")
        table.add_column(corner, overflow="fold")
        for place in panel:
            table.add_column("\n".join(_heading(texts.columns[place])), justify="right", no_wrap=True)
        for label, cells in zip(texts.index, texts.iloc[:, panel].to_numpy(), strict=True):
            table.add_row(_name(label), *cells)
        console().print()
        console().print(table)
    console().print()


def _name(label: object) -> str:
    text = printable(str(label))
    return text if len(text) <= 24 else f"{text[:12]}…{text[-11:]}"


def _heading(label: object) -> list[str]:
    """A name on two lines or so, which lets more columns fit."""
    return textwrap.wrap(_name(label), 12, break_long_words=False) or [""]
