"""What a limit can be on. Each kind reads its figure off a mix, and states the same figure for the solver."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Literal, NamedTuple, Protocol

import numpy as np

from allocation.core.arrays import Floats, Mask
from allocation.core.wording import figure, money, percent
from allocation.lines import Lines
from allocation.measures.base import Measure
from optimiser.problem.study import ROUNDING, Position, Study


class Quantity(NamedTuple):
    """Where the solver holds a figure: it is ``unit * x[column] + origin``, or ``x[column] / x[over]``."""

    column: int
    unit: float = 1.0
    origin: float = 0.0
    over: int | None = None


class Figures(Protocol):
    """What a limit may ask of the formulation. Each ``int`` is the column that holds a figure."""

    unit: float

    def risk(self, measure: Measure, chosen: Mask | None) -> int: ...
    def profit(self, chosen: Mask | None) -> int: ...
    def premium(self, lines: Mask) -> Quantity: ...
    def spend(self) -> int: ...
    def movement(self, weights: Floats) -> int: ...
    def count(self, lines: Mask) -> int: ...
    def viability(self) -> int: ...


@dataclass(frozen=True, eq=False)
class LimitKind(ABC):
    """``chosen`` marks the lines of the limit's ``of``, and is None for the whole book."""

    terms: Lines
    chosen: Mask | None
    measure: Measure

    on: ClassVar[str]
    sides: ClassVar[tuple[str, ...]] = ("min", "max")
    of: ClassVar[Literal["optional", "required", "refused"]] = "optional"
    #: Whether the figure is a fraction, which may be written as a percentage.
    fraction: ClassVar[bool] = False
    #: Whether the limit holds for each line, rather than for the lines together.
    each_line: ClassVar[bool] = False
    #: Whether the figure is a measure of risk, rests on the losses at all, and moves with the covers' shares.
    on_risk: ClassVar[bool] = False
    on_losses: ClassVar[bool] = False
    on_covers: ClassVar[bool] = False
    #: Whether it is a part of total premium, and whether that total moves with the mix.
    of_total_premium: ClassVar[bool] = False
    is_ratio: ClassVar[bool] = False
    #: Whether writing nothing at all is no answer to it.
    needs_business: ClassVar[bool] = False
    #: Whether the user's figure falls as the solver's rises, so that a min on the one is a max on the other.
    inverted: ClassVar[bool] = False
    #: Whether it makes the exit of some lines an integer choice.
    has_integer_exits: ClassVar[bool] = False
    #: What to say when it binds and has no shadow price.
    without_price: ClassVar[str] = "It binds, but loosening it alone gains nothing."

    @abstractmethod
    def value(self, mix: Position) -> float: ...

    @abstractmethod
    def state(self, formulation: Figures) -> Quantity: ...

    @staticmethod
    def fault(level: float) -> str | None:
        """What is wrong with a bound that can only be a slip."""
        return None

    @staticmethod
    def doubt(level: float) -> str | None:
        """What is odd about a bound that may be a slip."""
        return None

    def loosening(self, sign: int) -> str:
        """One step looser on this side, as the start of a sentence."""
        step = "one point" if self.fraction else self.show(1)
        return f"{'Raising the maximum' if sign > 0 else 'Lowering the minimum'} {self.noun} by {step}"

    @property
    def noun(self) -> str:
        return self.on

    @property
    def scaled_line(self) -> int | None:
        """The line whose scale it bounds directly, if any."""
        return None

    @property
    def integer_exits(self) -> Mask:
        """The lines whose exit it makes an integer choice."""
        return np.zeros(len(self.terms), dtype=bool)

    def in_books(self, study: Study, level: float) -> float:
        """A level, roughly, as a multiple of today's book."""
        return self.to_solver(level) / study.size if self.on_losses else 0.0

    def least_size(self, mix: Position) -> float:
        """What a level near 0 is judged on. It goes by the limit's own lines, not the book."""
        return 0.1 if self.fraction else self._least_money(mix)

    def _least_money(self, mix: Position) -> float:
        own = self.all_lines
        volume, profits = float(mix.study.volumes[own] @ mix.scales[own]), float(np.abs(mix.profits[own]).sum())
        return max(volume / 100, profits / 10, mix.study.smallest / 10)

    def money_per_unit(self, mix: Position, level: float) -> float:
        """Roughly how much business one unit of the figure stands for."""
        return self.solver_slope(level)

    def to_solver(self, level: float) -> float:
        return level

    def solver_slope(self, level: float) -> float:
        return 1.0

    def per_certain_loss(self, line: int) -> float:
        """How far the figure moves when the line loses one more unit for certain."""
        return 0.0

    def applies(self, mix: Position) -> bool:
        return True

    def ceilings(self, level: float) -> Floats | None:
        """The largest scale that a max at this level leaves each line, if it implies any."""
        return None

    def reported(self, value: float) -> float:
        """A value or a level as the user states it."""
        return value

    def per_reported(self, level: float) -> float:
        """How far the level moves when the user loosens it by one unit."""
        return 1.0

    def show(self, value: float) -> str:
        return percent(value, 4) if self.fraction else money(value)

    @cached_property
    def lines(self) -> Mask:
        """The underwriting lines that the figure moves with."""
        return self.terms.underwriting if self.chosen is None else self.chosen & self.terms.underwriting

    @property
    def all_lines(self) -> Mask:
        """Those, and any reserves and assets that it covers."""
        return np.ones(len(self.terms), dtype=bool) if self.chosen is None else self.chosen

    @property
    def premiums(self) -> Floats:
        return self.terms.premium * self.lines


class Risk(LimitKind):
    """The measure of the book's net loss, or of some lines' standing alone."""

    on = "risk"
    on_risk = on_losses = on_covers = True
    sides = ("max",)

    def show(self, value: float) -> str:
        return super().show(value) if self.fraction else self.measure.show(value)

    def value(self, mix: Position) -> float:
        return mix.risk_of(self.measure, self.chosen)

    def state(self, formulation: Figures) -> Quantity:
        return Quantity(formulation.risk(self.measure.basis, self.chosen), formulation.unit)

    def least_size(self, mix: Position) -> float:
        return self.measure.from_basis(self._least_money(mix))

    def to_solver(self, level: float) -> float:
        return self.measure.to_basis(level)

    def per_certain_loss(self, line: int) -> float:
        return self.measure.per_certain_loss * bool(self.lines[line])

    def solver_slope(self, level: float) -> float:
        # The variance is stated as its root.
        return 1.0 if not self.measure.is_square or level <= 0 else self.to_solver(level) / level / 2


@dataclass(frozen=True, eq=False)
class SolvencyRatio(Risk):
    """Capital over the risk. It is held as a cap on the risk, which also serves where the risk is 0 or less."""

    capital: float = math.nan

    on = "solvency_ratio"
    noun = "solvency ratio"
    sides = ("min",)
    of = "refused"
    fraction = inverted = True

    @staticmethod
    def fault(level: float) -> str | None:
        return None if level > 0 else 'A solvency ratio is above 0: write it as 1.6 or "160%".'

    @staticmethod
    def doubt(level: float) -> str | None:
        return f'{figure(100 * level)}%. A ratio of 160% is 1.6, or "160%".' if level >= 20 else None

    def loosening(self, sign: int) -> str:
        return f"Lowering the minimum {self.noun} by one point"

    def reported(self, value: float) -> float:
        # A risk that is only rounding beside the capital is none.
        return self.capital / value if value > ROUNDING * self.capital else math.inf

    def per_reported(self, level: float) -> float:
        return level**2 / self.capital


class Profit(LimitKind):
    """Expected profit."""

    on = "profit"
    on_losses = on_covers = True
    sides = ("min",)

    def value(self, mix: Position) -> float:
        return mix.profit if self.chosen is None else float(mix.profits[self.chosen].sum())

    def state(self, formulation: Figures) -> Quantity:
        return Quantity(formulation.profit(self.chosen), formulation.unit)

    def per_certain_loss(self, line: int) -> float:
        return -float(self.lines[line])


class Premium(LimitKind):
    """``sum(P w)``: premium at planned rates."""

    on = "premium"
    needs_business = True

    def in_books(self, study: Study, level: float) -> float:
        return level / (float(study.volumes.sum()) or 1.0)

    def value(self, mix: Position) -> float:
        return float(self.premiums @ mix.scales)

    def state(self, formulation: Figures) -> Quantity:
        return formulation.premium(self.lines)

    def least_size(self, mix: Position) -> float:
        return mix.study.smallest / 10

    def ceilings(self, level: float) -> Floats:
        return np.where(self.premiums > 0, level / np.where(self.premiums > 0, self.premiums, 1), np.inf)


class Share(LimitKind):
    """The chosen lines' premium over total premium."""

    on = "share"
    of = "required"
    fraction = of_total_premium = is_ratio = True

    @staticmethod
    def fault(level: float) -> str | None:
        return None if 0 <= level <= 1 else 'A share is between 0 and 1: write a quarter as 0.25 or "25%".'

    def value(self, mix: Position) -> float:
        total = float(self.terms.premium @ mix.scales)
        return float(self.premiums @ mix.scales) / total if total else 0.0

    def applies(self, mix: Position) -> bool:
        return bool(self.terms.premium @ mix.scales > 1e-7 * mix.study.smallest)

    def least_size(self, mix: Position) -> float:
        return 0.1 * mix.study.smallest / max(float(self.terms.premium @ mix.scales), mix.study.smallest)

    def money_per_unit(self, mix: Position, level: float) -> float:
        return float(self.terms.premium @ mix.scales)

    def state(self, formulation: Figures) -> Quantity:
        return Quantity(
            formulation.premium(self.lines).column, over=formulation.premium(self.terms.underwriting).column
        )


class Change(LimitKind):
    """``w - 1`` of one line."""

    on = "change"
    fraction = True
    each_line = True

    @staticmethod
    def fault(level: float) -> str | None:
        return None if level >= -1 else 'A line cannot shrink by more than 100%: write a quarter as -0.25 or "-25%".'

    @staticmethod
    def doubt(level: float) -> str | None:
        return f"{figure(100 * level)}%. A quarter is 0.25." if level >= 5 else None

    def loosening(self, sign: int) -> str:
        return f"Letting it {'grow' if sign > 0 else 'shrink'} by one more point"

    @cached_property
    def line(self) -> int:
        return int(self.lines.argmax())

    @cached_property
    def scaled_line(self) -> int:
        return self.line

    def value(self, mix: Position) -> float:
        return float(mix.scales[self.line] - 1)

    def state(self, formulation: Figures) -> Quantity:
        return Quantity(self.line, origin=-1)

    def money_per_unit(self, mix: Position, level: float) -> float:
        return float(mix.study.volumes[self.line]) or mix.study.smallest


class Turnover(LimitKind):
    """``sum(P abs(w - today))``, over today's premium."""

    on = "turnover"
    sides = ("max",)
    fraction = of_total_premium = True

    @staticmethod
    def fault(level: float) -> str | None:
        return None if level >= 0 else "Turnover cannot be negative."

    @property
    def _weights(self) -> Floats:
        return self.premiums / (float(self.premiums @ self.terms.today) or self.premiums.sum() or 1.0)

    def value(self, mix: Position) -> float:
        return float(self._weights @ np.abs(mix.scales - self.terms.today))

    def money_per_unit(self, mix: Position, level: float) -> float:
        return float(self.premiums @ self.terms.today or self.premiums.sum())

    def state(self, formulation: Figures) -> Quantity:
        return Quantity(formulation.movement(self._weights))


class Count(LimitKind):
    """How many lines are written."""

    on = "lines"
    sides = ("max",)
    without_price = "It binds, as a whole-number choice."
    has_integer_exits = True

    @property
    def integer_exits(self) -> Mask:
        return np.ones(len(self.terms), dtype=bool)

    @staticmethod
    def fault(level: float) -> str | None:
        return None if level >= 0 and level == int(level) else "It must be a whole number of lines."

    def show(self, value: float) -> str:
        return figure(value)

    def value(self, mix: Position) -> float:
        return float((mix.scales[self.lines] > 0).sum())

    def least_size(self, mix: Position) -> float:
        return 1.0

    def money_per_unit(self, mix: Position, level: float) -> float:
        return mix.study.size

    def state(self, formulation: Figures) -> Quantity:
        return Quantity(formulation.count(self.lines))


class Spend(LimitKind):
    """What the covers cost at the outset: layers' prices, and quota shares' premium less commission."""

    on = "spend"
    sides = ("max",)
    of = "refused"
    on_covers = True

    def value(self, mix: Position) -> float:
        return mix.study.programme.spent(mix.scales, mix.shares)

    def state(self, formulation: Figures) -> Quantity:
        return Quantity(formulation.spend(), formulation.unit)


class Viable(Premium):
    """One line's premium, which must reach its ``min_viable`` unless the line is exited."""

    on = "min_viable"
    each_line = has_integer_exits = True
    needs_business = False

    @cached_property
    def line(self) -> int:
        return int(self.lines.argmax())

    @property
    def integer_exits(self) -> Mask:
        return self.lines

    def value(self, mix: Position) -> float:
        return float(self.terms.premium[self.line] * mix.scales[self.line])

    def applies(self, mix: Position) -> bool:
        return bool(mix.scales[self.line] > 0)

    def least_size(self, mix: Position) -> float:
        return float(self.terms.premium[self.line]) / 10

    def state(self, formulation: Figures) -> Quantity:
        premium, least = self.terms.premium[self.line], self.terms.min_viable[self.line]
        return Quantity(formulation.viability() + self.line, premium, least)


LIMIT_KINDS: dict[str, type[LimitKind]] = {
    kind.on: kind for kind in (Risk, Profit, Premium, Share, Change, Turnover, Count, Spend, SolvencyRatio)
}
