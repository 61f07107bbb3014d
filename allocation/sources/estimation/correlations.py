"""Correlation matrices: whether one is possible, the nearest that is, and estimates from few years."""

import numpy as np
import pandas as pd

from allocation.core.arrays import Floats, Indices, Mask

#: An eigenvalue this little below zero is the rounding of a valid singular matrix.
ROUNDING = 1e-6


def correlation_of(covariance: Floats) -> tuple[Floats, Floats]:
    """Standard deviations and correlations. A line that does not vary is correlated with nothing."""
    spread = np.sqrt(np.maximum(np.diag(covariance), 0))
    divisor = np.where(spread > 0, spread, 1)
    correlation = covariance / np.outer(divisor, divisor)
    np.fill_diagonal(correlation, 1)
    return spread, correlation


def least_eigenvalue(correlation: Floats) -> float:
    return float(np.linalg.eigvalsh(correlation)[0])


def clashing_lines(correlation: Floats) -> Indices:
    """A few lines whose correlations cannot hold together, in a matrix that is not valid."""
    order = np.argsort(-np.abs(np.linalg.eigh(correlation)[1][:, 0]), kind="stable")
    valid, invalid = 1, len(order)
    while invalid - valid > 1:
        middle = (valid + invalid) // 2
        if least_eigenvalue(correlation[np.ix_(order[:middle], order[:middle])]) < -ROUNDING:
            invalid = middle
        else:
            valid = middle
    return np.sort(order[:invalid])


def _without_negative_part(matrix: Floats) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray((vectors * np.maximum(values, 0)) @ vectors.T)


def nearest_valid(correlation: Floats) -> Floats:
    """The valid matrix nearest in the Frobenius norm, by the alternating projections of Higham (2002)."""
    if least_eigenvalue(correlation) > -1e-13:
        return correlation
    nearest, correction = correlation, np.zeros_like(correlation)
    for _ in range(300):
        corrected = nearest - correction
        definite = _without_negative_part(corrected)
        correction = definite - corrected
        nearest = definite.copy()
        np.fill_diagonal(nearest, 1)
        if np.abs(np.diag(definite) - 1).max() < 1e-10:
            break
    # Rescaling keeps the matrix semi-definite, which setting its diagonal would not.
    root = np.sqrt(np.diag(definite))
    return np.asarray((definite + definite.T) / 2 / np.outer(root, root))


def largest_gap(first: Floats, second: Floats) -> tuple[int, int]:
    """The pair of lines on which two matrices differ most."""
    row, column = divmod(int(np.argmax(np.abs(first - second))), len(first))
    return min(row, column), max(row, column)


def square_root(correlation: Floats) -> Floats:
    """The symmetric root. Unlike Cholesky's it exists for singular matrices, and favours no order of the lines."""
    values, vectors = np.linalg.eigh(correlation)
    return np.asarray((vectors * np.sqrt(np.where(values > 1e-12, values, 0))) @ vectors.T)


def varying(ratios: Floats) -> Mask:
    """The columns that move. A constant ratio keeps a little rounding noise, which must not pass for a correlation."""
    frame = pd.DataFrame(ratios)
    return np.asarray(frame.std() > 1e-12 * frame.mean().abs())


def shrunk(deviations: Floats, shrinkage: float | None) -> tuple[Floats, float]:
    """Sample correlations moved towards their average, and how far. NaN marks a year that a line lacks.

    Each pair is measured on the years that it shares. A pair with too few of them takes the average.
    """
    sample = pd.DataFrame(deviations).corr(min_periods=min(3, len(deviations))).to_numpy(copy=True)
    np.fill_diagonal(sample, np.nan)
    known = ~np.isnan(sample)
    average = float(sample[known].mean()) if known.any() else 0.0
    if shrinkage is None:
        shrinkage = _ledoit_wolf(deviations, sample, average)
    correlation = np.where(known, (1 - shrinkage) * sample + shrinkage * average, average)
    np.fill_diagonal(correlation, 1)
    return correlation, shrinkage


def _ledoit_wolf(deviations: Floats, sample: Floats, average: float) -> float:
    """``(pi - rho) / (T gamma)`` of Ledoit and Wolf (2004), "Honey, I shrunk the sample covariance matrix".

    The diagonal's terms cancel, so the sums run over pairs, each with its own number of years T.
    """
    seen = (~np.isnan(deviations)).astype(np.float64)
    x, shared = np.nan_to_num(deviations), np.maximum(seen.T @ seen, 1)
    covariance = x.T @ x / shared
    variance = np.diag(covariance)
    rows, columns = pairs = np.nonzero(~np.isnan(sample))
    gamma = float(((sample[pairs] - average) ** 2 * variance[rows] * variance[columns]).sum())
    if gamma <= 1e-24 * float(variance.sum()) ** 2:
        return 0.0
    pi = (x**2).T @ x**2 / shared - covariance**2
    theta = (x**3).T @ x / shared - (x**2).T @ seen / shared * covariance
    rho = average * np.sqrt(variance[columns] / variance[rows]) * theta[pairs]
    return float(np.clip(((pi[pairs] - rho) / shared[pairs]).sum() / gamma, 0, 1))
