"""One-parameter families of distortions, and the member of each that gives a wanted price."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from allocation.core.arrays import Floats
from allocation.core.errors import InputError
from allocation.core.roots import brentq
from allocation.core.wording import figure
from allocation.measures.distortion import Distortion, Dual, ProportionalHazard, Wang
from allocation.measures.ranks import TIE


class ConstantCost(Distortion):
    """A constant cost of capital: ``g(s) = (s + parameter) / (1 + parameter)`` for s above 0."""

    name = "ccoc"
    allowed = ("of 0 or more", 0.15)

    @staticmethod
    def allows(parameter: float) -> bool:
        return parameter >= 0

    def g(self, survival: Floats) -> Floats:
        return np.where(survival > 0, (survival + self.parameter) / (1 + self.parameter), 0.0)


class TailMean(Distortion):
    """TVaR as a distortion: ``g(s) = min(1, s / (1 - parameter))``."""

    name = "tvar"
    allowed = ("of at least 0 and below 1", 0.3)

    @staticmethod
    def allows(parameter: float) -> bool:
        return 0 <= parameter < 1

    def g(self, survival: Floats) -> Floats:
        return np.minimum(1.0, survival / (1 - self.parameter))


#: Each family, and its parameter at a strength that runs from 0 (the mean) towards 1 (the worst outcome).
FAMILIES: dict[str, tuple[type[Distortion], Callable[[float], float]]] = {
    "wang": (Wang, lambda strength: strength / (1 - strength)),
    "ph": (ProportionalHazard, lambda strength: 1 - strength),
    "dual": (Dual, lambda strength: 1 / (1 - strength)),
    "tvar": (TailMean, lambda strength: strength),
    "ccoc": (ConstantCost, lambda strength: strength / (1 - strength)),
}


@dataclass(frozen=True, eq=False)
class Layers:
    """A loss as a certain ``base`` and layers above it, each with a width and a chance of being lost.

    Layers of several lines can be pooled, and the distorted mean of the pool is the sum of the lines' own.
    """

    base: float
    width: Floats
    survival: Floats

    def mean_under(self, distortion: Distortion) -> float:
        return self.base + float(self.width @ distortion.g(self.survival))


def calibrated(family: str, layers: Layers, target: float) -> Distortion:
    """The weakest distortion of the family under which the layers' mean is the target."""
    kind, parameter = FAMILIES[family]

    def excess(strength: float) -> float:
        return layers.mean_under(kind(parameter(strength))) - target

    mean, worst = layers.base + float(layers.width @ layers.survival), layers.base + float(layers.width.sum())
    noise = TIE * max(abs(layers.base), abs(worst))
    if abs(target - mean) <= noise:
        return kind(parameter(0.0))
    if kind is TailMean and abs(target - worst) <= noise:
        return kind(1 - float(layers.survival[layers.width > 0].min()))
    if not mean < target < worst - noise or excess(1 - 1e-14) <= 0:
        raise InputError(
            f"The calibration has no root: no {family} parameter gives {figure(target, 6)}. It can only give figures "
            f"between the mean, {figure(mean, 6)}, and the worst outcome, {figure(worst, 6)}."
        )
    return kind(parameter(brentq(excess, 0.0, 1 - 1e-14, xtol=1e-15, maxiter=500)))
