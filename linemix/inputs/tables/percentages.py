"""Bare figures under a heading with a per cent sign."""

import numpy as np

from allocation.core.arrays import Floats
from allocation.core.wording import figure
from linemix.inputs.tables.findings import Findings, shown

#: Terms that may well be 2%, and are seldom over 100%. Loss ratios and the like are the other way about.
_SMALL_TERMS = ("expense_ratio", "min_change", "max_change", "price_slope")
#: Terms that are usually under 1%, so that their size tells nothing.
_TINY_TERMS = ("rate", "probability")
#: An average loss ratio of 200% can be believed, and one of 2% cannot.
_HIGHEST_AVERAGE = 2


def are_per_cent(figures: Floats, term: str | None, heading: str, findings: Findings) -> bool:
    """The heading decides, so 2 is 2%; unless the figures could all be fractions, as 0.3 is often meant for 30%.

    ``figures`` are the column's cells that are not 0 and have no per cent sign or format of their own.
    """
    sizes = np.abs(figures)
    remedy = "Put a % sign on each figure, or format the cells as percentages."

    def doubt(value: float, read: float, other: float) -> None:
        findings.warn(
            f"Under '{shown(heading)}', {figure(value)} was read as {figure(read)}%, "
            f"though it could mean {figure(other)}%. {remedy}"
        )

    could_be_fractions = sizes.max() <= 1 if term in _SMALL_TERMS else sizes.mean() <= _HIGHEST_AVERAGE
    if could_be_fractions and term not in _TINY_TERMS:
        doubt(figures[0], 100 * figures[0], figures[0])
        return False
    small = figures[sizes < 1]
    # No line's expenses are under 1%, so even one such figure is in doubt.
    if 2 * len(small) >= len(figures) or (len(small) and term == "expense_ratio"):
        doubt(small[0], small[0], 100 * small[0])
    else:
        findings.note(f"Under '{shown(heading)}', {figure(figures[0])} was read as {figure(figures[0])}%.")
    return True
