"""Signs that a book which was read without fault is still not an insurer's."""

from typing import Any

import numpy as np

from allocation.book import Book
from allocation.wording import listing, percent
from linemix.tables.findings import Findings


def doubt_book(book: Book, findings: Findings) -> None:
    """Losses in thousands against premiums in millions give an answer that is exact, and useless."""
    terms = book.terms
    written = np.flatnonzero(terms.underwriting & (terms.premium > 0))
    if not written.size:
        return
    ratios = book.losses.mean[written] / terms.premium[written]
    overall = float(book.losses.mean[written].sum() / terms.premium[written].sum())

    def named(chosen: Any) -> str:
        return listing(
            f"{terms.names[line]} ({percent(ratio)})"
            for line, ratio in zip(written[chosen], ratios[chosen], strict=True)
        )

    if (negative := ratios < 0).any():
        findings.warn(
            f"The expected loss ratio is negative for {named(negative)}, so losses and premiums may be of opposite "
            'sign. Losses count as positive. If the figures are profits, set values = "profits"; if losses are written '
            "as negative, give the file unit = -1."
        )
    size = np.abs(ratios)
    odd = (size > 20) | ((size > 0) & (size < 0.002)) | (abs(overall) > 5 or 0 < abs(overall) < 0.02)
    if odd.any():
        findings.warn(
            f"The expected loss ratio is implausible for {named(odd)}, so losses and premiums may be in different "
            'units. Give the file its unit in the plan; or, if it holds loss ratios, set values = "loss_ratios" and '
            "write 65% as 0.65."
        )
