"""Theorem 2's step taken for real: one line grows, and the others are rescaled until the risk is what it was."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

import numpy as np

from allocation.core.arrays import Floats
from allocation.core.errors import InputError
from allocation.core.progress import announce
from allocation.measures.base import ScenarioMeasure
from allocation.measures.spread import SD
from optimiser.problem.marginal import MarginalPosition
from optimiser.problem.study import ROUNDING

STEP = 0.01
#: The step of a line under this part of the book would lose its digits in the book's totals.
_SMALL = 1e-6
_MOST_SECANTS = 40
#: A small line's gain is found to about this part of the money that its step moves.
_INTEGRAL_WITHIN = 1e-5


def gains(mix: MarginalPosition, margins: Floats) -> Floats:
    """The change in profit from each line's step. NaN where no rescaling of the others restores the risk."""
    margin, underwriting = mix.margin, mix.study.book.terms.underwriting
    carried = _others(mix, margin.risks) > ROUNDING * mix.study.size
    stepping, small = underwriting & (mix.scales > 0) & carried, margin.sizes < _SMALL * margin.sizes.sum()
    found = np.full(len(underwriting), np.nan)
    lines = np.flatnonzero(stepping & ~small).tolist()
    for done, (line, risk_at) in enumerate(zip(lines, _step_risks(mix, lines), strict=True)):
        announce("Checking each line at the margin", done, len(lines))
        # A step may leave no scenario above a cutoff, and so have no risk to restore.
        with suppress(InputError):
            found[line] = _from_totals(mix, line, risk_at)
    for line in np.flatnonzero(stepping & small).tolist():
        with suppress(InputError):
            found[line] = _from_slopes(mix, line)
    if margin.hurdle is None:
        # The verdict is then against a cost of risk. A step that gains only by displacing worse lines would belie it.
        found[(found * margins < 0) & (np.abs(margins) > margin.tolerance)] = np.nan
    return found


def _others(mix: MarginalPosition, amounts: Floats) -> Floats:
    """For each line, the total of the other underwriting lines."""
    return np.asarray(amounts[mix.study.book.terms.underwriting].sum() - amounts)


def _stepped(mix: MarginalPosition, line: int, cut: float, step: float = STEP) -> MarginalPosition:
    factors = np.where(mix.study.book.terms.underwriting, 1 - cut, 1.0)
    factors[line] = 1 + step
    return mix.moved(factors)


def _from_totals(mix: MarginalPosition, line: int, risk_at: Callable[[float], float]) -> float:
    """By the secant method, from the first-order cut."""
    margin, within = mix.margin, ROUNDING * mix.study.size
    slope = float(_others(mix, margin.risks)[line])
    profit_per_risk = _others(mix, margin.profits)[line] / slope
    cut = min(STEP * margin.risks[line] / slope, 1.0)
    excess = risk_at(cut) - mix.basis_risk
    for _ in range(_MOST_SECANTS):
        if abs(excess) <= within:
            # What is left of the excess is nothing to the book, but may be much to a small line.
            return float((_stepped(mix, line, cut).profits - mix.profits).sum() - excess * profit_per_risk)
        if not slope > 0 or (step := min(excess / slope, 1 - cut)) == 0:
            break
        now = risk_at(cut + step) - mix.basis_risk
        cut, slope, excess = cut + step, (excess - now) / step, now
    return np.nan


def _from_slopes(mix: MarginalPosition, line: int) -> float:
    """By adding up the slopes along the step. They are exact to each line's own size."""
    cut = STEP * mix.margin.risks[line] / _others(mix, mix.margin.risks)[line]

    def rate(part: float) -> float:
        """The whole step's gain, at the slopes that hold this part of the way through it."""
        here = _stepped(mix, line, part * cut, part * STEP) if part else mix
        # For a step in proportion to this mix's scales, not to those part of the way.
        back = mix.scales / np.where(here.scales > 0, here.scales, 1.0)
        profits, risks = here.margin.profits * back, here.margin.risks * back
        carried = _others(mix, risks)[line]
        if carried <= max(STEP * risks[line], 0.0):
            return np.nan
        return float(STEP * (profits[line] - risks[line] * _others(mix, profits)[line] / carried))

    if cut > 1 or (_in_proportion(mix) and mix.study.measure.homogeneous):
        return rate(0)
    return _integral(rate, (0, 1), (rate(0), rate(1)), _INTEGRAL_WITHIN * STEP * mix.margin.sizes[line])


def _integral(
    rate: Callable[[float], float], ends: tuple[float, float], at_ends: tuple[float, float], within: float
) -> float:
    """By the midpoint rule, halving any stretch with a kink in it, as where a loss reaches a layer."""
    (start, end), (first, last) = ends, at_ends
    middle = (start + end) / 2
    at_middle = rate(middle)
    if not abs((first + last) / 2 - at_middle) * (end - start) > within:
        return at_middle * (end - start)
    before = _integral(rate, (start, middle), (first, at_middle), within)
    return before + _integral(rate, (middle, end), (at_middle, last), within)


def _in_proportion(mix: MarginalPosition) -> bool:
    """Whether every line's net loss grows in proportion to its scale."""
    return mix.study.programme.linear_at(mix.shares) and mix.study.book.terms.economics.proportional


def _step_risks(mix: MarginalPosition, lines: list[int]) -> Iterator[Callable[[float], float]]:
    """For each line, the risk after its step, as a function of the cut in the others."""
    measure, net, terms = mix.nearby.measure.basis, mix.net, mix.study.book.terms
    from_moments = isinstance(measure, SD) and net.stated_covariance is not None
    if not (_in_proportion(mix) and isinstance(measure, ScenarioMeasure)) or from_moments:
        for line in lines:
            yield partial(_risk_of_mix, mix, line)
        return
    # Three columns say it all, so no step needs a pass over the matrix.
    total, underwriting = net.totals(np.ones(len(terms))), net.totals(terms.underwriting.astype(float))
    at_once = max(1, 8_000_000 // net.count)
    for start in range(0, len(lines), at_once):
        for column in net.columns(np.array(lines[start : start + at_once])).T:
            yield partial(_risk_of_columns, measure, net.probability, total + STEP * column, underwriting - column)


def _risk_of_mix(mix: MarginalPosition, line: int, cut: float) -> float:
    return _stepped(mix, line, cut).basis_risk


def _risk_of_columns(
    measure: ScenarioMeasure, probability: Floats | None, grown: Floats, rest: Floats, cut: float
) -> float:
    return measure.of(grown - cut * rest, probability)
