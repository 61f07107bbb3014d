"""A table, stated once for the terminal, the page and the workbook."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from linemix.report.document import Document, Overview
from linemix.report.units import Kind, Units, Value

#: How much room each medium has: a column shows in its own and in any with more.
TERMINAL, PAGE, WORKBOOK = range(3)


class Column(NamedTuple):
    heading: str
    kind: Kind = "text"
    medium: int = TERMINAL


@dataclass(frozen=True)
class Row:
    """``kinds`` overrides the kind of some columns, by heading, where the rows are not all of one sort."""

    cells: Sequence[Value]
    role: Literal["item", "line", "rest", "group", "total"] = "item"
    depth: int = 0
    kinds: dict[str, Kind] = field(default_factory=dict)

    def typed(self, columns: Sequence[Column]) -> Iterator[tuple[Value, Kind]]:
        for value, column in zip(self.cells, columns, strict=True):
            yield value, self.kinds.get(column.heading, column.kind)

    def texts(self, columns: Sequence[Column], units: Units) -> list[str]:
        return [units.cell(value, kind) for value, kind in self.typed(columns)]


@dataclass(frozen=True)
class Table:
    """``name`` is short enough for a sheet's tab."""

    name: str
    title: str
    columns: Sequence[Column]
    rows: Sequence[Row]
    notes: Sequence[str] = ()

    def within(self, medium: int) -> "Table":
        """The columns that the medium has room for, less any with nothing in them."""
        kept = [
            place
            for place, column in enumerate(self.columns)
            if column.medium <= medium and any(row.cells[place] not in (None, "") for row in self.rows)
        ]
        rows = [replace(row, cells=[row.cells[place] for place in kept]) for row in self.rows]
        note = " ".join(filter(None, self.notes))
        return replace(self, columns=[self.columns[place] for place in kept], rows=rows, notes=[note] if note else [])


def largest(source: Document | Overview, most: int | None) -> list[str]:
    """The lines to name, in the book's order: all, or if there are many more than ``most``, that many of the largest.

    Reserves and assets have no premium, so they come first.
    """
    terms = source.plan.lines if isinstance(source, Document) else source.lines
    lines = source.current.lines if isinstance(source, Document) else source.lines
    if most is None or len(lines) <= 2 * most:
        return list(lines)
    kept = sorted(lines, key=lambda name: (terms[name].kind == "underwriting", -lines[name].premium))[:most]
    return [name for name in lines if name in kept]


def others(names: Sequence[str]) -> str:
    return f"{len(names):,} other line{'s' if len(names) > 1 else ''}"


def by_line(
    source: Document | Overview,
    most: int | None,
    cells: Callable[[list[str]], list[Value]],
    own: Callable[[str], list[Value]] = lambda _: [],
) -> list[Row]:
    """A row for each line, under its group's subtotal, and a total. The first two cells are its name and its group.

    ``cells`` gives the figures of any set of lines, and ``own`` those that only one line can have, which follow them.
    The lines and groups left out of a long book are summed, so that the rows still add up.
    """
    terms = source.plan.lines if isinstance(source, Document) else source.lines
    named = set(largest(source, most))
    paths = {name: line.group.split("/") if line.group else [] for name, line in terms.items()}
    blanks: list[Value] = [None] * len(own(next(iter(terms))))

    def rows(lines: list[str], depth: int) -> Iterator[Row]:
        members: dict[str, list[str]] = {}
        for name in lines:
            if len(paths[name]) > depth:
                members.setdefault(paths[name][depth], []).append(name)
        rest = [name for name in lines if len(paths[name]) == depth and name not in named]
        for group, names in members.items():
            if named.isdisjoint(names) and len(members) > (most or 0):
                rest += names
                continue
            above = "/".join(paths[names[0]][:depth]) or None
            yield Row([group, above, *cells(names), *blanks], "group", depth)
            yield from () if named.isdisjoint(names) else rows(names, depth + 1)
        for name in lines:
            if len(paths[name]) == depth and name in named:
                yield Row([name, terms[name].group, *cells([name]), *own(name)], "line", depth)
        if rest:
            yield Row([others(rest), None, *cells(rest), *blanks], "rest", depth)

    return [*rows(list(terms), 0), Row(["Total", None, *cells(list(terms)), *blanks], "total")]


LINE = (Column("Line"), Column("Group", medium=WORKBOOK))
