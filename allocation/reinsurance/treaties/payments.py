"""The losses presented to a treaty, and what it pays on them: by terms on each risk, then each event, then the year."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from allocation.core.arrays import Floats, Indices
from allocation.reinsurance.clauses.base import Band, LossClause, reaches
from allocation.reinsurance.treaties.claims import Claims


@dataclass(frozen=True, eq=False)
class Presented:
    """A treaty's loss in each piece. The first ``yearly`` pieces are the rest of a year; the others are in events.

    ``event`` and ``risk`` number those others, in order. ``today`` is their loss with every line at today's size, which
    terms on each risk apply to: a line grows by writing more risks, not larger ones.
    """

    loss: Floats
    year: Indices
    years: int
    yearly: int
    event: Indices
    risk: Indices
    today: Floats | None = None

    @cached_property
    def _event_totals(self) -> Floats:
        if not len(self.event) or self.event[-1] == len(self.event) - 1:
            return self.loss[self.yearly :]
        return np.asarray(np.bincount(self.event, self.loss[self.yearly :])[self.event])

    def events_above(self, amount: float) -> Indices:
        return self.yearly + np.flatnonzero(reaches(self._event_totals, amount))

    def risks_above(self, amount: float) -> Indices:
        # The rest of an event, once its large risks are taken out, has no number.
        known = np.flatnonzero(self.risk >= 0)
        assert self.today is not None
        totals = np.bincount(self.risk[known], self.today[known])
        return self.yearly + known[totals[self.risk[known]] > amount]

    def only(self, pieces: Indices) -> "Presented":
        yearly = int(np.searchsorted(pieces, self.yearly))
        parts = pieces[yearly:] - self.yearly
        event, today = _numbered(self.event[parts])[0], None if self.today is None else self.today[parts]
        return Presented(self.loss[pieces], self.year[pieces], self.years, yearly, event, self.risk[parts], today)


class SubjectSlopes(NamedTuple):
    """A result's slopes in each piece's loss and in that loss at today's size, and by year in the subject premium."""

    on_loss: Floats
    on_today: Floats | None
    on_premium: Floats


class _Step(NamedTuple):
    """``claim`` says which of the ``claims`` each piece from ``start`` on is in, and ``before`` is its rate so far."""

    claims: Claims
    claim: Indices
    start: int
    before: Floats
    at_todays_size: bool


@dataclass(frozen=True, eq=False)
class Payments:
    """A treaty pays ``rate`` of the loss presented in some ``pieces``, after each of its ``steps``."""

    presented: Presented
    pieces: Indices
    year: Indices
    loss: Floats
    rate: Floats
    steps: tuple[_Step, ...] = ()

    @classmethod
    def in_full(cls, presented: Presented, pieces: Indices) -> "Payments":
        run = as_run(pieces)
        return cls(presented, pieces, presented.year[run], presented.loss[run], np.ones(len(pieces)))

    def after(
        self, clauses: Sequence[LossClause], each: Literal["risk", "event", "year"], annual: Band | None = None
    ) -> "Payments":
        """These payments once the clauses have acted on each total. Its pieces share what is paid on it pro rata."""
        presented = self.presented
        start = 0 if each == "year" else int(np.searchsorted(self.pieces, presented.yearly))
        keys, amounts = self.year, self.rate[start:] * self.loss[start:]
        if each != "year":
            parts = as_run(self.pieces[start:] - presented.yearly)
            keys = presented.event[parts]
            if each == "risk":
                assert presented.today is not None and not self.steps
                keys, amounts = presented.risk[parts], presented.today[parts]
        rate = self.rate.copy()
        if (keys[1:] > keys[:-1]).all():
            # Each piece is a claim by itself.
            claim, claims = np.arange(len(keys)), Claims(clauses, annual, amounts, self.year[start:])
            rate[start:] *= claims.rate
        else:
            claim, count = _numbered(keys)
            year = np.empty(count, dtype=np.intp)
            year[claim] = self.year[start:]
            claims = Claims(clauses, annual, np.bincount(claim, amounts, count).astype(np.float64, copy=False), year)
            rate[start:] *= claims.rate[claim]
        step = _Step(claims, claim, start, self.rate[start:], at_todays_size=each == "risk")
        return Payments(presented, self.pieces, self.year, self.loss, rate, (*self.steps, step))

    @cached_property
    def recovered(self) -> Floats:
        """Each year's total. The last step must take in every piece."""
        if self.steps:
            return self.steps[-1].claims.by_year(self.presented.years)
        return np.bincount(self.year, self.loss, self.presented.years).astype(np.float64, copy=False)

    def pull_back(self, on_rate: Floats, on_recovered: Floats) -> SubjectSlopes:
        """From a result's slopes in ``rate`` and ``recovered``, its slopes in what they were worked out from."""
        on_loss = np.zeros(len(self.pieces)) if self.steps else on_recovered[self.year]
        on_rate, on_today, on_premium = on_rate.copy(), None, np.zeros(self.presented.years)
        for step in reversed(self.steps):
            claims, claim, start = step.claims, step.claim, step.start
            on_own_rate = np.bincount(claim, on_rate[start:] * step.before, len(claims.loss))
            on_paid = np.divide(on_own_rate, claims.loss, out=np.zeros(len(claims.loss)), where=claims.loss != 0)
            in_all = on_paid + on_recovered[claims.year] if step is self.steps[-1] else on_paid
            on_total = (claims.pull_back(in_all) - on_paid * claims.rate)[claim]
            if claims.on_premium.any():
                on_premium += np.bincount(claims.year, in_all * claims.on_premium, len(on_premium))
            if step.at_todays_size:
                on_today = on_total
            else:
                on_loss[start:] += on_total * step.before
                on_rate[start:] = on_rate[start:] * claims.rate[claim] + on_total * self.loss[start:]
        return SubjectSlopes(on_loss, on_today, on_premium)


def as_run(pieces: Indices) -> Indices | slice:
    """Sorted pieces as a slice, if none is missing between them: those need not be picked out one by one."""
    return slice(pieces[0], pieces[-1] + 1) if len(pieces) and pieces[-1] - pieces[0] < len(pieces) else pieces


def _numbered(keys: Indices) -> tuple[Indices, int]:
    """Each key's place among the distinct keys, and how many there are."""
    present = np.zeros(int(keys.max(initial=-1)) + 1, dtype=bool)
    present[keys] = True
    return (np.cumsum(present) - 1)[keys], int(present.sum())
