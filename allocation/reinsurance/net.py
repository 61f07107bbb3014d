"""A book net of the covers that are placed today."""

from collections.abc import Sequence

import numpy as np

from allocation.book import Book
from allocation.reinsurance.cover import Cover
from allocation.reinsurance.doubts import doubts
from allocation.reinsurance.programme import Programme


def net_book(book: Book, covers: Sequence[Cover]) -> Book:
    """Today's mix net of the covers as placed; the same book if none is."""
    programme = Programme(book, covers)
    if not programme.placed.any():
        return book
    warnings = doubts(programme, np.flatnonzero(programme.placed).tolist())
    return programme.net_book(np.ones(len(book.terms)), programme.placed).warned(*warnings)
