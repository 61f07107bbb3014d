"""A stress: another view of some lines' losses."""

from dataclasses import KW_ONLY, dataclass
from typing import Annotated

from allocation.book import Book
from allocation.core.arrays import Mask
from allocation.core.checks import LARGEST
from allocation.core.settings import check_settings, within
from allocation.lines import Of


@dataclass(frozen=True)
class Stress:
    """Add ``loss_ratio`` (0.05 is five points) to the lines in ``of``, and multiply their spread by ``volatility``."""

    name: str
    _: KW_ONLY
    of: Of = None
    loss_ratio: Annotated[float, within(lambda x: abs(x) <= 1, "a shift from -1 to 1: write 5 points as 0.05")] = 0.0
    volatility: Annotated[float, within(lambda x: 0 <= x <= LARGEST, "a multiple: write a quarter more as 1.25")] = 1.0

    def __post_init__(self) -> None:
        check_settings(Stress, vars(self), f" in the stress '{self.name}'")

    def applied_to(self, book: Book, layered: Mask | None = None) -> Book:
        """The stressed book. ``layered`` marks the lines under a layer, whose losses may not fall below zero."""
        title = f"The stress '{self.name}'"
        chosen = book.terms.select(self.of, title)
        return book.stressed(chosen, self.loss_ratio, self.volatility, layered=layered, title=title)
