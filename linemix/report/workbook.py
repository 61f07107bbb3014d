"""``results.xlsx``: a sheet a table, with real numbers, and the frontier as a chart of Excel's own."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime
from functools import cache
from io import BytesIO
from typing import Any, get_args

import numpy as np
import xlsxwriter
from matplotlib.ticker import MaxNLocator
from rich.cells import cell_len

from frontiers.plots.frontier import risk_title
from frontiers.plots.style import ACCENT, FAINT, INK, MUTED, OPTION, WARM, titled
from linemix.report import answer, choice
from linemix.report.document import Document
from linemix.report.pictures import Pictures
from linemix.report.sections import options, tables_for
from linemix.report.table import WORKBOOK, Column, Kind, Row, Table
from linemix.report.units import Units
from linemix.report.worksheet import Cell, QuickSheet

_WIDEST = 60
#: A fixed date, so that the same results make the same file.
_CREATED = datetime(2000, 1, 1)
_PERCENT_PLACES = {"percent": 1, "change": 1, "points": 1, "chance": 2}
_CHARTED = ("Summary", "Frontier", "Frontier without covers", "Options")
_LEFT = {"align": "left", "indent": 1}
#: The answer comes first here, unlike on the page. A new section's sheets need no entry.
_ORDER = (
    *("Summary", "Optimum", "Bridge", "Limits", "Appetite", "What was read", "Forecast", "Today", "Targets"),
    *("Targets at optimum", "Frontier", "Frontier without covers", "Frontier appetite", "Allocations"),
    *("Programme", "Terms", "Account"),
    *("Covers", "Cover terms", "Return periods", "Sweeps", "Held out", "Sampling", "Share bands"),
    *("Stresses", "Notes", "Run", "Inputs"),
)


def sheets(document: Document) -> list[Table]:
    """The tables that have something in them, the summary first."""
    return [table.within(WORKBOOK) for table in tables_for(document, "workbook", _ORDER)]


def workbook(document: Document) -> bytes:
    content, tables = BytesIO(), sheets(document)
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        book.set_properties({"title": (document.plan.name or "linemix results")[:255], "created": _CREATED})
        writer = _Writer(book, Units.of(document))
        doubts, others = ([f"Warning: {warning}" for warning in part] for part in answer.split_warnings(document))
        summary = writer.sheet(tables[0], [*doubts, *answer.decision(document), *others])
        for table in tables[1:]:
            writer.sheet(table)
        if not document.plan.mix_held:
            summary.insert_chart(0, len(tables[0].columns) + 1, _chart(book, document, tables))
        if "towers" in (pictures := Pictures(document)).available:
            image = {"image_data": BytesIO(pictures.png("towers")), "description": "The towers, today and as advised"}
            # Under the rows, the total and the two notes.
            book.get_worksheet_by_name("Programme").insert_image(len(document.covers) + 7, 0, "towers.png", image)
    return content.getvalue()


class _Writer:
    def __init__(self, book: Any, units: Units) -> None:
        self.book, self.units = book, units
        self._styles: dict[tuple[tuple[str, Any], ...], Any] = {}
        self._places = cache(self._usual_places)
        self._number_style = cache(lambda bold, shown: self.style(bold=bold, num_format=shown))
        self._text_style = cache(lambda bold, wraps: self.style(**_LEFT, bold=bold, text_wrap=wraps, num_format="@"))
        self._usual_style = cache(lambda bold, kind: self._number_style(bold, self.number_format(1.0, kind)))
        #: By kind, the size from which a figure has the usual format: it cannot round to nothing.
        self._plain_from = {kind: 10.0 ** -self._places(kind) for kind in get_args(Kind)} | {"number": math.inf}

    def style(self, **look: Any) -> Any:
        if (key := tuple(sorted(look.items()))) not in self._styles:
            self._styles[key] = self.book.add_format({"valign": "top", **look})
        return self._styles[key]

    def number_format(self, value: float, kind: Kind) -> str:
        """Money is never rescaled here: a cell shows what it holds. What rounds to nothing has no sign."""
        if kind == "number":
            places = min(12, max(0, 3 - math.floor(math.log10(abs(value) or 1000))))
        else:
            places = self._places(kind)
        is_lost = 0 < abs(value) < 1 and not round(value, places + 2 * (kind in _PERCENT_PLACES))
        return _number_format(kind, places, is_lost)

    def _usual_places(self, kind: Kind) -> int:
        if kind in _PERCENT_PLACES:
            return _PERCENT_PLACES[kind]
        return self.units.places(kind) if self.units.size == 1 and kind != "count" else 0

    def sheet(self, table: Table, said: Iterable[str] = ()) -> Any:
        """The lines are one block that can be sorted and summed. Their subtotals stand apart, under it."""
        sheet, last = self.book.add_worksheet(table.name, QuickSheet), len(table.columns) - 1
        sheet.charted = table.name in _CHARTED
        widths = [self._width(table, place) for place in range(last + 1)]
        for place, (column, width) in enumerate(zip(table.columns, widths, strict=True)):
            side = _LEFT if column.kind == "text" else {"align": "right"}
            look = self.style(**side, bold=True, text_wrap=True, font_color="white", bg_color=ACCENT)
            sheet.set_column(place, place, width)
            sheet.write_string(0, place, column.heading, look)
        deepest = max(_depth(column.heading, width - 2) for column, width in zip(table.columns, widths, strict=True))
        sheet.set_row(0, _height(deepest))
        items = [row for row in table.rows if row.role in ("item", "line")]
        sums = [row for role in ("group", "total") for row in table.rows if row.role == role]
        numbered = [*enumerate(items, 1), *enumerate(sums, len(items) + 2)]
        for number, row in numbered:
            self._row(sheet, number, row, table.columns, widths)
        notes = [*said, *table.notes]
        if any(column.kind != "text" for column in table.columns):
            notes.append(replace(self.units, size=1).caption)
        for number, note in enumerate(notes, numbered[-1][0] + 2):
            span = min(last, 7)
            sheet.merge_range(number, 0, number, span, "", self.style())
            sheet.write_string(number, 0, note, self.style(**_LEFT, text_wrap=True, font_color=INK if said else MUTED))
            sheet.set_row(number, _height(_depth(note, sum(widths[: span + 1]))))
        if len(items) > 12 and items[0].role == "line":
            sheet.autofilter(0, 0, len(items), last)
        sheet.freeze_panes(1, 1)
        sheet.repeat_rows(0)
        sheet.set_landscape()
        sheet.fit_to_pages(-(-int(sum(widths)) // 220), 0)
        sheet.set_header("&L&A")
        sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
        return sheet

    def _row(self, sheet: Any, number: int, row: Row, columns: Sequence[Column], widths: list[float]) -> None:
        bold, depth = row.role in ("total", "group"), 1
        cells: list[Cell] = []
        for place, (value, kind) in enumerate(row.typed(columns)):
            if isinstance(value, str):
                if value:
                    wraps = _length(value) > widths[place] - 4
                    depth = max(depth, _depth(value, widths[place] - 2)) if wraps else depth
                    cells.append((place, value, self._text_style(bold, wraps)))
            elif value is not None and abs(value) >= self._plain_from[kind]:
                cells.append((place, value, self._usual_style(bold, kind)))
            elif value is not None:
                cells.append((place, value, self._number_style(bold, self.number_format(value, kind))))
        sheet.write_cells(number, cells)
        if depth > 1:
            sheet.set_row(number, _height(depth))

    def _width(self, table: Table, place: int) -> float:
        column = table.columns[place]
        cells = [row.cells[place] for row in table.rows]
        numbers = [value for value in cells if not (value is None or isinstance(value, str))]
        texts = {value for value in cells if isinstance(value, str)}
        if numbers:
            texts |= {f"{value:,.{self.units.places(column.kind)}f}%" for value in (min(numbers), max(numbers))}
        heading = max(*map(cell_len, [*column.heading.split(), ""]), min(cell_len(column.heading) // 2 + 2, 24))
        return min(_WIDEST * (1 if len(table.columns) > 2 else 2), max(8, heading + 2, *map(_length, texts)) + 4)


@cache
def _number_format(kind: Kind, places: int, is_lost: bool) -> str:
    plain = "#,##0" + (f".{'0' * places}" if places else "") + ("%" if kind in _PERCENT_PLACES else "")
    if is_lost:
        return f"{plain};{plain}"
    return f"+{plain};-{plain};{plain}" if kind.endswith(("change", "points")) else plain


def _length(text: str) -> int:
    """The places that a text takes up."""
    return len(text) if text.isascii() and text.isprintable() else cell_len(text)


def _depth(text: str, width: float) -> int:
    """The lines that wrapped text needs, with room for words that do not break evenly."""
    return max(1, math.ceil(1.15 * cell_len(text) / width))


def _height(lines: int) -> int:
    """In points, up to the most that Excel allows."""
    return min(409, 15 * lines + 4)


def _chart(book: Any, document: Document, tables: Sequence[Table]) -> Any:
    """It reads the sheets' own cells."""
    chart, plan = book.add_chart({"type": "scatter", "subtype": "straight_with_markers"}), document.plan
    curves = [
        ("Efficient frontier", "Frontier", len(document.frontier), ACCENT),
        ("Without reinsurance", "Frontier without covers", len(document.frontier_without_covers), MUTED),
    ]
    for name, sheet, count, colour in (curve for curve in curves if curve[2]):
        ranges = {"categories": [sheet, 1, 1, count, 1], "values": [sheet, 1, 2, count, 2]}
        line = {"color": colour, "width": 1.5}
        chart.add_series({"name": name, **ranges, "line": line, **_mark("circle", 4, colour)})
    for name, place, mark in (("Today's plan", 1, _mark("diamond", 10, INK)), ("Optimum", 2, _mark("square", 9, WARM))):
        ranges = {"categories": ["Summary", 2, place, 2, place], "values": ["Summary", 1, place, 1, place]}
        chart.add_series({"name": name, **ranges, "line": {"none": True}, **mark})
    proposed = choice.proposed(document)
    for table in (table for table in tables if table.name == "Options"):
        labels = [str(row.cells[0]).partition(" (")[0] for row in table.rows]
        profit, risk = (1 + labels.index(label) for label in (options.PROFIT, options.RISK))
        for place in (place for place, column in enumerate(table.columns) if column.heading in proposed):
            rows = {"name": 0, "categories": risk, "values": profit}
            ranges = {key: [table.name, row, place, row, place] for key, row in rows.items()}
            label = {"data_labels": {"series_name": True, "position": "right"}}
            series = ranges | {"name": ranges["name"][:3], "line": {"none": True}}
            chart.add_series(series | label | _mark("triangle", 8, OPTION))
    mixes = [document.current, document.best, *document.frontier, *document.frontier_without_covers, *proposed.values()]
    for set_axis, title, figures in (
        (chart.set_x_axis, risk_title(plan.risk, plan.unit), [mix.risk for mix in mixes]),
        (chart.set_y_axis, titled("Expected profit", plan.unit), [mix.profit for mix in mixes]),
    ):
        ticks = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(min(figures), max(figures))
        ends = {"min": ticks[0], "max": ticks[-1], "major_unit": ticks[1] - ticks[0]} if np.ptp(figures) else {}
        look = {"name_font": {"bold": False}, "major_gridlines": {"visible": True, "line": {"color": FAINT}}}
        shown = "#,##0" if ticks[1] - ticks[0] >= 1 else "General"
        set_axis({"name": title, "num_format": shown, "label_position": "low", "crossing": "min", **ends, **look})
    chart.set_title({"name": "The efficient frontier", "name_font": {"size": 12}})
    chart.set_legend({"position": "bottom"})
    chart.set_size({"width": 660, "height": 420})
    return chart


def _mark(shape: str, size: int, colour: str) -> dict[str, Any]:
    return {"marker": {"type": shape, "size": size, "fill": {"color": colour}, "border": {"color": colour}}}
