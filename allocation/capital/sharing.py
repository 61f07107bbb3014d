"""What an allocation method is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from allocation.book import Book
from allocation.capital.results import Parameters
from allocation.capital.settings import Pricing
from allocation.capital.splitting.games import Game, game_of
from allocation.capital.splitting.keys import scale_to
from allocation.capital.splitting.views import total_of
from allocation.capital.splitting.weights import Leverage
from allocation.core.arrays import Floats, Mask
from allocation.measures.base import Measure
from allocation.measures.ranks import TIE
from allocation.scenarios.losses import Losses


@dataclass(frozen=True, eq=False)
class Sharing:
    """A book at today's mix, and the measure whose value is to be shared among its lines."""

    book: Book
    measure: Measure
    settings: Pricing
    capital: float | None = None
    #: An amount that the user wants shared in place of the risk.
    total: float | None = None
    leverage: Leverage | None = None

    @property
    def net(self) -> Losses:
        return self.book.net

    @property
    def ones(self) -> Floats:
        return np.ones(len(self.book.terms))

    @cached_property
    def risk(self) -> float:
        return self.measure.value(self.net, self.ones)

    @cached_property
    def totals(self) -> Floats:
        return total_of(self.net)

    @cached_property
    def game(self) -> Game:
        return game_of(self.net, self.measure)

    def scaled(self, shares: "Shares", what: str, *, own_unit: bool = True) -> "Shares":
        """Shares scaled to add up to the risk. They are in the measure's own unit, or else in money."""
        size = float(np.abs(self.net.mean).sum() + np.abs(self.net.shift).sum())
        return shares.scaled_to(self.risk, what, TIE * self.measure.from_basis(size) if own_unit else TIE * size)

    @property
    def stressed_loss(self) -> float:
        """The total net loss that the risk stands for: a measure that leaves the mean out has it put back."""
        return self.measure.to_basis(self.risk) + (1 - self.measure.per_certain_loss) * float(self.net.mean.sum())


@dataclass(frozen=True, eq=False)
class Shares:
    amounts: Floats
    parameters: Parameters = field(default_factory=dict)
    #: The figure that the amounts fall short of or exceed, for a method that does not add up.
    whole: float | None = None
    standard_error: Floats | None = None
    warnings: tuple[str, ...] = ()

    def among(self, sharers: Mask) -> "Shares":
        """For all of a book's lines, with 0 for those that took no part."""

        def spread(values: Floats) -> Floats:
            every = np.zeros(len(sharers))
            every[sharers] = values
            return every

        error = None if self.standard_error is None else spread(self.standard_error)
        return replace(self, amounts=spread(self.amounts), standard_error=error)

    def scaled_to(self, total: float, what: str, noise: float = 0.0) -> "Shares":
        factor = scale_to(total, self.amounts, what, noise)
        flipped = (f"The lines' {what} and the total have opposite signs, so scaling reverses their ranking.",)
        return replace(
            self,
            amounts=self.amounts * factor,
            whole=None,
            standard_error=None if self.standard_error is None else self.standard_error * abs(factor),
            warnings=self.warnings + flipped * (factor < 0),
        )


Method = Callable[[Sharing], Shares]
