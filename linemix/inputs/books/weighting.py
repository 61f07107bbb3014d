"""A table's column of weights."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from allocation.core.arrays import Floats, Indices
from allocation.core.errors import InputError
from allocation.core.wording import figure
from linemix.inputs.tables.table import Table


def read_weights(table: Table) -> Floats | None:
    if (column := table.fields.get("weight")) is None:
        return None
    weights = table.numbers(column)
    table.problems(weights < 0, column, lambda index: f"The weight is {figure(weights[index])}. It must be 0 or more.")
    if (weights == 0).all():
        table.findings.problem("The weights are all 0. Give some, or delete the column.", column=table.heading(column))
    return weights


@contextmanager
def at_weights(table: Table) -> Iterator[None]:
    """Put the library's complaint about the weights at their column."""
    try:
        yield
    except InputError as error:
        column = table.fields.get("weight")
        table.findings.refuse(str(error), column=None if column is None else table.heading(column))


def year_weights(table: Table, values: Floats, rows: Indices, count: int) -> Floats:
    """Each year's weight, from a table that repeats it on each of the year's rows."""
    table.findings.settle()
    each = np.zeros(count)
    each[rows[::-1]] = values[::-1]
    table.problems(
        each[rows] != values,
        table.fields["weight"],
        lambda index: (
            f"The weight is {figure(values[index])} here, and {figure(each[rows[index]])} on another row "
            "of the same year. Give a year one weight."
        ),
    )
    table.findings.settle()
    return each
