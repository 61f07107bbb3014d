"""The value of an insurer's option to default, per unit of liabilities, at a ratio of surplus to liabilities.

Source: Myers and Read's model, as tabulated in Vrieze and Brehm's review of "Capital Allocation for Insurance
Companies".
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

from scipy.special import log_ndtr, ndtr

from allocation.core.errors import InputError
from allocation.core.roots import brentq
from allocation.core.wording import figure


def density(z: float) -> float:
    return math.exp(-z * z / 2) / math.sqrt(2 * math.pi)


def density_over_tail(z: float, edge: float) -> float:
    """``phi(z) / Phi(edge)``, by logarithms, since both vanish for a very safe insurer."""
    return math.exp(min(700.0, -z * z / 2 - float(log_ndtr(edge)))) / math.sqrt(2 * math.pi)


@dataclass(frozen=True)
class DefaultOption(ABC):
    """The moments are those of the total liabilities' and the total assets' rates of return."""

    liability_variance: float
    asset_variance: float
    covariance: float

    @abstractmethod
    def _gearing(self, surplus: float) -> float:
        """How much the assets' return counts against the liabilities'."""

    @abstractmethod
    def _value(self, surplus: float) -> float: ...

    @abstractmethod
    def _vega_over_delta(self, surplus: float) -> float: ...

    @abstractmethod
    def delta(self, surplus: float) -> float:
        """The change in the default value for a unit more of surplus."""

    @abstractmethod
    def vega(self, surplus: float) -> float:
        """The change in the default value for a unit more of volatility."""

    def volatility(self, surplus: float) -> float:
        if not -1 < surplus < math.inf:
            raise InputError(f"Surplus is {figure(surplus)} times the liabilities, which leaves no assets.")
        gearing = self._gearing(surplus)
        return math.sqrt(
            max(0, self.liability_variance + gearing**2 * self.asset_variance - 2 * gearing * self.covariance)
        )

    def _risky(self, surplus: float) -> float:
        if (volatility := self.volatility(surplus)) < 1e-12:
            raise InputError("Assets less liabilities do not vary, so no line adds to the risk of default.")
        return volatility

    def value(self, surplus: float) -> float:
        return self._value(surplus) if self.volatility(surplus) >= 1e-12 else max(-surplus, 0.0)

    def marginal_terms(self, surplus: float) -> tuple[float, float, float]:
        """A line's capital per unit of its liability, of its covariance with all liabilities, and with the assets."""
        slope, gearing = -self._vega_over_delta(surplus) / self._risky(surplus), self._gearing(surplus)
        return surplus - slope * (self.liability_variance - gearing * self.covariance), slope, -slope * gearing

    def surplus_for(self, target: float) -> float:
        """The least ratio of surplus to liabilities at which the default value is the target."""
        if not 1e-280 < target < 1:
            raise InputError(f"The default value to hold capital for is {figure(target)}. It must be between 0 and 1.")
        low, high = -target, 0.25
        if self.value(low) <= target:
            return low
        while self.value(high) > target:
            if high > 1e100 or self.delta(high) >= 0:
                return self._before_turning(target, low, high)
            high *= 2
        return float(brentq(lambda surplus: self.value(surplus) - target, low, high, xtol=1e-15, maxiter=500))

    def _before_turning(self, target: float, low: float, high: float) -> float:
        """Surplus is invested too, so with volatile assets more of it can raise a normal default value."""
        safest = float(brentq(self.delta, low, high)) if self.delta(low) < 0 <= self.delta(high) else low
        if self.value(safest) > target:
            raise InputError(
                f"The calibration has no root: no amount of capital brings the default value down to {figure(target)}, "
                "because the assets that it buys are too volatile."
            )
        return float(brentq(lambda surplus: self.value(surplus) - target, low, safest, xtol=1e-15))


class Lognormal(DefaultOption):
    def _gearing(self, surplus: float) -> float:
        return 1.0

    def _edges(self, surplus: float) -> tuple[float, float]:
        volatility = self._risky(surplus)
        z = volatility / 2 - math.log1p(surplus) / volatility
        return z, z - volatility

    def _value(self, surplus: float) -> float:
        z, below = self._edges(surplus)
        return float(ndtr(z) - (1 + surplus) * ndtr(below))

    def _vega_over_delta(self, surplus: float) -> float:
        return -density_over_tail(*self._edges(surplus))

    def delta(self, surplus: float) -> float:
        return -float(ndtr(self._edges(surplus)[1]))

    def vega(self, surplus: float) -> float:
        return density(self._edges(surplus)[0])


class Normal(DefaultOption):
    def _gearing(self, surplus: float) -> float:
        return 1 + surplus

    def _drift(self, surplus: float) -> float:
        """The change in volatility for a unit more of surplus."""
        return ((1 + surplus) * self.asset_variance - self.covariance) / self._risky(surplus)

    def _value(self, surplus: float) -> float:
        volatility = self._risky(surplus)
        return volatility * density(surplus / volatility) - surplus * float(ndtr(-surplus / volatility))

    def _vega_over_delta(self, surplus: float) -> float:
        y = surplus / self._risky(surplus)
        hazard = density_over_tail(y, -y)
        if hazard * self._drift(surplus) >= 1:
            raise InputError(
                "With assets this volatile, more capital does not lower the normal model's default value, so no line "
                "has a marginal capital. Use the lognormal model."
            )
        return hazard / (hazard * self._drift(surplus) - 1)

    def delta(self, surplus: float) -> float:
        return self.vega(surplus) * self._drift(surplus) - float(ndtr(-surplus / self._risky(surplus)))

    def vega(self, surplus: float) -> float:
        return density(surplus / self._risky(surplus))


MODELS: dict[str, type[DefaultOption]] = {"lognormal": Lognormal, "normal": Normal}
