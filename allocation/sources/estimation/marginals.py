"""The distributions that a line's simulated loss may follow."""

from collections.abc import Callable

import numpy as np
from scipy import special

from allocation.core.arrays import Floats

#: Takes a coefficient of variation and standard normal scores. Gives the loss at each, as ``(X - mean) / sd``.
Margin = Callable[[float, Floats], Floats]


def normal(cv: float, scores: Floats) -> Floats:
    return scores


def lognormal(cv: float, scores: Floats) -> Floats:
    variance = np.log1p(cv**2)
    return np.asarray(np.expm1(np.sqrt(variance) * scores - variance / 2) / cv)


def gamma(cv: float, scores: Floats) -> Floats:
    # Each side is read from its own tail, where the probability has not rounded to 1.
    shape, beyond, upper = cv**-2, special.ndtr(-np.abs(scores)), scores > 0
    loss = np.empty_like(scores)
    loss[upper] = special.gammainccinv(shape, beyond[upper])
    loss[~upper] = special.gammaincinv(shape, beyond[~upper])
    return (loss / shape - 1) / cv


MARGINS: dict[str, Margin] = {"lognormal": lognormal, "normal": normal, "gamma": gamma}
