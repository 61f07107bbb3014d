"""The gross, ceded and net account of one mix and its covers: expected amounts for the year."""

from dataclasses import astuple, dataclass, field, fields
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from allocation.core.arrays import Floats
from allocation.reinsurance.cession import Cession
from allocation.reinsurance.premiums import Premiums
from allocation.reinsurance.programme import Programme
from allocation.reinsurance.quota import quotas


class Ceded(NamedTuple):
    """What passes to and from one cover. ``recovery`` is undiscounted."""

    premium: float
    reinstatement_premium: float
    commission: float
    recovery: float
    present_value: float


@dataclass(frozen=True)
class Entries:
    """Income is positive and outgo negative, so they add up to the profit. ``discounting`` is its gain on losses."""

    premium: float = 0.0
    reinstatement_premium: float = 0.0
    commission: float = 0.0
    expenses: float = 0.0
    losses: float = 0.0
    discounting: float = 0.0


@dataclass(frozen=True, eq=False)
class Account:
    programme: Programme
    scale: Floats
    shares: Floats
    _at_100: dict[int, Ceded] = field(default_factory=dict)

    @cached_property
    def cession(self) -> Cession:
        return self.programme.cession(self.scale, self.shares)

    @cached_property
    def premiums(self) -> Premiums:
        return self.programme.premiums(self.scale, self.shares)

    @cached_property
    def _quotas(self) -> Floats:
        return quotas(self.programme.inuring, self.shares)

    def at_100(self, index: int) -> Ceded:
        """One cover at 100%, with those that inure to it at their shares."""
        if index not in self._at_100:
            self._at_100[index] = self._work_out(index)
        return self._at_100[index]

    def _work_out(self, index: int) -> Ceded:
        programme, treaty = self.programme, self.programme.inuring.treaties[index]
        discounted, premium = programme.economics.discounted(self.scale), self.premiums.of(index).amount
        if not programme.nonlinear.any():
            means = self._quotas[index] * programme.book.losses.mean
            recovered, present_value = float(means @ self.scale), float(means @ discounted)
            return Ceded(premium, 0.0, premium * treaty.commission, recovered, present_value)
        cession = self.cession
        recovery = cession.recovery(index)
        recovered = present_value = cession.mean(cession.recovered(index))
        if (discounted != self.scale)[programme.inuring.lines[index]].any():
            present_value = cession.mean(cession.yearly(recovery, recovery.of(cession.pieces.by_cell(discounted))))
        additional = cession.mean(cession.additional(index).amount) if treaty.premium_clauses else 0.0
        if treaty.cedes_premium:
            return Ceded(premium, 0.0, premium * treaty.commission - additional, recovered, present_value)
        return Ceded(premium, additional, 0.0, recovered, present_value)

    @property
    def gross(self) -> Entries:
        economics, mean = self.programme.economics, self.programme.book.losses.mean
        earned, losses = economics.earned(self.scale), float(mean @ self.scale)
        discounting = losses - float(mean @ economics.discounted(self.scale))
        expenses = float(self.programme.book.terms.at(self.scale).economics.expenses(earned).sum())
        return Entries(float(earned.sum()), expenses=-expenses, losses=-losses, discounting=discounting)

    def ceded(self, index: int) -> Entries:
        """What one cover adds to the account, at its share."""
        own = Ceded(*(float(self.shares[index]) * amount for amount in self.at_100(index)))
        discounting = own.present_value - own.recovery
        return Entries(-own.premium, -own.reinstatement_premium, own.commission, 0.0, own.recovery, discounting)

    @cached_property
    def by_cover(self) -> pd.DataFrame:
        """A row for each cover that is bought."""
        bought = np.flatnonzero(self.shares > 0).tolist()
        return _table({self.programme.names[index]: self.ceded(index) for index in bought}).rename_axis("cover")

    @property
    def totals(self) -> pd.DataFrame:
        """The rows ``gross``, ``ceded`` and ``net``, which is their sum."""
        table = _table({"gross": self.gross})
        table.loc["ceded"] = self.by_cover.sum()
        table.loc["net"] = table.sum()
        return table


def _table(rows: dict[str, Entries]) -> pd.DataFrame:
    columns = [entry.name for entry in fields(Entries)]
    table = pd.DataFrame([astuple(row) for row in rows.values()], index=list(rows), columns=columns, dtype=float)
    return table.assign(profit=table.sum(axis=1)) + 0.0
