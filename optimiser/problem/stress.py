"""A stress: another view of some lines' losses."""

from dataclasses import KW_ONLY, dataclass

from allocation.book import Book
from allocation.core.arrays import Mask
from allocation.core.checks import LARGEST, is_number
from allocation.core.errors import InputError
from allocation.lines import Of


@dataclass(frozen=True)
class Stress:
    """Add ``loss_ratio`` (0.05 is five points) to the lines in ``of``, and multiply their spread by ``volatility``."""

    name: str
    _: KW_ONLY
    of: Of = None
    loss_ratio: float = 0.0
    volatility: float = 1.0

    def __post_init__(self) -> None:
        if not (is_number(self.loss_ratio) and abs(self.loss_ratio) <= 1):
            raise InputError(
                f"The stress '{self.name}' has a loss_ratio of {self.loss_ratio!r}. It is a shift between -1 and 1: "
                "write five points as 0.05.",
                column="loss_ratio",
            )
        if not (is_number(self.volatility) and 0 <= self.volatility <= LARGEST):
            raise InputError(
                f"The stress '{self.name}' has a volatility of {self.volatility!r}. It multiplies the spread: "
                "write a quarter more as 1.25.",
                column="volatility",
            )

    def applied_to(self, book: Book, layered: Mask | None = None) -> Book:
        """The stressed book. ``layered`` marks the lines under a layer, whose losses may not fall below zero."""
        title = f"The stress '{self.name}'"
        chosen = book.terms.select(self.of, title)
        return book.stressed(chosen, self.loss_ratio, self.volatility, layered=layered, title=title)
