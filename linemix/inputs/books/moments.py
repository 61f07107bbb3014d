"""Books from a correlation or covariance matrix."""

from typing import Any

import numpy as np
import pandas as pd

from allocation.book import Book
from allocation.core.arrays import Floats
from allocation.core.wording import figure
from linemix.inputs.books.lines import LineTable
from linemix.inputs.tables.headings import Layout
from linemix.inputs.tables.table import Table
from linemix.inputs.tables.totals import drop_total_rows, is_total

SQUARE = Layout(labels=("line",))


def book_from_square(table: Table, lines: LineTable, kind: str, repair: bool) -> Book:
    """``kind`` is correlation or covariance."""
    terms = lines.checked()
    square = pd.DataFrame(_square(table, lines, kind), index=lines.names, columns=lines.names)
    mean = _expected_loss(lines, terms.premium, terms.underwriting)
    given: dict[str, Any] = {kind: square}
    if kind == "correlation":
        given |= {term: lines.series(term) for term in ("sd", "cv")}
    else:
        lines.leave_unused(("loss_ratio", "expected_loss"), "the covariances state each line's spread")
    with lines.locating(table.findings):
        return Book.from_moments(pd.Series(mean, index=lines.names), repair=repair, **given, **lines.terms)


def _expected_loss(lines: LineTable, premium: Floats, underwriting: Any) -> Floats:
    table = lines.table
    ratio, stated = lines.series("loss_ratio").to_numpy(), lines.series("expected_loss").to_numpy()
    if not {"loss_ratio", "expected_loss"} & table.fields.keys():
        table.require("loss_ratio")
    column = table.fields.get("loss_ratio", table.fields.get("expected_loss", 0))
    implied = np.where(underwriting, ratio * premium, np.nan)
    table.problems(
        np.isnan(implied) & np.isnan(stated),
        column,
        lambda index: (
            "Give the line a loss_ratio or an expected_loss."
            if underwriting[index]
            else "Reserves and assets have no premium. Give an expected_loss: 0 if no movement is expected."
        ),
    )
    # A loss ratio shown beside its expected loss is usually rounded.
    table.problems(
        np.abs(implied - stated) > 0.005 * premium,
        column,
        lambda index: (
            f"The loss_ratio makes an expected loss of {figure(implied[index])}, but the expected_loss is "
            f"{figure(stated[index])}. Give only one."
        ),
    )
    table.findings.settle()
    return np.where(np.isnan(stated), implied, stated)


def _square(table: Table, lines: LineTable, kind: str) -> Floats:
    """In the lines' order, with NaN where a half-filled matrix is blank."""
    known = table.layout.names
    unnamed = [column for column, heading in enumerate(table.grid.headings) if known.find(heading) is None]
    naming = [
        column for column in unnamed if any(known.find(name) is not None for name in table.distinct(column).names)
    ]
    if not naming and "line" not in table.fields:
        table.findings.refuse("Its rows have no names. Put each row's line in a first column.")
    names = table.fields.setdefault("line", naming[0] if naming else 0)
    drop_total_rows(table, [names], [], lines.names)
    table.leave_remarks()
    table.spent |= {column for column in unnamed if is_total(table.heading(column))}
    across = lines.match_columns(table, table.others)
    down = lines.match_rows(table, names)
    repeated = pd.Index(down).duplicated() & (down >= 0)
    table.problems(repeated, names, lambda index: f"{lines.names[down[index]]} has two rows. Keep one.")
    lines.require_all(list(across), table.findings, "column")
    lines.require_all(down, table.findings, "row")
    table.findings.settle()
    cells = np.full((len(down), len(down)), np.nan)
    dashes = np.zeros(cells.shape, dtype=bool)
    for line, column in across.items():
        cells[down, line] = table.numbers(column, "ratio" if kind == "correlation" else "plain", required=False)
        dashes[down, line] = table.dashes(column)
    table.findings.settle()
    _clear_unused_half(table, cells, dashes, down)
    for line, column in across.items():
        blank = np.isnan(cells[down, line]) & np.isnan(cells[line, down])
        blank &= down > line if kind == "correlation" else down >= line
        table.problems(blank, column, lambda _: f"The {kind} is blank, on both sides of the diagonal. Write a number.")
    table.findings.settle()
    half = (
        " Half of it is filled in, and was mirrored." if np.isnan(cells[~np.eye(len(down), dtype=bool)]).any() else ""
    )
    table.findings.note(f"Read the {kind}s of {len(down):,} lines.{half}")
    return cells * table.source.unit**2 if kind == "covariance" else cells


def _clear_unused_half(table: Table, cells: Floats, dashes: Any, down: Any) -> None:
    """Dashes, or a whole triangle of zeros, stand in for the half that was not filled in."""
    cells[dashes & ((~dashes.T & ~np.isnan(cells.T)) | np.eye(len(cells), dtype=bool))] = np.nan
    rows, columns = (down[places] for places in np.triu_indices(len(down), 1))
    for half in ((rows, columns), (columns, rows)):
        if len(rows) > 1 and (cells[half] == 0).all() and np.count_nonzero(np.nan_to_num(cells[half[::-1]])) > 1:
            cells[half] = np.nan
            table.findings.warn("One half of it is all zeros, which were taken as left blank.")
