"""An event loss table, held sparse: what occurrence covers respond to."""

from dataclasses import dataclass

from allocation.arrays import Indices, Sparse


@dataclass(frozen=True, eq=False)
class Events:
    """``losses`` has a row for each occurrence and a column for each line. ``year`` is each occurrence's scenario.

    Occurrences are sorted by year, and within a year stand in the order in which they happened.
    """

    losses: Sparse
    year: Indices
