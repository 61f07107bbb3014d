"""What a reader should know about a mix's hurdle, verdicts and targets."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from allocation.core.arrays import Floats
from allocation.core.wording import listing, money, percent, quoted
from allocation.measures.base import Measure
from allocation.measures.cutoff import EPD
from optimiser.problem.marginal import MarginalPosition
from optimiser.problem.repricing import TargetPremiums
from optimiser.problem.study import ROUNDING, Study

#: No book earns its whole capital back in a year, as a rule.
HIGHEST_HURDLE = 1.0
#: A solver leaves a scale within this part of a bound that it is on.
_AT_BOUND = 1e-6


def warnings(mix: MarginalPosition, targets: TargetPremiums) -> list[str]:
    where = "today's plan" if mix.is_today else "the new mix"
    hurdles = [*_no_rate(mix, where), *_high_hurdle(mix, where), *_high_marginal_hurdle(mix)]
    credit = full_credit(mix.study, mix.study.measure)
    return [
        *_unused_cost(mix),
        *_forced_entry(mix),
        *credit,
        *hurdles,
        *_given_away(mix),
        *_no_targets(mix, targets, where),
    ]


def full_credit(study: Study, measure: Measure) -> Iterator[str]:
    """A formula on volumes sees the premium ceded, and not the terms that hand risk back."""
    treaties = study.programme.inuring.treaties if measure.on_volumes else []
    if limited := [each.name for each in treaties if each.cedes_premium and (each.clauses or each.perils)]:
        yield (
            f"{measure} gives full credit for the premium ceded to {quoted(limited)}, though a cap, corridor, sliding "
            "commission or list of perils hands risk back. The relief is overstated: judge such a treaty by a TVaR."
        )


def _unused_cost(mix: MarginalPosition) -> Iterator[str]:
    study = mix.study
    if study.measure.needs_capital and study.cost_of_capital is not None and study.capital is None:
        yield (
            f"The cost_of_capital is not used: with {study.measure} it needs capital, the surplus held today. "
            "Give capital as well."
        )


def _forced_entry(mix: MarginalPosition) -> Iterator[str]:
    terms = mix.study.book.terms
    if (forced := terms.new & (terms.min_change > -1)).any():
        yield (
            f"The min_change of {listing(np.array(terms.names)[forced])} forces entry, since a new line's is measured "
            "from its modelled size. Leave it blank to ask whether to enter."
        )


def _no_rate(mix: MarginalPosition, where: str) -> Iterator[str]:
    study = mix.study
    written = mix.scales[study.book.terms.underwriting].any()
    if study.measure.is_price or study.stated_rate is not None or not written:
        return
    if mix.hurdle is None:
        lacking = "verdicts or targets" if mix.marginal_hurdle is None else "targets"
        fault = f"{_fault(mix, mix.profits, mix.contributions)}, so there is no hurdle"
    elif mix.marginal_hurdle is None:
        lacking = "verdicts"
        fault = f"at the margin, {_fault(mix, mix.margin.profits, mix.margin.risks)}, so there is no marginal hurdle"
    else:
        return
    needed = "cost_of_capital and capital" if study.measure.needs_capital else "a cost_of_capital"
    yield f"There are no {lacking} for {where}: {fault}. Give {needed}."


def _fault(mix: MarginalPosition, profits: Floats, risks: Floats) -> str:
    underwriting = mix.study.book.terms.underwriting
    profit, risk = profits[underwriting].sum(), risks[underwriting].sum()
    if profit <= ROUNDING * mix.study.size:
        return f"underwriting makes no profit ({money(profit)})"
    if mix.study.measure.per_certain_loss:
        return f"underwriting's risk is not positive ({money(risk)}; 'xtvar' measures from the mean instead)"
    return f"underwriting's risk is not positive ({money(risk)})"


def _implausible(mix: MarginalPosition, hurdle: float | None) -> bool:
    # A spread, a price's shortfall and an expected deficit are far less than capital, so their ratios are larger.
    is_capital = mix.study.measure.is_capital and not isinstance(mix.study.measure, EPD)
    return is_capital and (hurdle or 0.0) > HIGHEST_HURDLE


def _high_hurdle(mix: MarginalPosition, where: str) -> Iterator[str]:
    study = mix.study
    if not _implausible(mix, mix.hurdle) or (not mix.is_today and _implausible(mix, study.today.hurdle)):
        return
    underwriting = study.book.terms.underwriting
    profit, risk = (money(amounts[underwriting].sum()) for amounts in (mix.profits, mix.contributions))
    if study.measure.per_certain_loss:
        cause = f"{study.measure} is net of the expected profit of {profit}, which leaves a risk of only {risk}"
        remedy = "Use 'xtvar', which measures from the mean"
    else:
        cause = f"the expected profit of {profit} is more than the risk of {risk}"
        remedy = "Check that no expenses or bad years are left out"
    if not underwriting.all():
        cause = f"for underwriting alone, {cause}"
    affected = "Required profits"
    if study.stated_rate is None:
        affected, remedy = "Required profits and targets", f"{remedy}, and give a cost_of_capital"
    yield (
        f"The hurdle of {percent(mix.hurdle or 0.0)} for {where} is implausible as a return on capital: {cause}. "
        f"{affected} rest on it. {remedy}."
    )


def _high_marginal_hurdle(mix: MarginalPosition) -> Iterator[str]:
    """Only today's verdicts are shown, and an implausible hurdle has a warning of its own."""
    if not mix.is_today or _implausible(mix, mix.hurdle) or not _implausible(mix, mix.marginal_hurdle):
        return
    underwriting = mix.study.book.terms.underwriting
    profit, risk = (money(amounts[underwriting].sum()) for amounts in (mix.margin.profits, mix.margin.risks))
    yield (
        f"The marginal hurdle of {percent(mix.marginal_hurdle or 0.0)} for today's plan is implausible as a return on "
        f"capital: at the margin the book earns {profit} on a risk of only {risk}, as when a layer "
        "takes most of any growth in losses. The verdicts rest on it, so go by the targets instead."
    )


def _given_away(mix: MarginalPosition) -> Iterator[str]:
    terms = mix.study.book.terms
    if (free := mix.scales >= terms.economics.scale_at_no_price * (1 - _AT_BOUND)).any():
        yield (
            f"The new mix grows {listing(np.array(terms.names)[free])} until the price_slope has given up the whole "
            "premium, which no market would bear. Give a max_change."
        )


def _no_targets(mix: MarginalPosition, targets: TargetPremiums, where: str) -> Iterator[str]:
    names = np.array(mix.study.book.terms.names)
    for reason, lines in targets.missing.items():
        yield f"There is no target premium for {listing(names[lines])} in {where}: {reason}."
