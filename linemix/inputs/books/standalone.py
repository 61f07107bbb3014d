"""Tables read with no plan: to see what a user's file holds, or to price a new risk."""

from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from allocation.core.arrays import Floats
from linemix.inputs.books.files import Files
from linemix.inputs.books.kinds import require_kind
from linemix.inputs.books.lines import LineTable
from linemix.inputs.books.scenarios import SCENARIOS, SHEETS, is_long, read_scenarios, wide_columns
from linemix.inputs.settings.sections import TableFile
from linemix.inputs.tables.numbers import looks_numeric
from linemix.inputs.tables.reader import read_table
from linemix.inputs.tables.source import Source
from linemix.inputs.tables.table import Table
from linemix.inputs.tables.totals import is_total


@dataclass(frozen=True, eq=False)
class LossFile:
    losses: pd.DataFrame
    weights: Floats | None
    path: Path
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def source_of(name: str) -> Source:
    """A file, or ``book.xlsx#Sheet``, as it is typed on the command line."""
    with closing(Files(Path())) as files:
        return files.source(TableFile(file=name), SCENARIOS)


def own_lines(table: Table, wide: bool) -> LineTable:
    """The lines that a table of losses itself names."""
    if wide:
        columns, totals, ids = wide_columns(table)
        names = [table.heading(column) for column in columns or totals]
        if not names or not (ids or all(map(str.isdecimal, names)) or not all(map(looks_numeric, names))):
            table.findings.refuse("Its first row does not name the lines. Head each column of losses with a name.")
    else:
        names = [name for name in table.distinct(table.fields["line"]).names if not is_total(name)]
    table.layout = table.layout.with_lines(names)
    return LineTable(table, list(dict.fromkeys(names)), {})


def read_losses(name: str) -> LossFile:
    """A scenario table of losses, wide or long."""
    table = read_table(source_of(name), SCENARIOS, SHEETS)
    require_kind(table, "scenarios")
    lines = own_lines(table, wide=not is_long(table))
    scenarios = read_scenarios(table, lines, "losses", None)
    cells = scenarios.dense(table.findings)
    losses = pd.DataFrame(cells, scenarios.ids, [lines.names[line] for line in scenarios.lines], copy=False)
    findings = table.findings
    return LossFile(losses, scenarios.weights, table.source.path, tuple(findings.notes), tuple(findings.warnings))
