"""Gaussian and t copulas, calibrated so that the losses themselves have the stated correlations.

Given the t copula's common multiplier, two lines' losses are functions of a pair of normals with correlation r. By
Mehler's formula their expected product is ``sum_k a_k b_k r^k``, where a and b are the functions' coefficients in
normalised Hermite polynomials. Averaging over the multiplier leaves a polynomial in r, which is solved pair by pair.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from allocation.core.arrays import Floats
from allocation.sources.estimation.correlations import nearest_valid

_TERMS = 64
_NODES = np.linspace(-12, 12, 481)


@dataclass(frozen=True)
class Copula:
    """The t copula with ``df`` degrees of freedom, or the Gaussian if that is None."""

    df: float | None = None

    def multipliers(self, scores: Floats) -> Floats:
        """The multiplier ``sqrt(df / chi-squared)`` that a year's lines share, at each of some normal scores."""
        if self.df is None:
            return np.ones(len(scores))
        return np.asarray(np.sqrt(self.df / 2 / special.gammaincinv(self.df / 2, special.ndtr(-scores))))

    def scores(self, normals: Floats, multipliers: Floats) -> Floats:
        """Standard normal scores that have this copula, from a row of correlated normals for each multiplier."""
        if self.df is None:
            return normals
        beyond = special.stdtr(self.df, -np.abs(normals) * multipliers[:, None])
        return np.asarray(-np.sign(normals) * special.ndtri(np.maximum(beyond, 1e-300)))

    def calibrate(self, margins: Sequence[Callable[[Floats], Floats]], wanted: Floats) -> tuple[Floats, Floats]:
        """The copula's matrix that brings the losses' correlations nearest to those wanted, and what they then are."""
        coefficients = self._coefficients(margins)
        blocks = np.array_split(np.arange(len(wanted)), 1 + len(wanted) ** 2 // 50_000)

        def polynomials(rows: Sequence[int]) -> Floats:
            return np.asarray(coefficients[:, rows] @ coefficients.transpose(0, 2, 1))

        solved = np.vstack([_solve(polynomials(rows.tolist()), wanted[rows]) for rows in blocks])
        solved = (solved + solved.T) / 2
        np.fill_diagonal(solved, 1)
        matrix = nearest_valid(solved)
        return matrix, np.vstack([_evaluate(polynomials(rows.tolist()), matrix[rows]) for rows in blocks])

    def _coefficients(self, margins: Sequence[Callable[[Floats], Floats]]) -> Floats:
        """By term, line and multiplier, with the root of the multiplier's probability folded in."""
        levels = np.zeros(1) if self.df is None else np.linspace(-6, 10, 33)
        scores = self.scores(np.tile(_NODES, (len(levels), 1)), self.multipliers(levels))
        basis = _hermite() * _normal_weights(_NODES)
        coefficients = np.stack([basis @ margin(scores).T for margin in margins], axis=1)
        coefficients *= np.sqrt(_normal_weights(levels))
        # Whatever variance the series leaves out is spread over it, so that like lines can be perfectly correlated.
        coefficients /= np.sqrt((coefficients**2).sum(axis=(0, 2)))[:, None]
        needed = np.flatnonzero((coefficients**2).sum(axis=2).max(axis=1) > 1e-16)[-1] + 1
        return np.asarray(coefficients[:needed])


def _normal_weights(nodes: Floats) -> Floats:
    density = np.exp(-(nodes**2) / 2)
    return np.asarray(density / density.sum())


def _hermite() -> Floats:
    terms = np.arange(_TERMS)[:, None]
    return np.asarray(special.eval_hermitenorm(terms, _NODES) / np.sqrt(special.factorial(terms)))


def _evaluate(polynomials: Floats, at: Floats) -> Floats:
    return np.asarray(np.polynomial.polynomial.polyval(at, polynomials, tensor=False))


def _solve(polynomials: Floats, wanted: Floats) -> Floats:
    """Bisection on [-1, 1], where each polynomial rises. What is out of reach ends at the nearer bound."""
    root = np.zeros_like(wanted)
    for halvings in range(1, 48):
        root += np.sign(wanted - _evaluate(polynomials, root)) / 2**halvings
    return root
