"""Columns of a lines table that are headed as one of a line's terms, and hold something else.

A planning sheet may have new business under ``New``, or a ratio under ``Fixed expenses``. Such a column is left unused.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from allocation.lines import yes_or_no
from linemix.inputs.tables.findings import shown
from linemix.inputs.tables.headings import in_per_cent
from linemix.inputs.tables.spelling import is_misspelling
from linemix.inputs.tables.table import Table

#: The terms whose headings a table may well have for purposes of its own, so that a near miss is never refused.
OPTIONAL = ("new", "last_premium", "fixed_expenses")
#: Fixed expenses that are all under 1, and under this part of the premium, are ratios.
_TOO_LITTLE = 1e-3


def leave_namesakes(table: Table) -> None:
    """A column that the plan itself maps to a term is always read as that term."""
    for term in OPTIONAL:
        if term not in table.fields or term in table.layout.mapped:
            continue
        column = table.fields[term]
        if fault := _not_marks(table, column) if term == "new" else _not_money(table, column, term):
            del table.fields[term]
            table.spent.add(column)
            heading = shown(table.heading(column))
            table.findings.warn(f'The column {heading} was not used: {fault}, or list it under ignore = ["{heading}"].')


def _cells(table: Table, column: int) -> list[str]:
    return table.distinct(column).names


def has_words(table: Table, column: int) -> bool:
    return any(letter.isalpha() for cell in _cells(table, column) for letter in cell)


def _not_marks(table: Table, column: int) -> str | None:
    """One plain yes or no shows what the column is for, and any other word in it is then a slip."""
    cells = _cells(table, column)
    marks = [cell for cell in cells if yes_or_no(cell) is not None]
    if len(marks) == len(cells) or any(cell.isalpha() for cell in marks):
        return None
    return "it holds more than yes and no. To mark lines that are not written today, write yes for each"


def _not_money(table: Table, column: int, term: str) -> str | None:
    cells, amounts = _cells(table, column), table.peek(column)
    remedy = f"To have it read as the {term}, give amounts of money"
    if in_per_cent(table.heading(column)) or any("%" in cell for cell in cells):
        return f"it holds percentages. {remedy}"
    if has_words(table, column) and np.isnan(amounts).all():
        return f"it holds no figures. {remedy}"
    if "premium" in table.fields and (given := amounts > 0).any():
        premium = table.peek(table.fields["premium"])
        if (amounts[given] < np.minimum(1, _TOO_LITTLE * premium[given])).all():
            mapping = f'columns = {{ {term} = "{shown(table.heading(column))}" }}'
            return f"its figures look like ratios. If they are money, say so with {mapping}"
    return None


def doubt_spellings(table: Table, unused: Sequence[int]) -> None:
    for column in unused:
        heading = table.heading(column)
        for term in OPTIONAL:
            if term not in table.fields and is_misspelling(heading, term):
                table.findings.warn(f"The column {shown(heading)} was not used. Did you mean '{term}'?")


def doubt_fixed_expenses(table: Table, columns: Mapping[str, Any]) -> None:
    """Under another heading than its own, the column may be a part of the expense ratio that is shown apart."""
    heading, fixed = table.heading(table.fields["fixed_expenses"]), columns["fixed_expenses"]
    asked_for = heading == "fixed_expenses" or "fixed_expenses" in table.layout.mapped
    if not asked_for and "expense_ratio" in columns and (fixed > 0).any():
        table.findings.warn(
            f"The amounts under {shown(heading)} are charged on top of the expense ratio. If they are part of it, "
            "lower the ratio or list the column under ignore. To confirm it, head the column fixed_expenses."
        )
