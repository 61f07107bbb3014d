"""A table, stated once for the terminal, the page and the workbook."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from operator import attrgetter
from typing import Literal, NamedTuple

#: ``risk`` is money, but for the variance. The three that end in ``change``, and ``points``, show their sign.
Kind = Literal[
    "text", "money", "money_change", "risk", "risk_change", "percent", "chance", "change", "points", "count", "number"
]
Value = str | float | None
#: How much room each medium has: a column shows in its own and in any with more.
TERMINAL, PAGE, WORKBOOK = range(3)


class Column(NamedTuple):
    heading: str
    kind: Kind = "text"
    medium: int = TERMINAL


def alike(kind: Kind, *headings: str, medium: int = TERMINAL) -> list[Column]:
    """Columns that differ only in their headings."""
    return [Column(heading, kind, medium) for heading in headings]


@dataclass(frozen=True)
class Row:
    """``kinds`` overrides the kind of some columns, by heading, where the rows are not all of one sort."""

    cells: Sequence[Value]
    role: Literal["item", "line", "rest", "group", "total"] = "item"
    depth: int = 0
    kinds: dict[str, Kind] = field(default_factory=dict)

    def typed(self, columns: Sequence[Column]) -> Iterator[tuple[Value, Kind]]:
        if not self.kinds:
            return zip(self.cells, map(attrgetter("kind"), columns), strict=True)
        return zip(self.cells, [self.kinds.get(heading, kind) for heading, kind, _ in columns], strict=True)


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
        rows = self.rows
        if len(kept) < len(self.columns):
            rows = [Row([row.cells[place] for place in kept], row.role, row.depth, row.kinds) for row in rows]
        note = " ".join(filter(None, self.notes))
        return replace(self, columns=[self.columns[place] for place in kept], rows=rows, notes=[note] if note else [])
