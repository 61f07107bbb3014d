"""What each cover is worth to today's plan: all of it compared with none, the rest of the programme unchanged."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, Literal

import numpy as np

from allocation.core.arrays import Floats
from allocation.core.progress import steps
from allocation.core.roots import brentq
from allocation.measures.base import Measure, ScenarioMeasure
from allocation.measures.spread import SD
from allocation.reinsurance.account import Account
from allocation.reinsurance.appraisal import ROUNDING, CostOfRisk, fall, implied_cost_of_capital
from allocation.reinsurance.programme import Programme
from allocation.scenarios.losses import Losses

#: A break-even price is found to this part of the range searched, which is near the limit of rounding.
_PRICE_WITHIN = 1e-12


@dataclass(frozen=True, kw_only=True)
class CoverValue:
    """One cover's figures at 100%.

    A figure is None where it does not apply, or if it needs a cost of capital or a hurdle and there is neither.

    Attributes
    ----------
    kind : str
        The cover's kind.
    price : float
        A layer's premium, or a proportional treaty's ceded premium less its expected commission.
    subject_premium : float
        The premium on which it is rated, or that it cedes.
    rate : float or None
        A layer's price divided by its subject premium.
    rate_on_line : float or None
        A layer's price divided by its limit.
    expected_recovery : float
        The mean of a year's recoveries, undiscounted.
    expected_reinstatement_premium : float
        The mean of a year's reinstatement premiums.
    expected_commission : float
        The mean of a year's commission, with any sliding scale and profit commission.
    net_cost : float
        The fall in expected profit from buying all of it.
    risk_relief : float
        The fall in risk, in money, from buying all of it.
    implied_cost_of_capital : float or None
        The net cost divided by the risk relief, where that is positive.
    break_even_price, break_even_commission : float or None
        The price of a layer, or the expected commission of a proportional treaty, at which it would neither gain nor
        lose.
    covariance_value : float or None
        Gogol's value: the expected recovery, plus underwriting's own profit on the covariance that it removes.
    chance_of_attaching, chance_of_exhausting, chance_of_running_out : float or None
        The chances in a year that a layer pays, that one loss goes right through it, and that it has no cover left.
    verdict : {"buy", "decline"} or None
        Whether the risk relieved is worth more than the net cost.
    in_place_of : tuple of str
        The placed covers that would pay for the same losses, and so are left out on both sides of the comparison.
    """

    kind: str
    price: float
    subject_premium: float
    rate: float | None = None
    rate_on_line: float | None = None
    expected_recovery: float
    expected_reinstatement_premium: float = 0.0
    expected_commission: float = 0.0
    net_cost: float
    risk_relief: float
    implied_cost_of_capital: float | None
    break_even_price: float | None = None
    break_even_commission: float | None = None
    covariance_value: float | None
    chance_of_attaching: float | None = None
    chance_of_exhausting: float | None = None
    chance_of_running_out: float | None = None
    verdict: Literal["buy", "decline"] | None
    in_place_of: tuple[str, ...] = ()


def value_covers(
    programme: Programme, cost_of_risk: CostOfRisk, only: list[int] | None = None
) -> dict[str, CoverValue]:
    """The figures of each cover, or of some, by name."""
    today = _Model(programme, programme.placed)
    return {
        programme.names[index]: _Comparison(today, index, cost_of_risk).value()
        for index in steps("Valuing covers", only or range(len(programme.covers)))
    }


@dataclass(frozen=True, eq=False)
class _Model:
    """Today's mix, as a linear model in the shares about some point."""

    programme: Programme
    shares: Floats

    @cached_property
    def scale(self) -> Floats:
        return self.programme.book.terms.today

    @cached_property
    def account(self) -> Account:
        return Account(self.programme, self.scale, self.shares)

    @cached_property
    def losses(self) -> Losses:
        return self.programme.linearised(self.scale, self.shares)

    @cached_property
    def underwriting(self) -> Losses:
        lines = self.programme.book.terms.underwriting
        return self.losses if lines.all() else self.programme.linearised(self.scale, self.shares, lines)

    def amounts(self, shares: Floats) -> Floats:
        return np.concatenate([self.scale, shares, [1.0]])

    def exact_at(self, shares: Floats) -> "_Model":
        """This model, unless a share has moved that changes what another cover recovers."""
        moved, bought = shares != self.shares, (shares > 0) | (self.shares > 0)
        return _Model(self.programme, shares) if self.programme.inuring.first[bought][:, moved].any() else self


class _Comparison:
    def __init__(self, today: _Model, index: int, cost_of_risk: CostOfRisk) -> None:
        self.programme, self.index, self.cost_of_risk = today.programme, index, cost_of_risk
        self.cover, self.scale, self.today = self.programme.covers[index], today.scale, today.account
        self.none = self.programme.making_room(index)
        self.whole = np.where(np.arange(len(self.none)) == index, 1.0, self.none)
        self.before, self.after = today.exact_at(self.none), today.exact_at(self.whole)
        before, after = self.before.losses, self.after.losses
        at_none, at_whole = today.amounts(self.none), today.amounts(self.whole)
        self.loss_before = float(before.mean @ at_none)
        self.net_cost = fall(float(after.mean @ at_whole), self.loss_before)
        self.risk_before = cost_of_risk.measure.value(before, at_none)
        self.relief = fall(self.risk_before, cost_of_risk.measure.value(after, at_whole))
        self.gain = cost_of_risk.gain(self.net_cost, self.relief)

    def value(self) -> CoverValue:
        own = self._own_figures()
        worthwhile = self.gain is not None and self.gain > ROUNDING * max(abs(self.net_cost), own["price"])
        return CoverValue(
            kind=self.cover.kind,
            net_cost=self.net_cost,
            risk_relief=self.relief,
            implied_cost_of_capital=implied_cost_of_capital(self.net_cost, self.relief),
            covariance_value=self._covariance_value(own["price"]),
            verdict=None if self.gain is None else "buy" if worthwhile else "decline",
            in_place_of=self.programme.displaced(self.index),
            **own,
        )

    def _own_figures(self) -> dict[str, Any]:
        # Neither its own share nor its rivals' bear on what it is presented with.
        programme, today = self.programme, self.today
        premium = today.premiums.of(self.index)
        payments = today.cession.recovery(self.index).payments if programme.nonlinear.any() else None
        own = self.cover.treaty.figures(premium, payments, programme.book.losses.probability, self._break_even_rise)
        return {"subject_premium": premium.subject, "expected_recovery": today.at_100(self.index).recovery, **own}

    def _break_even_rise(self, reinstated: Floats) -> float | None:
        """How much more the cover could cost before its gain is gone. Reinstatement premiums rise with the price."""
        measure = self.cost_of_risk.measure
        per_unit = self.cost_of_risk.gain(1.0, -measure.per_certain_loss)
        if self.gain is None or per_unit is None:
            return None
        rise = float(-self.gain / per_unit)
        deducted = self.programme.inuring.deducts[self.whole > 0, self.index].any()
        if rise != 0 and (deducted or measure.on_volumes) and not self.cover.treaty.cedes_premium:
            return self._root(self._gain_repriced, rise)
        if rise == 0 or not reinstated.any():
            return rise
        losses = self.after.losses
        mean_cost = 1 + float(losses.probabilities() @ reinstated)
        if not isinstance(measure, ScenarioMeasure):
            return rise / mean_cost
        totals = losses.totals(self.after.amounts(self.whole))

        def gain(rise: float) -> float:
            relief = self.risk_before - measure.of(totals + rise * (1 + reinstated), losses.probability)
            return self.cost_of_risk.gain(self.net_cost + rise * mean_cost, relief) or 0.0

        return self._root(gain, rise)

    def _gain_repriced(self, rise: float) -> float:
        """With the whole programme worked out again, since later covers and volumes are net of this one's price."""
        price = self.programme.premiums(self.scale, self.whole).amounts[self.index] + rise
        repriced = self.programme.with_treaties({self.index: self.cover.treaty.priced(price)})
        net = repriced.net_book(self.scale, self.whole).net
        relief = self.risk_before - self.cost_of_risk.measure.value(net, np.ones(len(self.scale)))
        return self.cost_of_risk.gain(float(net.mean.sum()) - self.loss_before, relief) or 0.0

    def _root(self, gain_at: Callable[[float], float], guess: float) -> float | None:
        """The rise at which the gain is gone, looked for on the side of a first guess."""
        gain = cache(gain_at)
        far = next((guess * reach for reach in (1, 4, 64) if gain(guess * reach) * gain(0.0) <= 0), None)
        if gain(0.0) * guess <= 0:
            return 0.0
        return None if far is None else float(brentq(gain, 0.0, far, xtol=_PRICE_WITHIN * abs(far)))

    def _covariance_value(self, price: float) -> float | None:
        """Gogol's value: the expected recovery, plus underwriting's own profit for each unit of covariance taken on.

        Source: Gogol, "Pricing to Optimize an Insurer's Risk-Return Relation", section 4C.
        """
        model, column, sd = self.before, len(self.scale) + self.index, SD()
        if model.losses.matrix is None and model.losses.stated_covariance is None:
            return None
        amounts = model.amounts(self.none)
        loads = sd.gradient(model.losses, amounts)
        carried = float(loads @ amounts) if model.underwriting is model.losses else _carried(model, amounts, sd)
        profit = -float(model.underwriting.mean @ amounts)
        if profit <= 0 or carried <= 0:
            return None
        return float(price - model.losses.mean[column] - profit * loads[column] / carried)


def _carried(model: _Model, amounts: Floats, sd: Measure) -> float:
    """Underwriting's covariance with the total, over the total's standard deviation."""
    others = model.programme.linearised(model.scale, model.shares, ~model.programme.book.terms.underwriting)
    total, own, rest = (sd.value(losses, amounts) for losses in (model.losses, model.underwriting, others))
    return (total**2 + own**2 - rest**2) / (2 * total) if total else 0.0
