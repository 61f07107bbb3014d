"""The best return on risk, by Dinkelbach's method: charge risk at the best return so far until no mix can pay."""

import math
from collections.abc import Callable
from dataclasses import replace

from allocation.core.arrays import Floats
from allocation.core.errors import InputError, SolverError, UnboundedError
from allocation.core.wording import money
from optimiser.formulation.compiled import Solution
from optimiser.problem.goals import Objective
from optimiser.problem.study import Position

#: The charge is this far above the best return, so that a mix which pays it is a real improvement.
_MARGIN = 2e-7
#: Where that leaves the bound loose, these are tried: the less nearly any mix pays, the firmer the duals that show it.
_WIDER_MARGINS = (5e-7, 8e-7)
_NO_MEANING = "The goal max_return has no meaning here:"


def best_ratio(
    most_profit: Solution, solve: Callable[[Objective], Solution | None], by_stress: Callable[[Floats], list[Position]]
) -> tuple[Objective, Solution, float]:
    """The last objective, its solution, and the most that the return can be."""
    best, objective, first = most_profit, Objective(on_profit=1), by_stress(most_profit.amounts)[0]
    most = best.reached if best.finished else best.ceiling
    if most <= 1e-9 * first.study.at_stake(first.scales):
        raise InputError(
            f"{_NO_MEANING} every mix within the limits loses money, or at best breaks even (the most profit is "
            f"{money(min(most, 0))}). Use min_risk or max_profit."
        )
    written = first.study.book.terms.underwriting
    vanishing = 1e-3 * min(1.0, first.scales[written].max(initial=0))
    for _ in range(200):
        if not best.finished:
            return objective, best, math.inf
        if by_stress(best.amounts)[0].scales[written].max(initial=0) < vanishing:
            raise UnboundedError(
                f"{_NO_MEANING} the return keeps rising as the book shrinks to nothing. Add a min on premium or profit."
            )
        charge = _return(by_stress(best.amounts)) * (1 + _MARGIN)
        objective = Objective(on_profit=1, on_risk=charge)
        trial = solve(objective)
        if trial is None or not trial.finished:
            return objective, replace(best, finished=False), math.inf
        tried, profit = by_stress(trial.amounts), _profit(by_stress(best.amounts))
        # Where no mix pays, the solver's answer is the empty one, give or take its noise.
        empty = _profit(tried) < 1e-4 * profit and tried[0].scales[written].max(initial=0) < 0.1 * vanishing
        earns = not empty and _profit(tried) > 1e-6 * first.study.at_stake(tried[0].scales)
        reached = _return(tried) if earns else 0.0
        if reached > charge:
            best = trial
            continue
        # No mix pays the charge. The trial's duals stand, even where its own mix is the empty one.
        if reached * (1 + 1.5 * _MARGIN) < charge or _profit(tried) < profit / 2:
            trial = replace(
                best,
                ceiling=trial.ceiling,
                is_capped=trial.is_capped,
                duals=trial.duals,
                reduced_costs=trial.reduced_costs,
                weights=trial.weights,
                risk=trial.risk if _profit(tried) >= profit / 2 else best.risk,
            )
        return objective, trial, _ceiling(charge, trial, solve, _profit(by_stress(trial.amounts)))
    raise SolverError("The best return was not reached in 200 steps. Use max_eva, or tighten the limits.")


def _ceiling(charge: float, trial: Solution, solve: Callable[[Objective], Solution | None], profit: float) -> float:
    """The most that the return can be, given that next to nothing is left after paying ``charge``."""
    best = charge / (1 + _MARGIN)
    ceiling = charge * (1 + max(0.0, trial.ceiling) / profit)
    for margin in _WIDER_MARGINS:
        if ceiling <= best * (1 + _WIDER_MARGINS[-1]) or ceiling == math.inf:
            break
        charge = best * (1 + margin)
        if (again := solve(Objective(on_profit=1, on_risk=charge))) is not None:
            ceiling = min(ceiling, charge * (1 + max(0.0, again.ceiling) / profit))
    return ceiling


def _profit(by_stress: list[Position]) -> float:
    return min(mix.profit for mix in by_stress)


def _return(by_stress: list[Position]) -> float:
    for mix in by_stress:
        if mix.basis_risk <= max(1e-9 * mix.study.at_stake(mix.scales), 1e-6 * mix.profit):
            raise UnboundedError(
                f"{_NO_MEANING} a profitable mix has a risk of zero or less (profit {money(mix.profit)}, "
                f"{mix.study.measure} {money(min(mix.risk, 0))}), so the return has no end. Use min_risk or max_eva, "
                "or a measure from the mean such as xtvar."
            )
    return min(mix.profit / mix.basis_risk for mix in by_stress)
