"""The distributions that a line's simulated loss may follow."""

from collections.abc import Callable

import numpy as np
from scipy import special

from allocation.core.arrays import Floats

#: Takes a coefficient of variation, or one for each of some standard normal scores. Gives the loss at each,
#: as ``(X - mean) / sd``.
Margin = Callable[[float | Floats, Floats], Floats]


def normal(cv: float | Floats, scores: Floats) -> Floats:
    return scores


def lognormal(cv: float | Floats, scores: Floats) -> Floats:
    variance = np.log1p(cv**2)
    return np.asarray(np.expm1(np.sqrt(variance) * scores - variance / 2) / cv)


def gamma(cv: float | Floats, scores: Floats) -> Floats:
    # Each side is read from its own tail, where the probability has not rounded to 1.
    shape, beyond, upper = np.broadcast_to(cv**-2.0, scores.shape), special.ndtr(-np.abs(scores)), scores > 0
    loss = np.empty_like(scores)
    loss[upper] = special.gammainccinv(shape[upper], beyond[upper])
    loss[~upper] = special.gammaincinv(shape[~upper], beyond[~upper])
    return (loss / shape - 1) / cv


MARGINS: dict[str, Margin] = {"lognormal": lognormal, "normal": normal, "gamma": gamma}
