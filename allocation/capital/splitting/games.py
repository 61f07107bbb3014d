"""The risk of any set of lines, for the methods that add lines or take them away."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np

from allocation.capital.splitting.views import blocks, column_blocks, hold, total_of
from allocation.core.arrays import Floats, Indices, Mask
from allocation.core.errors import InputError
from allocation.measures.base import Measure, ScenarioMeasure
from allocation.measures.ranks import TIE, quantile
from allocation.measures.spread import SD
from allocation.measures.tail import TVaR, VaR
from allocation.scenarios.losses import Losses


class Game(ABC):
    """A value for each coalition of ``size`` players.

    ``effort`` is roughly the nanoseconds that one value takes. It is never measured, so that how far to sample
    depends on the book alone and not on the machine.
    """

    size: int
    effort: float

    @abstractmethod
    def values(self, members: Mask) -> Floats:
        """The value of each row's coalition. None is empty."""

    @cached_property
    def whole(self) -> float:
        return float(self.values(np.ones((1, self.size), dtype=bool))[0])

    def first_in(self) -> Floats:
        """Each player's value alone."""
        return self.values(np.eye(self.size, dtype=bool))

    def last_in(self) -> Floats:
        """What each player adds to all the others."""
        return self.whole - (self._without_each() if self.size > 1 else np.zeros(1))

    def _without_each(self) -> Floats:
        return self.values(~np.eye(self.size, dtype=bool))

    @property
    def rotation_effort(self) -> float:
        """The effort of one value, when all the rotations of an ordering are wanted."""
        return self.effort

    def passes(self, order: Indices, starts: Indices) -> Floats:
        """For each start, the values as players join in order from there, round the circle: 1 player, 2, ... all."""
        place = np.argsort(order)
        joined = np.arange(self.size)[:, None]
        return np.array([self.values((place - start) % self.size <= joined) for start in starts])


class _CovarianceGame(Game):
    """A value that follows from the variance of the coalition's total."""

    def __init__(self, covariance: Floats, worth: Callable[[Floats], Floats]) -> None:
        self._covariance, self._worth = covariance, worth
        self.size = len(covariance)
        self.effort = 200 + self.size**2 / 5

    def values(self, members: Mask) -> Floats:
        return self._worth(np.maximum(((members @ self._covariance) * members).sum(axis=1), 0))


class _FormulaGame(Game):
    def __init__(self, losses: Losses, measure: Measure) -> None:
        self._losses, self._measure = losses, measure
        self.size = len(losses.mean)
        self.effort = 100_000 + 300 * self.size

    def values(self, members: Mask) -> Floats:
        return np.array([self._measure.value(self._losses.only(row), np.ones(self.size)) for row in members])


class _ScenarioGame(Game):
    def __init__(self, losses: Losses, measure: ScenarioMeasure) -> None:
        self._losses, self._measure = losses, measure
        self.size = len(losses.mean)
        self.effort = 40_000 + 60 * losses.count

    def _of(self, totals: Floats) -> Floats:
        """The measure of each row."""
        try:
            return np.array([self._measure.of(row, self._losses.probability) for row in totals])
        except InputError as error:
            raise InputError(
                f"This needs {self._measure} for parts of the book, and one part has none. {error}"
            ) from None

    def values(self, members: Mask) -> Floats:
        parts = (members[block].T.astype(np.float64) for block in blocks(len(members), self._losses.count))
        return np.concatenate([self._of(np.ascontiguousarray(self._losses.totals(part).T)) for part in parts])

    def first_in(self) -> Floats:
        return np.concatenate([self._of(rows) for rows in column_blocks(self._losses)])

    def _without_each(self) -> Floats:
        totals = total_of(self._losses)
        return np.concatenate([self._of(totals - rows) for rows in column_blocks(self._losses)])

    @cached_property
    def _lines(self) -> Floats:
        hold(3 * self.size * self._losses.count)
        return np.concatenate(list(column_blocks(self._losses)))

    def passes(self, order: Indices, starts: Indices) -> Floats:
        return np.array([self._of(_running(self._lines[np.roll(order, -start)])) for start in starts])


class _TailGame(_ScenarioGame):
    """VaR, TVaR and XTVaR, which need only the worst few scenarios."""

    #: Coalitions are screened this many starts by this many ends at a time.
    _SIDE = 8

    def __init__(self, losses: Losses, measure: VaR | TVaR) -> None:
        super().__init__(losses, measure)
        self._tail, self._count, self._chances = 1 - measure.level, losses.count, losses.probability
        # The most scenarios that it can take to reach the VaR, which is when the worst are the least likely.
        falling = None if self._chances is None else np.sort(self._chances)[::-1]
        self._rank = self._count - int(quantile(np.arange(self._count, dtype=np.float64), falling, measure.level))
        self.effort = 200 + (6 * self._count if falling is None else 12 * self._count + 60 * self._rank)

    @property
    def rotation_effort(self) -> float:
        return self.effort * min(1.0, 0.05 + 3 * self._SIDE / self.size + 3 * self._rank / self._count)

    def _from_worst(self, totals: Floats, chances: Floats | None) -> Floats:
        """VaR or TVaR of each row, which may leave out scenarios that are below its VaR."""
        if chances is None:
            worst = np.partition(totals, -self._rank, axis=1)[:, -self._rank :]
            var, weights = worst[:, 0].copy(), np.array(1 / self._count)
        else:
            rows, places = np.arange(len(totals))[:, None], np.argpartition(totals, -self._rank)[:, -self._rank :]
            places = places[rows, np.argsort(-totals[rows, places])]
            worst, weights = totals[rows, places], chances[places]
            within = np.cumsum(weights[:, :-1], axis=1) <= self._tail + TIE
            var = worst[rows[:, 0], within.sum(axis=1)]
        if isinstance(self._measure, VaR):
            return var
        return np.asarray(var + (np.maximum(worst - var[:, None], 0) * weights).sum(axis=1) / self._tail)

    def _of(self, totals: Floats) -> Floats:
        means = 0.0 if self._measure.per_certain_loss else totals @ self._losses.probabilities()
        return self._from_worst(totals, self._chances) - means

    def passes(self, order: Indices, starts: Indices) -> Floats:
        size, side = self.size, self._SIDE
        if len(starts) < size or self.rotation_effort == self.effort:
            return super().passes(order, starts)
        # Every coalition is an arc of the circle, so its total is the difference of two running totals.
        # Without their means, neighbouring running totals stay close, and bounds on a few of them are tight.
        mean = self._losses.mean[order]
        running = np.zeros((size + 1, self._count))
        np.subtract(self._lines[order], mean[:, None], out=running[1:])
        whole = _running(running)[size]
        firsts = range(0, size, side)
        parts = [running[first : min(first + side, size)] for first in firsts]
        bounds = [(part.min(axis=0), part.max(axis=0)) for part in parts]
        arcs = np.zeros((size, 2 * size))
        for first, part, (low, high) in zip(firsts, parts, bounds, strict=True):
            for lap in (0, 1):
                before, least, most = part - lap * whole, low - lap * whole, high - lap * whole
                for last, ends, (end_low, end_high) in zip(firsts, parts, bounds, strict=True):
                    if last <= first if lap else last >= first:
                        cells = np.s_[first : first + len(part), lap * size + last : lap * size + last + len(ends)]
                        arcs[cells] = self._screened(before, ends, end_low - most, end_high - least)
        rows, stops = starts[:, None], starts[:, None] + np.arange(1, size + 1)
        means = np.cumsum(np.concatenate([[0], mean, mean]))
        return np.asarray(arcs[rows, stops] + self._measure.per_certain_loss * (means[stops] - means[rows]))

    def _screened(self, starts: Floats, ends: Floats, least: Floats, most: Floats) -> Floats:
        """The measure of each end less each start, given each scenario's bounds on them all.

        A scenario whose upper bound is below a whole tail's worth of the lower bounds is in none of their tails.
        """
        kept = np.flatnonzero(most >= np.partition(least, -self._rank)[-self._rank])
        starts, ends = starts[:, kept], ends[:, kept]
        chances = None if self._chances is None else self._chances[kept]
        few = [starts[block] for block in blocks(len(starts), 32 * ends.size)]
        totals = ((ends - some[:, None]).reshape(-1, len(kept)) for some in few)
        return np.concatenate([self._from_worst(rows, chances) for rows in totals]).reshape(len(starts), len(ends))


def _running(rows: Floats) -> Floats:
    """Running totals down the rows, in place. ``cumsum`` walks such an array across its grain."""
    for index in range(1, len(rows)):
        rows[index] += rows[index - 1]
    return rows


def game_of(losses: Losses, measure: Measure) -> Game:
    """The game whose players are the columns, and whose value is the measure of their total."""
    if isinstance(measure.basis, SD):
        return _CovarianceGame(losses.covariance, np.sqrt if measure.basis is measure else np.asarray)
    if isinstance(measure, VaR | TVaR):
        return _TailGame(losses, measure)
    if isinstance(measure, ScenarioMeasure):
        return _ScenarioGame(losses, measure)
    return _FormulaGame(losses, measure)
