"""Target premiums: those which, charged together at the same volumes, make every line earn the rate."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from allocation.core.arrays import Floats, Mask
from allocation.core.errors import InputError
from allocation.reinsurance.programme import Programme
from allocation.scenarios.losses import Losses
from optimiser.problem.study import Position
from optimiser.problem.targets import loads

#: A shortfall this small, as a part of the line's own figures, is met.
_MET = 1e-12
#: Keeping less than this part of a premium is keeping none of it.
_NOTHING_KEPT = 1e-9
#: A shortfall that has grown to this many times the line's own figures is running away.
_RUNAWAY = 1e6
_MOST_STEPS = 1_000
#: Where each step works out the covers afresh: how many are taken, and how closely a shortfall is then met. Scenarios
#: that change places at the tail's edge can leave no premium that is exact, and one within ``_NEAR`` then serves.
_MOST_STEPS_AFRESH, _MET_AFRESH, _NEAR = 40, 1e-10, 1e-3

NOTHING_KEPT = "expenses and quota shares, after commission, leave nothing of a rise in premium"
NOT_WRITTEN = "no business is written on which to charge one"
NO_SEGMENT = "a premium would need a Solvency II segment"
ANY_PREMIUM = "the rate is more than earned even at a premium of 0"
OUTRUN = "a new premium changes the risk, and none was found that earns the rate on the risk that it brings"


@dataclass(frozen=True, eq=False)
class TargetPremiums:
    """``amounts`` is NaN where there is no target. ``missing`` has, by reason, the lines that no premium suits."""

    amounts: Floats
    missing: dict[str, Mask]


class Repricing:
    """A mix at other premiums, with its volumes of business and its covers as they are.

    A premium moves a line's profit by what is kept of it. It also moves the line's risk: by a certain amount under
    TVaR, through the volumes under ``solvency2``, and by taking scenarios across a cutoff. Covers that are rated on
    premium, or whose terms are loss ratios, move with it too.
    """

    def __init__(self, mix: Position) -> None:
        self.mix, self.measure, programme = mix, mix.study.measure.basis, mix.study.programme
        self.terms, self.planned = mix.study.book.terms, mix.net_book.terms.premium
        self.kept = programme.premium_kept(mix.scales, mix.shares)
        self.afresh = programme.follows_premium(mix.shares)
        self.idle_layers = programme.idle_layers(mix.scales, mix.shares)
        price_level = self.terms.economics.price_level(mix.scales)
        self.written = (mix.scales > 0) & (price_level > 0)
        #: Volumes count premium before the rate that growth costs.
        self.volume_per_premium = self.written / np.where(self.written, price_level, 1.0)
        self.owed = loads(mix, mix.profits, mix.contributions)
        self.sizes = np.abs(self.planned) + np.abs(mix.profits) + np.abs(self.owed)
        #: Shortfalls are measured in these, so that a small line's is met as closely as a large one's.
        self.units = np.where(self.sizes > 0, self.sizes, mix.study.size)

    def targets(self) -> TargetPremiums:
        """A line that no premium suits stays as planned, and the others' targets are found again without it."""
        priced = ~np.isnan(self.owed)
        empty = priced & ~self.written & (self.sizes == 0)
        missing = {NOT_WRITTEN: priced & ~self.written & ~empty}
        missing[NOTHING_KEPT] = priced & self.written & (self.kept < _NOTHING_KEPT)
        free = priced & self.written & ~missing[NOTHING_KEPT]
        premiums = self.planned
        while free.any():
            premiums, failed = self._attempt(free)
            if not any(lines.any() for lines in failed.values()):
                break
            for reason, lines in failed.items():
                missing[reason] = missing.get(reason, False) | (free & lines)
                free = free & ~lines
        amounts = np.where(free | empty, premiums, np.nan)
        return TargetPremiums(amounts, {reason: lines for reason, lines in missing.items() if lines.any()})

    def _attempt(self, free: Mask) -> tuple[Floats, dict[str, Mask]]:
        """The free lines' premiums, and by reason those lines whose premium does not earn the rate."""
        premiums, gaps = self._iterate(self.planned, free)
        if gaps is None:
            # Rising prices emptied the tail above a cutoff. Any fixed point is lower, so climb to it from no load.
            at_cost = self.planned - self.mix.profits / np.where(free, self.kept, np.inf)
            premiums, gaps = self._iterate(np.maximum(at_cost, 0.0), free)
        if gaps is None:
            return premiums, {OUTRUN: free}
        unmet, at_zero = np.abs(gaps) > (_NEAR if self.afresh else self._within(premiums)), premiums == 0
        if (unsettled := np.abs(gaps) * (unmet & ~at_zero)).any():
            # A line that runs away keeps the others from settling, so only the worst are given up.
            return premiums, {OUTRUN: unsettled >= unsettled.max() / 2}
        failed = {ANY_PREMIUM: unmet & (gaps < 0), OUTRUN: unmet & (gaps > 0)}
        if self.measure.on_volumes:
            failed[NO_SEGMENT] = free & ~at_zero & np.isnan(self.terms.segment)
        return premiums, failed

    def _within(self, premiums: Floats) -> Floats:
        """The shortfalls that count as met. Rounding grows with a premium that is far above the plan's."""
        return (_MET_AFRESH if self.afresh else _MET) * (1 + premiums / self.units)

    def _iterate(self, premiums: Floats, free: Mask) -> tuple[Floats, Floats | None]:
        """Move each premium by its shortfall until none moves. Where risk is homogeneous, one step is exact.

        The shortfalls come back too, as parts of the lines' own figures, or None if the measure lost its value.
        """
        # More premium is more profit, and under a measure such as TVaR also less risk to be paid for.
        relief = 1 + (self.mix.rate or 0.0) * self.measure.per_certain_loss
        units, kept = self.units, np.where(free, self.kept, np.inf)
        damping, last = 1.0, None
        for _ in range(_MOST_STEPS_AFRESH if self.afresh else _MOST_STEPS):
            try:
                gaps = np.where(free, self._shortfalls(premiums), 0.0) / units
            except InputError:
                return premiums, None
            pressing = np.where((premiums == 0) & (gaps < 0), 0.0, gaps)
            if (np.abs(pressing) <= self._within(premiums)).all() or gaps.max() > _RUNAWAY:
                break
            if last is not None:
                damping = _damping((premiums - last[0]) * self.kept * relief / units, last[1] - gaps)
            last = premiums, gaps
            premiums = np.where(free, np.maximum(premiums + damping * gaps * units / (kept * relief), 0.0), premiums)
        return premiums, gaps

    def _shortfalls(self, premiums: Floats) -> Floats:
        """What each line owes at these premiums, less what it earns."""
        mix = self.mix
        if self.afresh:
            profits, contributions = self._afresh(premiums)
            return loads(mix, profits, contributions) - profits
        income = self.kept * (premiums - self.planned) - self._idle_costs(premiums) + self._idle_costs(self.planned)
        if self.measure.homogeneous:
            contributions = mix.contributions - self.measure.per_certain_loss * income
        else:
            contributions = self.measure.contributions(self._net(premiums, income), np.ones(len(premiums)))
        return loads(mix, mix.profits + income, contributions) - (mix.profits + income)

    def _afresh(self, premiums: Floats) -> tuple[Floats, Floats]:
        """The lines' profits and contributions, with the covers worked out again at these premiums."""
        mix = self.mix
        there = replace(mix.study, programme=self._programme(premiums)).mix(mix.scales, mix.shares)
        if (weights := mix.solver_weights) is None:
            return there.profits, there.contributions
        # An optimum sits on ties, which any change would break one way or the other.
        return there.profits, mix.contributions + there.net.under(weights) - mix.net.under(weights)

    def _programme(self, premiums: Floats) -> Programme:
        """The covers on a book that would earn these premiums at this mix."""
        todays = premiums * self.volume_per_premium / np.where(self.written, self.mix.scales, 1.0)
        return self.mix.study.programme.at_premiums(np.where(self.written, todays, self.terms.premium))

    def _idle_costs(self, premiums: Floats) -> Floats:
        costs = np.zeros(len(premiums))
        for price, lines in self.idle_layers:
            volumes = premiums * self.volume_per_premium * lines
            costs += price * (volumes / volumes.sum() if volumes.sum() > 0 else lines / lines.sum())
        return costs

    def _net(self, premiums: Floats, income: Floats) -> Losses:
        net = self.mix.net.adjusted(shift=-income)
        if not self.measure.on_volumes:
            return net
        return replace(net, volumes=self._programme(premiums).volumes(self.mix.scales, self.mix.shares).at_mix)


def _damping(expected: Floats, closed: Floats) -> float:
    """Barzilai and Borwein's step length, where the last step closed more of the shortfalls than was expected of it."""
    along, length = float(expected @ closed), float(expected @ expected)
    return length / along if along > length else 1.0
