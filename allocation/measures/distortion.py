"""Distorted means: a scenario's weight is the step in g(S), where S is the chance of a worse total."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar, Self

import numpy as np
from scipy.special import ndtr, ndtri

from allocation.core.arrays import Floats
from allocation.core.checks import number_or_nan
from allocation.core.errors import InputError
from allocation.measures.base import ScenarioMeasure
from allocation.measures.ranks import tie_groups
from allocation.scenarios.losses import Weights


@dataclass(frozen=True)
class Distortion(ScenarioMeasure):
    parameter: float
    sort = "price"
    gloss = "That is how far the premium falls short of a price that is loaded for risk."
    per_certain_loss = 1.0
    #: The parameter's range in words, and an example, for messages.
    allowed: ClassVar[tuple[str, float]]

    @abstractmethod
    def g(self, survival: Floats) -> Floats: ...

    @staticmethod
    @abstractmethod
    def allows(parameter: float) -> bool: ...

    @classmethod
    def parse(cls, argument: str) -> Self:
        parameter = number_or_nan(argument)
        if not (math.isfinite(parameter) and cls.allows(parameter)):
            words, example = cls.allowed
            raise InputError(
                f"The measure '{f'{cls.name} {argument}'.strip()}' needs a parameter {words}, "
                f"as in '{cls.name} {example}'."
            )
        return cls(parameter)

    def __str__(self) -> str:
        return f"{self.name} {self.parameter:.12g}"

    def steps(self, ranked_probability: Floats) -> Floats:
        """The distorted probabilities of rows ranked from worst to best."""
        survival = np.cumsum(ranked_probability)
        return np.diff(self.g(survival / survival[-1]), prepend=0.0)

    def weigh(self, totals: Floats, probability: Floats | None) -> Weights:
        order, starts = tie_groups(totals, probability)
        ranked = _even_steps(self, len(totals)) if probability is None else self.steps(probability[order])
        if len(starts) < len(totals):
            within = np.ones(len(totals)) if probability is None else probability[order]
            mass = np.add.reduceat(within, starts)
            per_unit = np.add.reduceat(ranked, starts) / np.where(mass > 0, mass, 1)
            ranked = within * np.repeat(per_unit, np.diff(starts, append=len(totals)))
        weights = np.empty(len(totals))
        weights[order] = ranked
        return Weights(weights)


@lru_cache(maxsize=2)
def _even_steps(distortion: Distortion, count: int) -> Floats:
    """Equally likely rows have the same steps at every mix, and the solver asks for them at hundreds."""
    return distortion.steps(np.ones(count))


class Wang(Distortion):
    """``g(s) = Phi(Phi^-1(s) + parameter)``."""

    name = "wang"
    title = "Wang"
    allowed = ("of 0 or more", 0.34)

    @staticmethod
    def allows(parameter: float) -> bool:
        return parameter >= 0

    def g(self, survival: Floats) -> Floats:
        return np.asarray(ndtr(ndtri(survival) + self.parameter))


class ProportionalHazard(Distortion):
    """``g(s) = s^parameter``."""

    name = "ph"
    title = "PH"
    allowed = ("above 0 and at most 1", 0.72)

    @staticmethod
    def allows(parameter: float) -> bool:
        return 0 < parameter <= 1

    def g(self, survival: Floats) -> Floats:
        return survival**self.parameter


class Dual(Distortion):
    """``g(s) = 1 - (1 - s)^parameter``."""

    name = "dual"
    allowed = ("of 1 or more", 1.6)

    @staticmethod
    def allows(parameter: float) -> bool:
        return parameter >= 1

    def g(self, survival: Floats) -> Floats:
        return 1 - (1 - survival) ** self.parameter
