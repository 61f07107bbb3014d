"""What a mix would gain if its fixed-price layers were quoted again, at today's rates, on what is then under them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from allocation.core.arrays import Floats, Mask
from allocation.core.wording import listing, money, quoted
from allocation.reinsurance.account import Account
from allocation.reinsurance.appraisal import CostOfRisk
from allocation.reinsurance.treaties.base import Treaty
from allocation.reinsurance.valuation import CoverValue, value_covers
from optimiser.problem.goals import Goal
from optimiser.problem.kinks import settled_margins
from optimiser.problem.limits.bounds import Bound, broken
from optimiser.problem.marginal import MarginalPosition, verdicts
from optimiser.problem.study import Position, Study

#: A gain that shrinks by less than this part of itself, or of the money at stake, has not shrunk.
_OF_GAIN, _OF_SIZE = 1e-3, 1e-7
#: Growth in a layer's expected recovery is worth a warning if paying for it would take this part of the gain.
_MUCH_OF_GAIN = 0.25
_GAINS = {
    "max_profit": "the gain in profit",
    "max_eva": "the gain in profit after the cost of risk",
    "min_risk": "the fall in risk",
    "max_return": "the gain in return on risk",
}


@dataclass(frozen=True, kw_only=True)
class Repriced:
    """A mix with each fixed-price layer at today's rate: its price over today's subject premium.

    Attributes
    ----------
    prices : dict of str to float
        The price at 100% of each layer bought whose subject premium has changed.
    profit, risk : float
        The mix's figures at those prices.
    gain, quoted_gain : float
        How much better than today's plan it is by the goal: at those prices, and at the prices as quoted.
    breaks : tuple of str
        The limits that it meets as quoted, and breaks at those prices.
    warning : str or None
        What a reader must know, if the gain shrinks or a limit is broken.
    """

    prices: dict[str, float]
    profit: float
    risk: float
    gain: float
    quoted_gain: float
    breaks: tuple[str, ...]
    warning: str | None


def repriced(mixes: Sequence[Position], goal: Goal, bounds: Sequence[Bound], name: str) -> Repriced | None:
    """``mixes`` are one mix under each stress that the goal looks at. None if no fixed price has a new subject."""
    mix, programme = mixes[0], mixes[0].study.programme
    today, now = (programme.premiums(each.scales, each.shares) for each in (mix.study.today, mix))
    fixed = _fixed(mix.study, mix.shares)
    moved = np.flatnonzero(fixed & ~np.isclose(now.totals, today.totals, rtol=1e-7, atol=0)).tolist()
    if not moved:
        return None
    again = [_at_todays_rates(each.study, fixed).mix(mix.scales, mix.shares) for each in mixes]
    prices = again[0].study.programme.premiums(mix.scales, mix.shares).amounts
    gain, quoted_gain = (_gain(goal, each, [one.study.today for one in mixes]) for each in (again, mixes))
    met = [bound for bound in bounds if bound.kind.on_covers and not broken([bound], mix)]
    breaks = tuple(dict.fromkeys(bound.limit for bound in broken(met, again[0])))
    noise = _OF_SIZE * (1.0 if goal.objective is None else mix.study.size)
    warning = None
    if breaks or gain < quoted_gain - max(_OF_GAIN * abs(quoted_gain), noise):
        dearer = [index for index in moved if prices[index] > now.amounts[index]] or moved
        changes = (f"'{programme.names[at]}' {money(prices[at])}, not {money(now.amounts[at])}" for at in dearer)
        broke = f", and it breaks {quoted(breaks)}" if breaks else ""
        worse = ", which is worse than today" if gain < 0 else ""
        warning = (
            f"{name} puts more business under a layer whose price is fixed. Repriced at today's rate on subject "
            f"premium ({'; '.join(changes)}), {_GAINS[goal.name]} is {money(gain)}, not {money(quoted_gain)}{worse}"
            f"{broke}. Give each such layer a rate in place of its price."
        )
    return Repriced(
        prices={programme.names[index]: float(prices[index]) for index in moved},
        profit=again[0].profit,
        risk=again[0].risk,
        gain=gain,
        quoted_gain=quoted_gain,
        breaks=breaks,
        warning=warning,
    )


def unpaid_growth(mixes: Sequence[Position], goal: Goal, name: str, again: Repriced | None) -> str | None:
    """A warning if the gain rests on layers' recoveries that outgrow their premium, even one that is a rate.

    That happens when the mix shifts towards the riskier of a layer's lines. ``again`` is the mix as ``repriced``.
    """
    mix, programme = mixes[0], mixes[0].study.programme
    # A layer on new lines alone was quoted for business that is yet to come.
    layers = np.flatnonzero(~programme.inuring.ceding & (mix.shares > 0) & ~programme.on_new_lines).tolist()
    today, now = (Account(programme, each.scales, each.shares) for each in (mix.study.today, mix))
    treaties, grown = {}, []
    for index in layers:
        was, figures = today.at_100(index), now.at_100(index)
        unpaid = figures.recovery - was.recovery - max(figures.premium - was.premium, 0.0)
        if unpaid > _OF_SIZE * mix.study.size:
            treaties[index] = programme.inuring.treaties[index].priced(figures.premium + unpaid)
            grown.append(f"'{programme.names[index]}' from {money(was.recovery)} to {money(figures.recovery)}")
    if not grown:
        return None
    todays = [each.study.today for each in mixes]
    gain = _gain(goal, [_with_treaties(each.study, treaties).mix(mix.scales, mix.shares) for each in mixes], todays)
    quoted_gain = _gain(goal, mixes, todays)
    known = min(quoted_gain, again.gain) if again and again.warning else quoted_gain
    if not (quoted_gain > 0 and gain < known - _MUCH_OF_GAIN * quoted_gain):
        return None
    return (
        f"{name} raises what its layers expect to recover ({'; '.join(grown)}) by more than it raises their premium. "
        f"If reinsurers charged just for that added loss, {_GAINS[goal.name]} would be {money(gain)}, not "
        f"{money(quoted_gain)}{', which is worse than today' if gain < 0 else ''}. Get quotes on the new mix."
    )


def _gain(goal: Goal, mixes: Sequence[Position], today: Sequence[Position]) -> float:
    if goal.objective is None and not all(each.basis_risk > 0 for each in (*mixes, *today)):
        return np.nan
    return goal.score(mixes) - goal.score(today)


def doubtful_lines(today: MarginalPosition, stated: Sequence[str | None]) -> Iterator[str]:
    """A warning if some lines' verdicts rest on a fixed price."""
    study = today.study
    if not (fixed := _fixed(study, today.shares)).any():
        return
    rated = MarginalPosition.at(_at_todays_rates(study, fixed).today)
    found = zip(study.book.terms.names, stated, verdicts(settled_margins(rated), rated.margin.tolerance), strict=True)
    if turned := [f"{name} to {now}" for name, was, now in found if {was, now} == {"grow", "shrink"}]:
        yield (
            "The verdicts let a layer at a fixed price take growth for nothing. Were its price to follow premium, "
            f"they would turn: {listing(turned)}. Give each such layer a rate in place of its price."
        )


def doubtful_covers(study: Study, values: Mapping[str, CoverValue]) -> Iterator[str]:
    """A warning for each cover whose verdict rests on the fixed price of a layer to which it inures."""
    fixed, names = _fixed(study, study.today.shares), study.programme.names
    inuring = np.flatnonzero(study.programme.inuring.first[fixed].any(axis=0)).tolist()
    if not inuring:
        return
    cost_of_risk = CostOfRisk(study.measure.basis, study.today.rate)
    for name, value in value_covers(_at_todays_rates(study, fixed).programme, cost_of_risk, inuring).items():
        if value.verdict != values[name].verdict:
            later = np.flatnonzero(fixed & study.programme.inuring.first[:, names.index(name)])
            yield (
                f"The verdict on '{name}' holds the price of {quoted(names[at] for at in later)} fixed, with it "
                f"or without. At today's rate on the premium that it leaves, the verdict is {value.verdict}."
            )


def _fixed(study: Study, shares: Floats) -> Mask:
    """The layers bought at a fixed price. One on reserves, or that costs more than its lines' premium, has no rate."""
    inuring, today = study.programme.inuring, study.programme.premiums(study.today.scales, study.today.shares)
    rated = (today.amounts <= today.totals) & ~inuring.lines[:, ~study.book.terms.underwriting].any(axis=1)
    return np.asarray((inuring.each("price") > 0) & rated & (shares > 0))


def _at_todays_rates(study: Study, fixed: Mask) -> Study:
    programme = study.programme
    today = programme.premiums(study.today.scales, study.today.shares)
    rated = {
        index: programme.inuring.treaties[index].priced(rate=float(today.amounts[index] / today.totals[index]))
        for index in np.flatnonzero(fixed).tolist()
    }
    return _with_treaties(study, rated)


def _with_treaties(study: Study, treaties: Mapping[int, Treaty]) -> Study:
    return replace(study, programme=study.programme.with_treaties(treaties))
