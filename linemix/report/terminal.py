"""Each command's answer as text: the sentence first, then its tables. All that is ours is plain ASCII."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from rich import box
from rich.cells import cell_len
from rich.padding import Padding
from rich.table import Table as RichTable
from rich.text import Text

from linemix.report import answer
from linemix.report.console import console, printable, say, show_warnings
from linemix.report.document import Document, Start
from linemix.report.sections import tables_for
from linemix.report.sections.overview import what_was_read
from linemix.report.sections.section import MOST_IN_TERMINAL, Command
from linemix.report.table import TERMINAL, Column, Row, Table
from linemix.report.units import Units

_RULED = box.Box("    \n    \n -- \n    \n -- \n -- \n    \n    \n", ascii=True)
#: The decision comes before its reasons here, unlike on the page. A new section's tables need no entry.
_ORDER = (
    *("What was read", "Optimum", "Shares", "Covers", "Cover terms", "Summary", "Limits", "Stresses", "Bridge"),
    *("Today", "Targets", "Sampling", "Return periods", "Sweeps"),
)
#: The least widths for names and for other words: by choice, and where that would keep a table in one piece.
_NARROWEST = (21, 13), (14, 10)


def show_init(document: Start, done: Iterable[str], next_step: str) -> None:
    """The warnings come first, since they bear on every figure."""
    for warning in document.warnings:
        # A refusal lists its problems, one to a line.
        first, *problems = warning.split("\n")
        show_warnings([first])
        for problem in problems:
            say(problem, "yellow")
    if document.warnings:
        say()
    for sentence in done:
        say(sentence)
    if overview := document.overview:
        units, table = (
            Units.of_overview(overview),
            what_was_read(overview, MOST_IN_TERMINAL, made_up=document.made_up_premiums),
        )
        if units.size != 1:
            table = replace(table, title=f"{table.title}, with money in millions")
        _print(units, table)
    say()
    say(next_step)


def show_answer(command: Command, document: Document, written: Iterable[Path]) -> None:
    units = Units.of(document)
    doubts, warnings = answer.split_warnings(document)
    if doubts:
        show_warnings(doubts)
        say()
    first, *more = _opening(command, document)
    say(first, "bold")
    say()
    if rest := " ".join(filter(None, more)):
        say(rest)
        say()
    name = document.plan.name
    say(f"{name.rstrip('.') + '. ' if name else ''}{units.caption}", "dim")
    _print(units, *tables_for(document, command, _ORDER))
    say()
    on_sampling = " ".join(document.sampling.notes) if document.sampling else ""
    show_warnings(warnings, filter(None, [on_sampling, *document.plan.notes]))
    for path in written:
        console().print(printable(f"Wrote {path}"), soft_wrap=True)


def _opening(command: Command, document: Document) -> list[str]:
    """The headline, and the sentences that follow it."""
    if command == "check":
        return [answer.standing(document), answer.verdicts(document)]
    if command == "frontier":
        local = "Each point is the best that a search found, and is not proven."
        return [answer.span(document), answer.standing(document), local if document.frontier_status == "local" else ""]
    if command == "reinsure" and not document.covers:
        return [" ".join(sweep.advice for sweep in document.sweeps.values())]
    return [answer.headline(document), *answer.context(document), answer.certainty(document)]


def _print(units: Units, *tables: Table) -> None:
    for table in (table.within(TERMINAL) for table in tables if table.rows):
        say()
        say(table.title, "bold")
        texts = [[printable(text) for text in row.texts(table.columns, units)] for row in table.rows]
        for row, cells in zip(table.rows, texts, strict=True):
            cells[0] = "  " * row.depth + cells[0]
        roomy, tight = (_panels(table.columns, texts, *least) for least in _NARROWEST)
        for widths in tight if len(tight) == 1 < len(roomy) else roomy:
            console().print(_laid_out(table.columns, table.rows, texts, widths))
        for note in table.notes:
            say(note, "dim")


def _panels(columns: Sequence[Column], texts: list[list[str]], names: int, words: int) -> list[dict[int, int]]:
    """The width of each column, by its place. Figures are never cut: those that do not fit continue underneath."""
    room, least, most = console().width + 2, {}, {}
    for place, column in enumerate(columns):
        heading = min(max(map(cell_len, printable(column.heading).split() or [""])), words)
        most[place] = max(heading, *(cell_len(cells[place]) for cells in texts))
        least[place] = min(most[place], words if place else names) if column.kind == "text" else most[place]
    panels = [{0: least[0]}]
    for place in range(1, len(columns)):
        if len(panels[-1]) > 1 and sum(width + 2 for width in [*panels[-1].values(), least[place]]) > room:
            panels.append({0: least[0]})
        panels[-1][place] = least[place]
    for widths in panels:
        # The names are widened first, though never to more than a third of the screen while other words wait.
        wishes = [(0, min(most[0], room // 3)), *((place, most[place]) for place in reversed(widths))]
        wishes += [(place, _two_lines(columns[place].heading)) for place in widths]
        for place, wish in wishes:
            spare = room - sum(width + 2 for width in widths.values())
            widths[place] += max(0, min(spare, wish - widths[place]))
    return panels


def _two_lines(heading: str) -> int:
    words = heading.split()
    halves = [(" ".join(words[:cut]), " ".join(words[cut:])) for cut in range(len(words) + 1)]
    return min(max(map(cell_len, pair)) for pair in halves)


def _laid_out(
    columns: Sequence[Column], rows: Sequence[Row], texts: list[list[str]], widths: dict[int, int]
) -> RichTable:
    table = RichTable(box=_RULED, show_edge=False, padding=(0, 0, 0, 1), pad_edge=False, header_style="")
    for place, width in widths.items():
        column = columns[place]
        heading = Text(printable(column.heading))
        table.add_column(heading, justify="left" if column.kind == "text" else "right", width=width, overflow="fold")
    for row, cells in zip(rows, texts, strict=True):
        if row.role == "total":
            table.add_section()
        name = Padding.indent(Text(cells[0][2 * row.depth :]), min(2 * row.depth, widths[0] // 2))
        table.add_row(
            name,
            *(Text(cells[place]) for place in widths if place),
            style="bold" if row.role in ("group", "total") else "",
        )
    return table
