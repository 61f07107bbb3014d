"""The size of one large claim."""

import math
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from allocation.core.arrays import Floats

#: Each distribution's parameters, as a plan states them.
PARAMETERS = {"pareto": ("threshold", "shape"), "gpd": ("threshold", "shape", "scale"), "lognormal": ("mean", "cv")}
TITLES = {"pareto": "Pareto", "gpd": "generalised Pareto", "lognormal": "lognormal"}
#: Moments are integrated out to a claim with this chance of being passed. Beyond it, the tail is a pure power.
_REMOTE = 1e-100


@dataclass(frozen=True, eq=False)
class Severity:
    """A scipy distribution, taken above ``threshold`` and cut off at ``cap``.

    ``shape`` and ``scale`` are scipy's. A generalised Pareto starts at the threshold.
    """

    name: str
    shape: float
    scale: float
    threshold: float = 0.0
    cap: float = math.inf

    @classmethod
    def lognormal(cls, mean: float, cv: float, cap: float) -> "Severity":
        return cls("lognormal", math.sqrt(math.log1p(cv**2)), mean / math.hypot(1, cv), cap=cap)

    @cached_property
    def _scipy(self) -> tuple[Any, dict[str, float]]:
        # Importing it takes half a second, which only books with large losses should pay.
        from scipy import stats

        family = {"pareto": stats.pareto, "gpd": stats.genpareto, "lognormal": stats.lognorm}[self.name]
        return family, {"loc": self.threshold if self.name == "gpd" else 0.0, "scale": self.scale}

    def _call(self, method: str, values: Any) -> Floats:
        family, place = self._scipy
        with np.errstate(over="ignore", divide="ignore"):
            return np.asarray(getattr(family, method)(values, self.shape, **place))

    @cached_property
    def _log_above(self) -> float:
        return float(self._call("logsf", self.threshold)) if self.name == "lognormal" else 0.0

    def log_chance_above(self, size: Any) -> Floats:
        """Before the cap."""
        return self._call("logsf", size) - self._log_above

    def log_density(self, size: Floats) -> Floats:
        return self._call("logpdf", size) - self._log_above

    def size_at(self, chance: Any) -> Floats:
        """The claim that this part of all claims exceed."""
        return np.minimum(self._call("isf", chance * math.exp(self._log_above)), self.cap)

    @property
    def tail_index(self) -> float:
        """With no cap, the moments from 1 over this up are infinite."""
        if self.name == "pareto":
            return 1 / self.shape
        return max(self.shape, 0.0) if self.name == "gpd" else 0.0

    def moment(self, power: int, top: float = 1.0) -> float:
        """The mean of a claim to this power, among the ``top`` part of all claims."""
        index = self.tail_index * power
        capped = math.exp(self.log_chance_above(self.cap)) if self.cap < math.inf else 0.0
        if self.cap == math.inf and index >= 1:
            return math.inf
        if capped >= top:
            return self.cap**power
        last = max(capped, _REMOTE)
        beyond = last * float(self.size_at(last)) ** power / (1 if self.cap < math.inf else 1 - index)
        # Against a normal score, each of these distributions is smooth from end to end.
        nodes, weights = _nodes()
        low, high = max(-ndtri(top), -9), -ndtri(last)
        score = low + (high - low) * (1 + nodes) / 2
        density = np.exp(-(score**2) / 2) / math.sqrt(2 * math.pi)
        return float((high - low) / 2 * weights @ (density * self.size_at(ndtr(-score)) ** power) + beyond) / top


@cache
def _nodes() -> tuple[Floats, Floats]:
    return np.polynomial.legendre.leggauss(120)
