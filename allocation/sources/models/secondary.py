"""Secondary uncertainty: the beta distribution of a loss, given that its event happens."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import betainc, betaincinv, expit

from allocation.core.arrays import Floats, Indices, Mask

#: A spread that no beta can have is cut to this part of the most that one can.
CAPPED_TO = 0.99
#: With no exposure given, one this many times the usual size of a bad loss binds nothing, and the beta is a gamma.
_UNBOUNDED = 1000
#: A spread under this part of the mean is none.
_NEGLIGIBLE = 1e-4


def rounded(values: Any) -> Floats:
    """To single precision, which drops the digits that the money unit and the order of adding would change."""
    return np.asarray(values).astype(np.float32).astype(np.float64)


def bounded(mean: Floats, sd: Floats, exposure: Floats) -> tuple[Floats, Floats, Mask]:
    """The spread and the exposure that will be used, and the rows whose spread was cut. No exposure is NaN."""
    sd = np.where(sd > _NEGLIGIBLE * mean, sd, 0)
    exposure = np.where(np.isnan(exposure), _UNBOUNDED * (mean + sd**2 / mean), np.maximum(exposure, mean))
    most = np.sqrt(mean * (exposure - mean))
    capped = (sd > 0) & (sd >= most * (1 - 1e-9))
    return np.where(capped, CAPPED_TO * most, sd), exposure, capped


@dataclass(frozen=True, eq=False)
class Betas:
    """Losses of ``exposure`` times Beta(a, b). Where there is no spread, ``a`` and ``b`` are NaN."""

    mean: Floats
    exposure: Floats
    a: Floats
    b: Floats

    @classmethod
    def of(cls, mean: Floats, sd: Floats, exposure: Floats) -> "Betas":
        part = mean / exposure
        k = mean * (exposure - mean) / np.where(sd > 0, sd, np.nan) ** 2 - 1
        # Rounded, so that a change of money unit cannot tip a shape over 1, where the generators change method.
        a, b = rounded(part * k), rounded((1 - part) * k)
        return cls(mean, exposure, a, b)

    @property
    def varies(self) -> Mask:
        return ~np.isnan(self.a)

    def chance_above(self, rows: Indices, loss: float) -> Floats:
        return np.asarray(betainc(self.b[rows], self.a[rows], np.maximum(1 - loss / self.exposure[rows], 0)))

    def quantiles(self, rows: Indices, levels: Floats) -> Floats:
        return np.asarray(self.exposure[rows] * betaincinv(self.a[rows], self.b[rows], levels))

    def apart(self, rows: Indices, rng: np.random.Generator) -> Floats:
        return self.exposure[rows] * rng.beta(self.a[rows], self.b[rows])

    def together(self, rows: Indices, occurrence: Indices, rng: np.random.Generator) -> Floats:
        """Rows of one occurrence share their random numbers. That is many times quicker than sharing a quantile."""
        first, second = (_log_gammas(shape[rows], occurrence, rng) for shape in (self.a, self.b))
        return np.asarray(self.exposure[rows] * expit(first - second))


def _log_gammas(shape: Floats, occurrence: Indices, rng: np.random.Generator) -> Floats:
    """Marsaglia and Tsang's method (2000), for the shape plus 1, and then their step down to the shape itself."""
    count, centre = int(occurrence.max(initial=-1)) + 1, shape + 2 / 3
    logs, waiting = np.empty(len(shape)), np.arange(len(shape))
    while len(waiting):
        d, which = centre[waiting], occurrence[waiting]
        normal, bar = rng.standard_normal(count)[which], rng.standard_exponential(count)[which]
        root = np.maximum(1 + normal / np.sqrt(9 * d), 1e-100)
        cube = root * root * root
        log = np.log(cube)
        logs[waiting] = log
        waiting = waiting[normal * normal / 2 + d * (1 - cube + log) <= -bar]
    return np.asarray(logs + np.log(centre) - rng.standard_exponential(count)[occurrence] / shape)
