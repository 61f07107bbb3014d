"""Sums insured in a unit of their own. They dwarf the amounts beside them, so a file often gives them in another."""

import math
import re

from linemix.inputs.books.figures import size_of
from linemix.inputs.books.files import money_unit
from linemix.inputs.tables.findings import shown
from linemix.inputs.tables.headings import name_key
from linemix.inputs.tables.table import Table

_SIZES = {"single units": 1.0, "thousands": 1e3, "millions": 1e6, "billions": 1e9}


def stated_size(heading: str) -> float | None:
    """1,000 for ``TSI (£000)``, and None for a heading that states no unit."""
    # GBPm and sum_insured_k are words only once they are parted.
    words = re.sub(r"(usd|gbp|eur|chf)(?=[kmb\d'])", r"\1 ", name_key(heading)).replace("_", " ")
    if re.search(r"000[,.' ]?000", words):
        return 1e6
    if size := size_of(words):
        return _SIZES[size]
    currency = re.search(r"\b(usd|gbp|eur|chf)( b)?\)?$", words)
    return money_unit(currency[0])[1] if currency else None


def size_as_read(table: Table, plan_size: float | None) -> float | None:
    """The size in which the plan takes the file's amounts to be. An exchange rate may hide one, so it tells nothing."""
    unit = abs(table.source.unit)
    thousands = math.log(unit, 1000)
    return plan_size * unit if plan_size and math.isclose(thousands, round(thousands), abs_tol=1e-9) else None


def heading_factor(table: Table, column: int, usual: float | None) -> float:
    """What puts a column into the ``usual`` size of its file's amounts."""
    heading = table.heading(column)
    if (size := stated_size(heading)) is None:
        return 1.0
    if usual is None:
        table.findings.warn(
            f"'{shown(heading)}' states a unit, but that of the file's other amounts is not known, so it was taken to "
            'be the same. State it in their headings, or give the plan and the file each a unit such as "USD m".'
        )
        return 1.0
    if math.isclose(size, usual):
        return 1.0
    table.findings.note(f"Converted '{shown(heading)}' from the unit in its heading.")
    return size / usual
