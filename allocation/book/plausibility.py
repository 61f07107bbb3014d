"""Signs that a book which was read without fault is still not an insurer's.

Losses in thousands against premiums in millions give an answer that is exact, and useless. Each cause gets one
warning, and a line that one cause explains is not held against the rest of the book.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from allocation.book.book import Book
from allocation.core.arrays import Floats, Mask
from allocation.core.cautions import Decisive
from allocation.core.wording import listing, percent
from allocation.scenarios.losses import mean_of

#: Expected loss ratios outside these point to a slip in units: for one line, and for the book.
_LINE_UNITS, _BOOK_UNITS = (0.002, 20.0), (0.02, 5.0)
#: The highest combined ratios that an insurer would plan for. A line may be carried by the others.
_LINE_HIGHEST, _BOOK_HIGHEST = 2.0, 1.5
#: The lowest loss ratios. Expenses are left out of these, since many plans give none, and they would hide a lack of
#: losses. Any line may be a catastrophe line, and a book that is as volatile as one is held only to a line's floor.
_LINE_LOWEST, _BOOK_LOWEST = 0.05, 0.2

#: No insurer's losses are surer than this part of their mean.
_LEAST_SPREAD = 0.005

_TOO_HIGH = (
    "Check that losses and premiums are for the same business and in the same unit, that no loss is counted twice, "
    "that the years include the loss-free ones, and that the losses do not include expenses."
)
_TOO_LOW = (
    "Check that losses and premiums are for the same business and in the same unit, that no losses are left out, and "
    "that the number of years is right."
)


def as_warned(book: Book, warnings: Iterable[str]) -> list[str]:
    """The book's doubts, each as the warnings have it, with its file's name in front, or else on its own."""
    said = list(warnings)
    return [next((warning for warning in said if warning.endswith(doubt)), Decisive(doubt)) for doubt in doubts(book)]


@dataclass(frozen=True)
class _Ratios:
    """Expected ratios by line, which are NaN where there is no premium."""

    book: Book
    loss: Floats
    combined: Floats

    @classmethod
    def of(cls, book: Book) -> "_Ratios":
        loss = book.losses.mean / np.where(book.terms.premium > 0, book.terms.premium, np.nan)
        return cls(book, loss, loss + book.terms.economics.full_expense_ratio)

    def overall(self, ratios: Floats, lines: Mask) -> float:
        return float(np.average(ratios[lines], weights=self.book.terms.premium[lines])) if lines.any() else np.nan

    def named(self, ratios: Floats, lines: Mask) -> str:
        return listing(f"{self.book.terms.names[line]} ({percent(ratios[line])})" for line in np.flatnonzero(lines))


def doubts(book: Book) -> Iterator[str]:
    ratios = _Ratios.of(book)
    if (negative := ratios.loss < 0).any():
        yield (
            f"The expected loss ratio is negative for {ratios.named(ratios.loss, negative)}, so losses and premiums "
            "may be of opposite sign. Losses count as positive, so change their sign. In a plan file, set values = "
            '"profits" if the figures are profits, or give the file unit = -1 if losses are written as negative.'
        )
    if (slipped := _in_other_units(ratios)).any():
        yield (
            f"The expected loss ratio is implausible for {ratios.named(ratios.loss, slipped)}, so losses and premiums "
            "may be in different units. Put them in one. In a plan file, give the file its unit, as in "
            '{ file = "losses.csv", unit = "thousands" }; or, if it holds loss ratios, set values = "loss_ratios" and '
            "write 65% as 0.65."
        )
    yield from _one_sided(book)
    yield from _sum_of_the_others(book)
    yield from _too_steady(book)
    # Profits taken for losses make the profitable lines look far too cheap, which is no second cause.
    rest = (ratios.loss > 0) & ~slipped
    yield from _too_high(ratios, rest)
    if not negative.any():
        yield from _too_low(ratios, rest)


def _in_other_units(ratios: _Ratios) -> Mask:
    """Once any line or the book shows a slip, it is taken to explain each line that is out in the same direction."""
    positive = ratios.loss > 0
    overall = ratios.overall(ratios.loss, positive)
    slipped = np.zeros(len(positive), dtype=bool)
    if overall > _BOOK_UNITS[1] or (ratios.loss > _LINE_UNITS[1]).any():
        slipped |= ratios.combined > _LINE_HIGHEST
    if overall < _BOOK_UNITS[0] or (ratios.loss[positive] < _LINE_UNITS[0]).any():
        slipped |= positive & (ratios.loss < _LINE_LOWEST)
    return slipped


def _one_sided(book: Book) -> Iterator[str]:
    terms, names = book.terms, np.array(book.terms.names)
    has_premium, has_losses = terms.premium > 0, book.losses.mean != 0
    if (free := terms.underwriting & has_losses & ~has_premium).any():
        yield (
            f"There are losses but no premium for {listing(names[free])}, which makes that business look a dead loss. "
            'Give the premium; or, for a risk that earns none, set the kind to "reserves" or "assets".'
        )
    if (safe := has_premium & ~has_losses).any():
        yield (
            f"There is premium but no expected loss for {listing(names[safe])}, which makes that business look like "
            "pure profit. Check that the losses were given, and under the same name."
        )


def _sum_of_the_others(book: Book) -> Iterator[str]:
    """A total under a name such as Group or Whole account passes for a line."""
    losses, premium, largest = book.losses, book.terms.premium, int(np.argmax(book.losses.mean))
    signs = np.where(np.arange(len(premium)) == largest, -1.0, 1.0)
    if len(premium) < 3 or not abs(losses.mean @ signs) < 0.05 * losses.mean[largest]:
        return
    if book.source.past_ratios is not None:
        years = np.nan_to_num(book.source.past_ratios) * premium
        alike = np.std(years @ signs) < 0.3 * np.std(years[:, largest])
        adds_up = alike and abs(premium @ signs) < 1e-3 * premium[largest]
    elif losses.stated_covariance is None:
        varies = np.ptp(losses.totals(np.ones(len(signs))))
        adds_up = np.abs(losses.totals(signs)).max() < 0.01 * varies
    else:
        return
    if adds_up:
        yield (
            f"{book.terms.names[largest]} is the sum of the other lines, so their losses count twice. If it is their "
            "total, take it out."
        )


def _too_steady(book: Book) -> Iterator[str]:
    covariance, mean = book.losses.stated_covariance, float(book.losses.mean.sum())
    if covariance is None or book.data is not None:
        return
    if 0 < (spread := float(np.sqrt(np.diag(book.losses.covariance)).sum())) < _LEAST_SPREAD * mean:
        yield (
            f"The lines' standard deviations add up to only {percent(spread / mean, 2)} of the expected loss. An sd is "
            "in money, and a covariance in money squared: for a part of the expected loss, give a cv and correlations."
        )


def _too_high(ratios: _Ratios, lines: Mask) -> Iterator[str]:
    far = lines & (ratios.combined > _LINE_HIGHEST)
    # The book is blamed only if it is still out without the lines that are.
    if ratios.overall(ratios.combined, lines & ~far) > _BOOK_HIGHEST:
        overall = percent(ratios.overall(ratios.combined, lines))
        yield (
            f"The expected combined ratio of {_whole(ratios, lines)} is {overall}, far above what insurers plan for. "
            f"{_TOO_HIGH}"
        )
    elif far.any():
        yield (
            f"The expected combined ratio is far above what insurers plan for in {ratios.named(ratios.combined, far)}. "
            f"{_TOO_HIGH}"
        )


def _too_low(ratios: _Ratios, lines: Mask) -> Iterator[str]:
    far = lines & (ratios.loss < _LINE_LOWEST)
    if ratios.overall(ratios.loss, lines & ~far) < _BOOK_LOWEST and not _is_volatile(ratios.book, lines):
        combined, loss = (percent(ratios.overall(each, lines)) for each in (ratios.combined, ratios.loss))
        yield (
            f"The expected combined ratio of {_whole(ratios, lines)} is {combined}, with a loss ratio of only {loss}: "
            f"far below what insurers expect of such steady business. {_TOO_LOW}"
        )
    elif far.any():
        yield (
            f"The expected loss ratio is far below what insurers expect, even of catastrophe business, in "
            f"{ratios.named(ratios.loss, far)}. {_TOO_LOW}"
        )


def _whole(ratios: _Ratios, lines: Mask) -> str:
    left_out = ratios.book.terms.underwriting & ~lines & ((ratios.book.losses.mean != 0) | (ratios.loss == 0))
    return "the rest of the book" if left_out.any() else "the book"


def _is_volatile(book: Book, lines: Mask) -> bool:
    """Whether the lines' total loss has a standard deviation above its mean, as catastrophe losses do."""
    losses, amounts = book.losses, lines.astype(np.float64)
    mean = float(losses.mean @ amounts)
    if losses.stated_covariance is not None:
        return float(amounts @ losses.covariance @ amounts) > mean**2
    return mean_of((losses.totals(amounts) - mean) ** 2, losses.probability) > mean**2
