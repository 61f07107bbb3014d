"""The few forms that a calibrated method takes. Each prices a risk without the book, and is what a calibration saves.

Premiums here are before expenses. A field of type ``Floats`` has a figure for each of the book's scenarios.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from allocation.capital.results import Parameters
from allocation.capital.splitting.margins import Margin
from allocation.capital.splitting.views import column_blocks
from allocation.capital.splitting.weights import adverse_parts
from allocation.core.arrays import Floats
from allocation.core.errors import InputError
from allocation.measures.families import FAMILIES
from allocation.measures.ranks import quantile
from allocation.papers.call_costs import CallCost, Exponential, Stepped
from allocation.papers.mango import Contract
from allocation.pricing.floors import Floor
from allocation.pricing.portfolio import Portfolio, Risks
from allocation.scenarios.losses import Losses, Weights


class Formula(ABC):
    kind: ClassVar[str]

    @abstractmethod
    def premiums(self, risks: Risks) -> Floats: ...

    @property
    def joint(self) -> bool:
        """Whether a risk must be simulated on the book's own scenarios."""
        return False

    def expected_loss(self, risks: Risks) -> Floats:
        """What a load is measured from: the mean, after any discounting of the method's own."""
        return risks.mean


@dataclass(frozen=True, eq=False)
class Fit:
    """A method's premiums on a portfolio, before expenses. ``formula`` is None if it cannot quote without the book."""

    premiums: Floats
    parameters: Parameters = field(default_factory=dict)
    formula: Formula | None = None
    standard_error: Floats | None = None
    warnings: tuple[str, ...] = ()
    unallocated: float | None = None
    floor: Floor | None = None
    #: Where the method discounts losses itself.
    expected_loss: Floats | None = None

    @classmethod
    def of(cls, formula: Formula, portfolio: Portfolio, parameters: Parameters) -> "Fit":
        return cls(formula.premiums(portfolio.risks), parameters, formula)


PremiumPrinciple = Callable[[Portfolio], Fit]


@dataclass(frozen=True, eq=False)
class Moments(Formula):
    """Multiples of the mean, the standard deviation, and the covariance with ``totals``, whose own is ``totals_sd``."""

    on_mean: float
    on_sd: float = 0.0
    on_covariance: float = 0.0
    totals_sd: float = 0.0
    totals: Floats | None = None
    discount: float = 1.0
    kind = "moments"

    def expected_loss(self, risks: Risks) -> Floats:
        return self.discount * risks.mean

    @property
    def joint(self) -> bool:
        return self.on_covariance != 0

    def premiums(self, risks: Risks) -> Floats:
        if not self.joint:
            return self.given(risks, np.zeros(len(risks.mean)))
        assert self.totals is not None
        chances = risks.losses.probabilities()
        return self.given(risks, risks.losses.under(Weights(chances * (self.totals - chances @ self.totals))))

    def given(self, risks: Risks, covariances: Floats) -> Floats:
        spread = self.on_sd * risks.sd if self.on_sd else 0.0
        return self.on_mean * risks.mean + spread + self.on_covariance * covariances


@dataclass(frozen=True, eq=False)
class Distorted(Formula):
    """Multiples of the mean and of the risk's own distorted mean, of which TVaR is one."""

    family: str
    parameter: float
    on_mean: float = 0.0
    on_distorted: float = 1.0
    kind = "distorted"

    def __post_init__(self) -> None:
        if self.family not in FAMILIES or not FAMILIES[self.family][0].allows(self.parameter):
            raise InputError(f"There is no distortion '{self.family} {self.parameter}'.")

    def premiums(self, risks: Risks) -> Floats:
        distortion = FAMILIES[self.family][0](self.parameter)
        distorted = np.array([margin.layers.mean_under(distortion) for margin in risks.margins])
        return np.asarray(self.on_mean * risks.mean + self.on_distorted * distorted)


@dataclass(frozen=True, eq=False)
class Quantile(Formula):
    """Multiples of the mean and of the risk's own VaR."""

    level: float
    on_mean: float
    on_var: float
    kind = "quantile"

    def premiums(self, risks: Risks) -> Floats:
        var = np.array([margin.var(self.level) for margin in risks.margins])
        return np.asarray(self.on_mean * risks.mean + self.on_var * var)


@dataclass(frozen=True, eq=False)
class Equalised(Formula):
    """The premium at which the expected deficit is ``ratio`` times the premium."""

    ratio: float
    kind = "equalised"

    def premiums(self, risks: Risks) -> Floats:
        return np.array([margin.premium_for_deficit(self.ratio) for margin in risks.margins])


class _Joint(Formula):
    @property
    def joint(self) -> bool:
        return True


@dataclass(frozen=True, eq=False)
class Weighted(_Joint):
    """A multiple of the mean, and the risk's losses under scenario weights."""

    on_mean: float
    weights: Floats
    discount: float = 1.0
    kind = "weighted"

    def expected_loss(self, risks: Risks) -> Floats:
        return self.discount * risks.mean

    @classmethod
    def of(cls, losses: Losses, weights: Weights, on_mean: float, on_weights: float) -> "Weighted":
        by_scenario = np.zeros(losses.count)
        by_scenario[slice(None) if weights.rows is None else weights.rows] = on_weights * weights.weights
        return cls(on_mean + on_weights * weights.on_mean, by_scenario)

    def premiums(self, risks: Risks) -> Floats:
        return risks.losses.under(Weights(self.weights, on_mean=self.on_mean))


@dataclass(frozen=True, eq=False)
class Adverse(_Joint):
    """A multiple of the mean, and a charge by scenario on losses beyond the mean, or beyond any planned premium."""

    on_mean: float
    weights: Floats
    beyond_premium: bool = False
    kind = "adverse"

    def premiums(self, risks: Risks) -> Floats:
        base = np.where((risks.funding > 0) & self.beyond_premium, risks.funding, risks.mean)
        return self.on_mean * risks.mean + adverse_parts(risks.losses.adjusted(shift=-base), self.weights)


@dataclass(frozen=True, eq=False)
class Incremental(_Joint):
    """Multiples of the mean, and of the risk's own VaR plus the rise in the book's when the risk joins it."""

    level: float
    on_mean: float
    on_increments: float
    totals: Floats
    kind = "incremental"

    def premiums(self, risks: Risks) -> Floats:
        def var(totals: Floats) -> float:
            return quantile(totals, risks.losses.probability, self.level)

        both = [var(row) + var(self.totals + row) for rows in column_blocks(risks.losses) for row in rows]
        return np.asarray(self.on_mean * risks.mean + self.on_increments * (np.array(both) - var(self.totals)))


@dataclass(frozen=True, eq=False)
class Option(_Joint):
    """The mean, and a multiple of the rise in the book's expected loss beyond its mean when the risk joins it."""

    on_rise: float
    totals: Floats
    kind = "option"

    def premiums(self, risks: Risks) -> Floats:
        chances = risks.losses.probabilities()
        excess, centred = self.totals - chances @ self.totals, risks.losses.adjusted(shift=-risks.mean)
        joined = np.concatenate([np.maximum(rows + excess, 0) @ chances for rows in column_blocks(centred)])
        return np.asarray(risks.mean + self.on_rise * (joined - np.maximum(excess, 0) @ chances))


@dataclass(frozen=True, eq=False)
class Consumption(Formula):
    """Mango's target premium for the risk on its own. A ``tolerance`` above 0 makes the one factor exponential."""

    factors: tuple[float, ...]
    edges: tuple[float, ...]
    tolerance: float
    pattern: tuple[float, ...]
    rate: float
    kind = "consumption"

    @property
    def cost(self) -> CallCost:
        stepped = Stepped(self.factors, self.edges)
        if self.tolerance and self.edges:
            raise InputError("Give call_bands or risk_tolerance under [pricing], not both.")
        return Exponential(self.tolerance, self.factors[0]) if self.tolerance else stepped

    def expected_loss(self, risks: Risks) -> Floats:
        if not self.pattern:
            return risks.mean
        return risks.mean / risks.loss_discount * Contract([0], pattern=self.pattern, rate=self.rate).loss_discount

    def premium(self, margin: Margin, loss_discount: float) -> float:
        """A payment pattern does the discounting, so it takes the place of the line's own factor."""
        losses = margin.values / loss_discount if self.pattern else margin.values
        contract = Contract(losses, margin.probability, pattern=self.pattern or None, rate=self.rate)
        return contract.target_premium(self.cost)

    def premiums(self, risks: Risks) -> Floats:
        return np.array([self.premium(*line) for line in zip(risks.margins, risks.loss_discount, strict=True)])


FORMULAS: dict[str, type[Formula]] = {
    formula.kind: formula
    for formula in (Moments, Distorted, Quantile, Equalised, Weighted, Adverse, Incremental, Option, Consumption)
}
