"""Theorem 2's step taken for real: one line grows, and the others are rescaled until the risk is what it was."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache, partial

import numpy as np

from allocation.core.arrays import Floats, Indices
from allocation.core.errors import InputError
from allocation.core.progress import announce
from allocation.measures.base import ScenarioMeasure
from allocation.measures.spread import SD
from allocation.measures.tail import TVaR
from allocation.scenarios.losses import Losses
from optimiser.problem.marginal import MarginalPosition
from optimiser.problem.study import ROUNDING
from optimiser.problem.tail_steps import TailSteps

STEP = 0.01
#: The step of a line under this part of the book would lose its digits in the book's totals.
_SMALL, _SIZEABLE = 1e-6, 1e-3
_MOST_SECANTS = 40
#: Lines whose step needs a cut in the others of up to this are worked out together.
_USUAL_CUT = 2 * STEP
#: A small line's gain is found to about this part of the money that its step moves.
_INTEGRAL_WITHIN = 1e-5
#: The mix after a line's step and a cut in the others.
_Stepped = Callable[[int, float], MarginalPosition]


def gains(mix: MarginalPosition, margins: Floats) -> Floats:
    """The change in profit from each line's step. NaN where no rescaling of the others restores the risk."""
    margin, underwriting = mix.margin, mix.study.book.terms.underwriting
    carried = _others(mix, margin.risks) > ROUNDING * mix.study.size
    stepping, small = underwriting & (mix.scales > 0) & carried, margin.sizes < _SMALL * margin.sizes.sum()
    found = np.full(len(underwriting), np.nan)
    lines, moves = np.flatnonzero(stepping & ~small), _linear_moves(mix)
    if moves is not None and isinstance(measure := mix.nearby.measure.basis, TVaR):
        found[lines] = _under_tvar(mix, measure, moves, lines)
        lines = lines[np.isnan(found[lines])]
    # The step whose risk is right is then asked for its profit.
    stepped = lru_cache(maxsize=1)(partial(_stepped, mix))
    risks = _step_risks(mix, moves, lines, stepped)
    for done, (line, risk_at) in enumerate(zip(lines.tolist(), risks, strict=True)):
        announce("Checking each line at the margin", done, len(lines))
        # A step may leave no scenario above a cutoff, and so have no risk to restore.
        with suppress(InputError):
            found[line] = _from_totals(mix, line, risk_at, stepped if moves is None else None)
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


def _linear_moves(mix: MarginalPosition) -> Losses | None:
    """What each line adds to the scenarios for each unit that it grows, if that stays the same as it does."""
    programme = mix.study.programme
    if mix.net.matrix is None or not programme.linear_at(mix.shares) or programme.economics.sloped.any():
        return None
    return programme.marginal(mix.scales, mix.shares, volumes=False)


def _under_tvar(mix: MarginalPosition, measure: TVaR, moves: Losses, lines: Indices) -> Floats:
    """As ``_from_totals``, for all the lines at once. NaN where that is still to be tried."""
    margin, within, found = mix.margin, ROUNDING * mix.study.size, np.full(len(lines), np.nan)
    carried, earned = _others(mix, margin.risks)[lines], _others(mix, margin.profits)[lines]
    usual = np.flatnonzero(np.abs(STEP * margin.risks[lines] / carried) <= _USUAL_CUT)
    if not len(usual):
        return found
    lines, carried, earned = lines[usual], carried[usual], earned[usual]
    cut, slope = STEP * margin.risks[lines] / carried, carried.copy()
    most, others = 1.5 * float(np.abs(cut).max()) + STEP / 100, mix.study.book.terms.underwriting.astype(np.float64)
    steps = TailSteps.of(measure, mix.net.totals(np.ones(len(others))), moves, others, lines, STEP, most)
    if steps is None:
        return found
    risk = mix.basis_risk + (measure.per_certain_loss - 1) * mix.profit
    excess = steps.risks(np.arange(len(lines)), cut) - risk
    for _ in range(_MOST_SECANTS):
        if not len(at := np.flatnonzero((np.abs(excess) > within) & (slope > 0) & (np.abs(cut) <= most))):
            break
        step = excess[at] / slope[at]
        cut[at] += step
        now = steps.risks(at, cut[at]) - risk
        slope[at], excess[at] = (excess[at] - now) / step, now
    gain = STEP * margin.profits[lines] - (cut + excess / carried) * earned
    found[usual] = np.where((np.abs(excess) <= within) & (np.abs(cut) <= most), gain, np.nan)
    return found


def _from_totals(
    mix: MarginalPosition, line: int, risk_at: Callable[[float], float], stepped: _Stepped | None
) -> float:
    """By the secant method, from the first-order cut. Without ``stepped``, profit is linear in the step."""
    margin, within = mix.margin, ROUNDING * mix.study.size
    slope = float(_others(mix, margin.risks)[line])
    earned = _others(mix, margin.profits)[line]
    profit_per_risk = earned / slope
    cut = min(STEP * margin.risks[line] / slope, 1.0)
    excess = risk_at(cut) - mix.basis_risk
    for _ in range(_MOST_SECANTS):
        if abs(excess) <= within:
            gain = STEP * margin.profits[line] - cut * earned
            if stepped is not None:
                gain = _profit_added(mix, stepped(line, cut), line)
            # What is left of the excess is nothing to the book, but may be much to a small line.
            return float(gain - excess * profit_per_risk)
        if not slope > 0 or (step := min(excess / slope, 1 - cut)) == 0:
            break
        now = risk_at(cut + step) - mix.basis_risk
        cut, slope, excess = cut + step, (excess - now) / step, now
    return np.nan


def _profit_added(mix: MarginalPosition, after: MarginalPosition, line: int) -> float:
    """The whole book's profit is far quicker to work out than each line's, but has few digits for a small line."""
    if mix.margin.sizes[line] > _SIZEABLE * mix.margin.sizes.sum() and not mix.study.programme.linear_at(mix.shares):
        return after.profit - mix.profit
    return float((after.profits - mix.profits).sum())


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


def _step_risks(
    mix: MarginalPosition, moves: Losses | None, lines: Indices, stepped: _Stepped
) -> Iterator[Callable[[float], float]]:
    """For each line, the risk after its step, as a function of the cut in the others."""
    measure, net, terms = mix.nearby.measure.basis, mix.net, mix.study.book.terms
    from_moments = isinstance(measure, SD) and net.stated_covariance is not None
    if moves is None or not isinstance(measure, ScenarioMeasure) or from_moments or not len(lines):
        for line in lines.tolist():
            yield partial(_risk_of_mix, stepped, line)
        return
    # Three columns say it all, so no step needs a pass over the matrix.
    total, underwriting = net.totals(np.ones(len(terms))), moves.totals(terms.underwriting.astype(float))
    at_once = max(1, 8_000_000 // net.count)
    for start in range(0, len(lines), at_once):
        for column in moves.columns(lines[start : start + at_once]).T:
            yield partial(_risk_of_columns, measure, net.probability, total + STEP * column, underwriting - column)


def _risk_of_mix(stepped: _Stepped, line: int, cut: float) -> float:
    return stepped(line, cut).basis_risk


def _risk_of_columns(
    measure: ScenarioMeasure, probability: Floats | None, grown: Floats, rest: Floats, cut: float
) -> float:
    return measure.of(grown - cut * rest, probability)
