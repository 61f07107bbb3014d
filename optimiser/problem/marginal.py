"""The marginal check: Gogol's Theorem 2, for any measure, on the slopes of the book's profit and risk."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from allocation.core.arrays import Floats
from allocation.scenarios.losses import Losses
from optimiser.problem.study import Position, Study

#: A line is held if its margin is within this part of its marginal profit, which is as close as a solver comes...
_HOLD_ON_PROFIT = 1e-6
#: ...or, where it has next to no profit, within this part of its size.
_HOLD_ON_SIZE = 1e-10


@dataclass(frozen=True, eq=False)
class Margin:
    """Each line's scale times the slope, in that scale, of the whole book's profit and of its risk in money.

    They are the line's own profit and contribution wherever both grow in proportion to it. ``sizes`` is the money that
    passes through each line, by which its figures are judged.
    """

    profits: Floats
    risks: Floats
    sizes: Floats
    hurdle: float | None
    #: Marginal profit less what the marginal risk requires. NaN where there is no verdict.
    excess: Floats

    @classmethod
    def of(cls, mix: Position) -> Margin:
        moves = mix.study.programme.marginal(mix.scales, mix.shares, volumes=mix.study.measure.on_volumes)
        profits, risks = 0.0 - moves.mean, _marginal_risks(mix, moves)
        book = mix.study.book
        sizes = mix.scales * (book.terms.premium + np.abs(book.losses.mean)) + np.abs(risks)
        excess = np.where(mix.scales > 0, profits - _required(mix, profits, risks), np.nan)
        return cls(profits, risks, sizes, mix.return_on(profits, risks), excess)

    @property
    def tolerance(self) -> Floats:
        """The excess within which each line is held."""
        return _HOLD_ON_PROFIT * np.abs(self.profits) + _HOLD_ON_SIZE * self.sizes


class MarginalPosition(Position):
    """A mix that knows its slopes, and can take small steps."""

    @cached_property
    def margin(self) -> Margin:
        return Margin.of(self)

    @property
    def marginal_hurdle(self) -> float | None:
        """Underwriting's marginal profit over its marginal risk, where both are positive."""
        return self.margin.hurdle

    def moved(self, factors: Floats) -> MarginalPosition:
        """A mix a small step away, with each scale multiplied by a factor."""
        return MarginalPosition(self.nearby, self.scales * factors, self.shares)

    @cached_property
    def nearby(self) -> Study:
        """The study by which small steps from here are judged."""
        measure = self.study.measure.near(self.net)
        return self.study if measure is self.study.measure else replace(self.study, measure=measure)


def _marginal_risks(mix: Position, moves: Losses) -> Floats:
    measure = mix.study.measure.basis
    if measure.homogeneous and mix.study.programme.linear_at(mix.shares):
        # The moves are the net losses but for a certain amount, the rate given up, so no pass over them is needed.
        return mix.contributions + measure.per_certain_loss * (moves.mean - mix.net.mean)
    if mix.solver_weights is not None:
        return moves.under(mix.solver_weights)
    return measure.slopes(mix.net, moves)


def _required(mix: Position, profits: Floats, risks: Floats) -> Floats:
    rate = mix.return_on(profits, risks) or mix.study.stated_rate
    if rate is not None:
        required = rate * risks
    elif mix.study.measure.is_price:
        required = risks + profits
    else:
        required = np.full(len(profits), np.nan)
    return np.where(mix.study.book.terms.underwriting, required + 0.0, np.nan)


def required_profits(mix: Position) -> Floats:
    return _required(mix, mix.profits, mix.contributions)


def verdicts(margins: Floats, tolerance: Floats) -> list[str | None]:
    return [_verdict(margin, within) for margin, within in zip(margins.tolist(), tolerance.tolist(), strict=True)]


def _verdict(margin: float, within: float) -> str | None:
    if math.isnan(margin):
        return None
    if abs(margin) <= within:
        return "hold"
    return "grow" if margin > 0 else "shrink"
