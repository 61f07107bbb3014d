"""What every risk measure offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Literal, Self

import numpy as np

from allocation.core.arrays import Floats
from allocation.core.errors import InputError
from allocation.core.wording import figure, money
from allocation.scenarios.losses import Losses, Weights, mean_of

Sort = Literal["capital", "spread", "price"]


class Measure(ABC):
    """A risk measure of ``losses @ amounts``. Subclasses are frozen dataclasses, and print as they are written."""

    name: ClassVar[str]
    #: The name in a report or a plot, where that is not ``name``.
    title: ClassVar[str] = ""
    sort: ClassVar[Sort]
    convex: ClassVar[bool] = True
    #: How far the measure moves when one unit is lost for certain: 1 for TVaR, 0 for a spread.
    per_certain_loss: ClassVar[float] = 0.0
    #: Whether it doubles when the book does, and a certain loss moves a line's part by just ``per_certain_loss``.
    homogeneous: ClassVar[bool] = True
    #: Whether it works on premiums and reserves, and not on losses.
    on_volumes: ClassVar[bool] = False

    @classmethod
    def parse(cls, argument: str) -> Self:
        """The measure, from whatever follows its name."""
        if argument:
            raise InputError(f"The measure '{cls.name}' takes no figure: write just '{cls.name}'.")
        return cls()

    def __str__(self) -> str:
        return self.name

    @property
    def printed(self) -> str:
        """``tvar 99%`` as TVaR 99%."""
        return (self.title or self.name) + str(self).removeprefix(self.name)

    @property
    def gloss(self) -> str:
        """A sentence on what the measure means, for a reader who has not met it."""
        return ""

    @property
    def is_price(self) -> bool:
        """Whether it is itself the cost of the losses and their risk, and so needs no rate."""
        return self.sort == "price"

    @property
    def is_capital(self) -> bool:
        return self.sort == "capital"

    @property
    def needs_capital(self) -> bool:
        """Whether a cost of capital applies only to the capital held, which is taken to move in step with it."""
        return self.sort == "spread"

    @property
    def is_square(self) -> bool:
        """Whether it is in money squared."""
        return self.basis is not self

    @abstractmethod
    def value(self, losses: Losses, amounts: Floats) -> float: ...

    @abstractmethod
    def gradient(self, losses: Losses, amounts: Floats) -> Floats:
        """The change in the measure for one more unit of each column."""

    def contributions(self, losses: Losses, amounts: Floats) -> Floats:
        """Each column's part. They add up to the value."""
        return amounts * self.gradient(losses, amounts)

    def warnings(self, losses: Losses, amounts: Floats) -> list[str]:
        """Whatever a reader should know before trusting the figure."""
        return []

    def split_warnings(self, losses: Losses) -> list[str]:
        """Whatever a reader should know before trusting the contributions."""
        return []

    def slopes(self, losses: Losses, moves: Losses) -> Floats:
        """The change in the measure of all the columns together, as each grows and adds its column of ``moves``.

        A measure that does not read the scenarios has no use for ``moves``.
        """
        return self.gradient(losses, np.ones(len(losses.mean)))

    def near(self, losses: Losses) -> "Measure":
        """The measure by which to judge a small step from these losses. Its gradient there is this one's."""
        return self

    @property
    def tail_mean(self) -> "Measure | None":
        """For a quantile, which is blind past its level, the mean of the losses there. None for any other measure."""
        return None

    @property
    def basis(self) -> "Measure":
        """The measure in money that rates and ratios use. Only the variance has one other than itself."""
        return self

    def to_basis(self, value: float) -> float:
        return value

    def show(self, risk: float, digits: int = 4) -> str:
        """A risk in a sentence. A variance is in money squared, and so goes without a unit."""
        return money(risk, digits) if self.basis is self else figure(risk, digits)

    def from_basis(self, value: float) -> float:
        return value


class ScenarioMeasure(Measure):
    """A measure that is a weighted sum of the scenarios' totals.

    ``weigh`` is all that a new one needs: its value, its contributions and the solver's cuts follow from it. To be
    optimised, it must be convex, and must double when the losses do.
    """

    @abstractmethod
    def weigh(self, totals: Floats, probability: Floats | None) -> Weights:
        """The measure's scenario weights for these totals. A probability of None means equally likely rows."""

    def of(self, totals: Floats, probability: Floats | None = None) -> float:
        """The measure of a plain vector of outcomes."""
        weights = self.weigh(totals, probability)
        return weights.applied_to(totals, mean_of(totals, probability) if weights.on_mean else 0.0)

    def value(self, losses: Losses, amounts: Floats) -> float:
        return self.of(losses.totals(amounts), losses.probability)

    def gradient(self, losses: Losses, amounts: Floats) -> Floats:
        return losses.under(self.weigh(losses.totals(amounts), losses.probability))

    def slopes(self, losses: Losses, moves: Losses) -> Floats:
        return moves.under(self.weigh(losses.totals(np.ones(len(losses.mean))), losses.probability))


@dataclass(frozen=True, eq=False)
class FixedWeights(ScenarioMeasure):
    """A capital measure's scenario weights at one mix, kept for the mixes near it. They add up to 1."""

    weights: Weights
    name = "fixed weights"
    sort = "capital"
    per_certain_loss = 1.0

    def weigh(self, totals: Floats, probability: Floats | None) -> Weights:
        return self.weights
