"""The marginal check: Gogol's Theorem 2, for any measure."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from allocation.arrays import Floats
from allocation.measures.base import ScenarioMeasure
from allocation.measures.spread import SD
from allocation.progress import announce
from allocation.wording import figure

if TYPE_CHECKING:
    from optimiser.mix import Mix

#: The real step behind ``gain``.
STEP = 0.01


def hurdle(mix: Mix, profits: Floats, contributions: Floats) -> float | None:
    underwriting, noise = mix.study.book.terms.underwriting, 1e-12 * mix.study.size
    profit, risk = float(profits[underwriting].sum()), float(contributions[underwriting].sum())
    return profit / risk if profit > noise and risk > noise else None


def _required(mix: Mix, profits: Floats, contributions: Floats) -> Floats:
    rate = hurdle(mix, profits, contributions) or mix.study.stated_rate
    if rate is not None:
        required = rate * contributions
    elif mix.study.measure.sort == "price":
        required = contributions + profits
    else:
        required = np.full(len(profits), np.nan)
    return np.where(mix.study.book.terms.underwriting, required + 0.0, np.nan)


def required_profits(mix: Mix) -> Floats:
    return _required(mix, mix.profits, mix.contributions)


def _rate_given_up(mix: Mix) -> Floats:
    """How far each line's marginal profit falls short of its profit, because growth costs rate on all of it."""
    terms = mix.study.book.terms
    return (1 - terms.expense_ratio) * terms.premium * terms.price_slope * mix.scales**2


def margins(mix: Mix) -> Floats:
    """What each line earns at the margin beyond what its risk requires. NaN where there is no verdict."""
    given_up = _rate_given_up(mix)
    profits = mix.profits - given_up
    margin = profits - _required(mix, profits, mix.contributions + mix.study.measure.per_certain_loss * given_up)
    return np.where(mix.scales > 0, margin, np.nan)


def verdicts(mix: Mix) -> list[str | None]:
    tolerance = 1e-6 * np.abs(mix.profits) + 1e-10 * mix.study.size
    return [
        None if np.isnan(margin) else "hold" if abs(margin) <= within else "grow" if margin > 0 else "shrink"
        for margin, within in zip(margins(mix), tolerance, strict=True)
    ]


def gains(mix: Mix) -> Floats:
    """The change in profit from growing each line by 1% and rescaling the others until the risk is what it was."""
    study, underwriting = mix.study, mix.study.book.terms.underwriting
    marginal = mix.contributions + study.measure.per_certain_loss * _rate_given_up(mix)
    others = marginal[underwriting].sum() - marginal
    positive = mix.contributions[underwriting].sum() - mix.contributions > 1e-12 * study.size
    lines = np.flatnonzero(underwriting & (mix.scales > 0) & positive).tolist()
    found = np.full(len(marginal), np.nan)
    for done, (line, risk_at) in enumerate(zip(lines, _step_risks(mix, lines), strict=True)):
        announce("Checking each line at the margin", done, len(lines))
        guess = STEP * marginal[line] / others[line]
        cut = _offsetting_cut(risk_at, mix.basis_risk, guess, others[line], 1e-12 * study.size)
        if cut is not None:
            found[line] = _stepped(mix, line, cut).profit - mix.profit
    return found


def _factors(mix: Mix, line: int, cut: float) -> Floats:
    factors = np.where(mix.study.book.terms.underwriting, 1 - cut, 1.0)
    factors[line] = 1 + STEP
    return factors


def _stepped(mix: Mix, line: int, cut: float) -> Mix:
    return mix.study.mix(mix.scales * _factors(mix, line, cut), mix.shares)


def _step_risks(mix: Mix, lines: list[int]) -> Iterator[Callable[[float], float]]:
    """For each line, the risk after its step, as a function of the cut in the others."""
    measure, net, terms = mix.study.measure.basis, mix.net, mix.study.book.terms
    in_proportion = not (mix.shares[mix.study.programme.layers].any() or terms.price_slope.any())
    from_moments = isinstance(measure, SD) and net.stated_covariance is not None
    if not (in_proportion and isinstance(measure, ScenarioMeasure)) or from_moments:
        for line in lines:
            yield lambda cut, line=line: _stepped(mix, line, cut).basis_risk  # type: ignore[misc]
        return
    # Three columns say it all, so no step needs a pass over the matrix.
    total, underwriting = net.totals(np.ones(len(terms))), net.totals(terms.underwriting.astype(float))
    at_once = max(1, 8_000_000 // net.count)
    for start in range(0, len(lines), at_once):
        for column in net.columns(np.array(lines[start : start + at_once])).T:
            grown, rest = total + STEP * column, underwriting - column
            yield lambda cut, grown=grown, rest=rest: measure.of(grown - cut * rest, net.probability)  # type: ignore[misc]


def _offsetting_cut(
    risk_at: Callable[[float], float], risk: float, guess: float, slope: float, within: float
) -> float | None:
    """The secant method, from the first-order answer. None if no cut up to 100% restores the risk."""
    cut, excess = min(guess, 1.0), risk_at(min(guess, 1.0)) - risk
    for _ in range(40):
        if abs(excess) <= within:
            return cut
        step = min(excess / slope, 1 - cut)
        if slope <= 0 or step == 0:
            return None
        now = risk_at(cut + step) - risk
        cut, slope, excess = cut + step, (excess - now) / step or -1.0, now
    return None


def warnings(mix: Mix) -> list[str]:
    study, found = mix.study, []
    if study.measure.sort == "spread" and study.cost_of_capital is not None and study.capital is None:
        found.append(
            f"The cost_of_capital is not used: with {study.measure} it needs capital, the surplus held today. "
            "Give capital as well."
        )
    if not study.measure.convex and not study.measure.per_certain_loss:
        found.append(
            f"Target premiums under {study.measure} keep today's tail, though a new price would move scenarios across "
            "its cutoff."
        )
    underwriting = study.book.terms.underwriting
    if study.measure.sort != "price" and mix.rate is None and mix.scales[underwriting].any():
        profit, risk = mix.profits[underwriting].sum(), mix.contributions[underwriting].sum()
        fault = (
            f"underwriting makes no profit ({figure(profit)})"
            if profit <= 1e-12 * study.size
            else f"underwriting's risk is not positive ({figure(risk)}; 'xtvar' measures from the mean instead)"
        )
        needed = "cost_of_capital and capital" if study.measure.sort == "spread" else "a cost_of_capital"
        where = "today's plan" if mix is study.today else "the new mix"
        found.append(f"There are no verdicts or targets for {where}: {fault}, so there is no hurdle. Give {needed}.")
    return found
