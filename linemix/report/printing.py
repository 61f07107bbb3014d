"""The terminal's one table printer. Figures are never cut: columns that do not fit continue underneath.

A table's cells are text by now. A ruled table has lines under its headings and over its total, and wraps its words to
fill the screen. A plain one has neither.
"""

import textwrap

from rich import box
from rich.cells import cell_len
from rich.padding import Padding
from rich.table import Table as RichTable
from rich.text import Text

from linemix.report.console import console, printable, say
from linemix.report.table import Column, Table

_RULES = box.Box("    \n    \n -- \n    \n -- \n -- \n    \n    \n", ascii=True)
#: The least widths for names and for other words: by choice, and where that would keep a table in one piece.
_NARROWEST = (21, 13), (14, 10)
#: The width of each column that is printed side by side, by its place in the table.
Panel = dict[int, int]


def print_table(table: Table, *, ruled: bool) -> None:
    if ruled:
        say()
    say(table.title, "bold" if ruled else None)
    for panel in _ruled_panels(table) if ruled else plain_panels(table):
        if not ruled:
            say()
        console().print(_laid_out(table, panel, ruled))
    if not ruled:
        say()
    for note in table.notes:
        say(note, "dim" if ruled else None)


def plain_panels(table: Table) -> list[Panel]:
    headings = [max(map(cell_len, _stacked(column))) for column in table.columns]
    return _split([max(heading, _widest(table, place)) for place, heading in enumerate(headings)])


def _ruled_panels(table: Table) -> list[Panel]:
    roomy, tight = (_fitted(table, *least) for least in _NARROWEST)
    return tight if len(tight) == 1 < len(roomy) else roomy


def _split(widths: list[int]) -> list[Panel]:
    """As many panels as it takes to fit the screen. Each repeats the first column."""
    screen, panels = console().width, [{0: widths[0]}]
    for place, width in enumerate(widths[1:], 1):
        if len(panels[-1]) > 1 and _span(panels[-1] | {place: width}) > screen:
            panels.append({0: widths[0]})
        panels[-1][place] = width
    return panels


def _fitted(table: Table, names: int, words: int) -> list[Panel]:
    """Panels split with their text at its narrowest, and then widened to use the room that is left."""
    screen, least, most = console().width, [], []
    for place, column in enumerate(table.columns):
        heading = min(max(map(cell_len, printable(column.heading).split() or [""])), words)
        most.append(max(heading, _widest(table, place)))
        least.append(min(most[place], words if place else names) if column.kind == "text" else most[place])
    panels = _split(least)
    for panel in panels:
        # The names are widened first, though never to more than a third of the screen while other words wait.
        wishes = [(0, min(most[0], (screen + 2) // 3)), *((place, most[place]) for place in reversed(panel))]
        wishes += [(place, _two_lines(table.columns[place].heading)) for place in panel]
        for place, wish in wishes:
            panel[place] += max(0, min(screen - _span(panel), wish - panel[place]))
    return panels


def _span(panel: Panel) -> int:
    return sum(panel.values()) + 2 * (len(panel) - 1)


def _widest(table: Table, place: int) -> int:
    return max(cell_len(printable(str(row.cells[place]))) + (0 if place else 2 * row.depth) for row in table.rows)


def _stacked(column: Column) -> list[str]:
    """A heading on two lines or so, which lets more columns fit."""
    return textwrap.wrap(printable(column.heading), 12, break_long_words=False) or [""]


def _two_lines(heading: str) -> int:
    words = heading.split()
    halves = [(" ".join(words[:cut]), " ".join(words[cut:])) for cut in range(len(words) + 1)]
    return min(max(map(cell_len, pair)) for pair in halves)


def _laid_out(table: Table, panel: Panel, ruled: bool) -> RichTable:
    if ruled:
        grid = RichTable(box=_RULES, show_edge=False, padding=(0, 0, 0, 1), pad_edge=False, header_style="")
    else:
        grid = RichTable(box=None, pad_edge=False, header_style="bold")
    for place, width in panel.items():
        column = table.columns[place]
        heading = Text(printable(column.heading) if ruled else "\n".join(_stacked(column)))
        # A plain table leaves the names' width to rich, which folds them on a very narrow screen.
        fixed = width if ruled or place else None
        grid.add_column(heading, justify="left" if column.kind == "text" else "right", width=fixed, overflow="fold")
    for row in table.rows:
        if row.role == "total":
            grid.add_section()
        name, *cells = (Text(printable(str(row.cells[place]))) for place in panel)
        indented = Padding.indent(name, min(2 * row.depth, panel[0] // 2))
        grid.add_row(indented, *cells, style="bold" if row.role in ("group", "total") else "")
    return grid
