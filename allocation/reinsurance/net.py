"""A book net of the covers that are placed today."""

from collections.abc import Sequence

import numpy as np

from allocation.book import Book
from allocation.reinsurance.cover import Cover
from allocation.reinsurance.doubts import doubts
from allocation.reinsurance.programme import Programme


def net_book(book: Book, covers: Sequence[Cover], *, enter: bool = False) -> Book:
    """Today's mix net of the covers as placed. With ``enter``, new lines are written too, at their modelled size."""
    programme = Programme(book, covers)
    if not programme.placed.any() and (enter or not book.terms.new.any()):
        return book
    scale = np.ones(len(book.terms)) if enter else book.terms.today
    warnings = doubts(programme, np.flatnonzero(programme.placed).tolist())
    return programme.net_book(scale, programme.placed).warned(*warnings)
