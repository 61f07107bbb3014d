"""A stress: another view of some lines' losses."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from typing import Annotated

from allocation.book import Book
from allocation.core.arrays import Mask
from allocation.core.checks import LARGEST
from allocation.core.settings import check_settings, within
from allocation.lines import Of


@dataclass(frozen=True)
class Stress:
    """A what-if on some lines' losses. It changes their size, and covers respond to the stressed losses.

    Parameters
    ----------
    name : str
        A name that no other stress has.
    of : str or sequence of str, optional
        The lines or groups that are stressed. By default, all underwriting.
    loss_ratio : float, default 0
        What is added to their undiscounted loss ratio, from -1 to 1: 0.05 is five points worse.
    volatility : float, default 1
        What their spread about the mean is multiplied by: 1.25 is a quarter more.
    severity : float, default 1
        What every one of their losses is multiplied by, events and single risks too: 1.1 is a tenth more. Sums insured
        and the covers' terms stay as they are. It applies first, and ``loss_ratio`` and ``volatility`` on top of it.

    Examples
    --------
    Five points on A's premium of 10 take 0.5 off today's profit of 4:

    >>> import linemix as lm
    >>> book = lm.Book.from_scenarios([[0, 0], [0, 0], [0, 28], [36, 0]], premium={"A": 10, "B": 10})
    >>> inflation = lm.Stress("Inflation", of="A", loss_ratio=0.05)
    >>> best = lm.optimise(book, risk="tvar 75%", limits=[lm.Limit("premium", max=20)], stresses=[inflation])
    >>> best.stresses["current_profit"].round(2).to_dict()
    {'Inflation': 3.5}
    """

    name: str
    _: KW_ONLY
    of: Of = None
    loss_ratio: Annotated[float, within(lambda x: abs(x) <= 1, "a shift from -1 to 1: write 5 points as 0.05")] = 0.0
    volatility: Annotated[float, within(lambda x: 0 <= x <= LARGEST, "0 or more: write a quarter more as 1.25")] = 1.0
    severity: Annotated[float, within(lambda x: 0 < x <= LARGEST, "above 0: write a tenth more as 1.1")] = 1.0

    def __post_init__(self) -> None:
        check_settings(Stress, vars(self), f" in the stress '{self.name}'")
        if isinstance(self.of, Iterator):
            object.__setattr__(self, "of", tuple(self.of))

    def applied_to(self, book: Book, layered: Mask | None = None) -> Book:
        """The stressed book. ``layered`` marks the lines under a layer, whose losses may not fall below zero."""
        title = f"The stress '{self.name}'"
        chosen = book.terms.select(self.of, title)
        return book.stressed(
            chosen, self.loss_ratio, self.volatility, severity=self.severity, layered=layered, title=title
        )
