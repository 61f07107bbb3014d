"""The doubts about a book that was read from files. They stand above its answer."""

from collections.abc import Iterable

from allocation.book import Book, plausibility
from linemix.inputs.books.lines import EXAMPLE_PREMIUM
from linemix.inputs.tables.findings import Findings


def doubt_book(book: Book, findings: Findings) -> None:
    for doubt in plausibility.doubts(book):
        findings.warn(doubt)


def doubts_among(book: Book, warnings: Iterable[str]) -> list[str]:
    """That its premiums are made up, if they are, and then any sign that it is no insurer's."""
    said = list(warnings)
    return [*(warning for warning in said if EXAMPLE_PREMIUM in warning), *plausibility.as_warned(book, said)]
