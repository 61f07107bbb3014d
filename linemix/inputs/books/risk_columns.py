"""Which of an event table's columns give each loss's peril, risk and sum insured."""

import re
from dataclasses import dataclass

import numpy as np

from linemix.inputs.books.splits import splitting
from linemix.inputs.tables.findings import shown
from linemix.inputs.tables.headings import heading_key, name_key
from linemix.inputs.tables.numbers import as_shown
from linemix.inputs.tables.table import Table

_IDS = ("id", "no", "nr", "num", "number", "ref", "reference", "code", "key", "name")
#: The likeliest first. Policy alone is not here, since it heads the lines where nothing else does.
RISK_ALIASES = {
    "peril": (
        *("peril name", "perils", "peril type", "peril code", "peril id", "event peril", "cause of loss"),
        *("loss cause", "cause", "hazard"),
    ),
    "risk": (*(f"{what} {id_}" for what in ("risk", "location", "loc", "policy", "pol") for id_ in _IDS), "location"),
    "sum_insured": (
        *("total sum insured", "tsi", "si", "sums insured", "insured sum", "sum assured", "tiv"),
        *("total insured value", "total insurable value", "insured value", "insured amount", "amount insured"),
    ),
}
#: Headings that may as well stand over lines, classes or places.
_VAGUE = ("risk", "location", "policy")
#: The first cells are enough to show what a column holds.
_SAMPLE = 1_000


@dataclass(frozen=True)
class RiskColumns:
    """Several columns may make up a risk, as a policy and its location do."""

    peril: int | None = None
    risk: tuple[int, ...] = ()
    sum_insured: int | None = None

    @property
    def all(self) -> list[int]:
        return [column for column in (self.peril, *self.risk, self.sum_insured) if column is not None]


def find_risk_columns(table: Table) -> RiskColumns:
    """Set them aside, so that none is taken for a line, for a split of the rows or for unused figures."""
    _free_the_policy(table)
    perils, risks, sums = (_candidates(table, name) for name in RISK_ALIASES)
    if len(risks) > 1:
        table.findings.warn(
            f"Rows of an event were taken as one risk only where they agree in all of {table.headings(risks)}. If one "
            f'of them alone tells the risks apart, say so: columns = {{ risk = "{shown(table.heading(risks[0]))}" }}.'
        )
    elif risks:
        _note_taken(table, risks[0], "risk")
    found = RiskColumns(_first(table, perils, "peril"), tuple(risks), _first(table, sums, "sum_insured"))
    table.spent.update([*found.all, *sums])
    return found


def is_vague(table: Table, column: int) -> bool:
    return column != table.fields.get("risk") and heading_key(table.heading(column)) in _VAGUE


def sample(table: Table, column: int) -> list[str]:
    return [as_shown(str(cell)) for cell in table.grid.columns[column].drop_null()[:_SAMPLE].to_pylist()]


def _free_the_policy(table: Table) -> None:
    """A column headed Policy is the risk where it cannot be the line."""
    column = table.fields.get("line")
    if column is None or "line" in table.source.columns or heading_key(table.heading(column)) != "policy":
        return
    if "loss" not in table.fields or (table.layout.lines and not any(map(table.layout.is_line, sample(table, column)))):
        del table.fields["line"]
        taken = f"Took the column {shown(table.heading(column))} as the line."
        table.findings.notes[:] = [note for note in table.findings.notes if not note.endswith(taken)]


def _candidates(table: Table, name: str) -> list[int]:
    if name in table.fields:
        return [table.fields[name]]
    keys = [heading_key(each) for each in (name, *RISK_ALIASES[name], *(["policy"] if name == "risk" else []))]
    # A column that the plan filters on is spent, but still describes the rows that are left.
    ignored = set(map(heading_key, table.source.ignore))
    columns = [
        column
        for column, key in enumerate(map(heading_key, table.grid.headings))
        if key in keys
        and not (key in ignored and column in table.spent)
        and column not in table.fields.values()
        and not _is_something_else(table, column, name)
    ]
    columns.sort(key=lambda column: keys.index(heading_key(table.heading(column))))
    return [column for column in columns if heading_key(table.heading(column)) == keys[0]] or columns


def _is_something_else(table: Table, column: int, name: str) -> bool:
    layout, has_line = table.layout, "line" in table.fields
    if not has_line and table.is_line(column):
        return True
    if name == "sum_insured":
        return False
    cells = sample(table, column)
    if 2 * sum(bool(re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*", cell)) for cell in cells) > sum(map(_is_filled, cells)):
        # Nothing is numbered with decimals: these are amounts or scores.
        return True
    if has_line:
        return False
    if "loss" not in table.fields:
        # With no lines table to go by, a column with a loss of nothing is a line's.
        return (
            not layout.lines and is_vague(table, column) and bool((np.nan_to_num(table.peek(column), nan=1) <= 0).any())
        )
    if layout.lines:
        return len(layout.lines) > 1 and any(map(layout.is_line, set(cells)))
    return is_vague(table, column) and bool(splitting(table, [column]))


def _is_filled(cell: str) -> bool:
    return name_key(cell) != "0"


def _first(table: Table, columns: list[int], name: str) -> int | None:
    if len(columns) > 1:
        table.findings.warn(
            f"The columns {table.headings(columns)} could each be the {name.replace('_', ' ')}, and the first was "
            f'used. Choose in the plan: columns = {{ {name} = "{shown(table.heading(columns[0]))}" }}.'
        )
    elif columns:
        _note_taken(table, columns[0], name)
    return columns[0] if columns else None


def _note_taken(table: Table, column: int, name: str) -> None:
    if name not in table.fields and heading_key(table.heading(column)) != heading_key(name):
        table.findings.note(f"Took the column {table.headings([column])} as the {name.replace('_', ' ')}.")
