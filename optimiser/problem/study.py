"""A book seen through one risk measure and one cost of risk: what every mix of it is judged by."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from allocation.book import Book
from allocation.core.arrays import Floats, Mask
from allocation.core.checks import check_capital, check_cost_of_capital
from allocation.core.errors import InputError
from allocation.core.wording import figure
from allocation.measures import parse_measure
from allocation.measures.base import Measure
from allocation.measures.tail import TVaR, matching_level
from allocation.reinsurance.cover import Cover
from allocation.reinsurance.programme import Programme
from optimiser.problem.mix import Mix


@dataclass(frozen=True, eq=False)
class Study:
    programme: Programme
    measure: Measure
    cost_of_capital: float | None = None
    capital: float | None = None

    @classmethod
    def of(
        cls,
        book: Book,
        risk: str | Measure,
        covers: Iterable[Cover] = (),
        cost_of_capital: float | None = None,
        capital: float | None = None,
    ) -> "Study":
        if not isinstance(book, Book):
            raise InputError("The first argument must be a Book: make one with Book.from_scenarios, or use plan.book.")
        check_cost_of_capital(cost_of_capital)
        check_capital(capital)
        return cls(Programme(book, covers), parse_measure(risk), cost_of_capital, capital)

    @property
    def book(self) -> Book:
        return self.programme.book

    def on(self, book: Book) -> "Study":
        """The same question of another book with the same lines: a stress, a fold or a resample."""
        return replace(self, programme=Programme(book, self.programme.covers))

    def mix(self, scale: Floats, shares: Floats) -> Mix:
        return Mix(self, scale, shares)

    @cached_property
    def today(self) -> Mix:
        return self.mix(np.ones(len(self.book.terms)), self.programme.placed)

    @cached_property
    def size(self) -> float:
        """The money at stake today. Tolerances are relative to it, so no answer depends on the unit."""
        gross = self.book.losses.mean, self.book.terms.premium
        at_stake = max(abs(self.today.basis_risk), float(np.abs(self.today.profits).sum()))
        return max(at_stake, 1e-4 * float(np.abs(gross).sum())) or 1.0

    @cached_property
    def volumes(self) -> Floats:
        """How large each line is today: its premium, or its expected loss if that is more."""
        return np.asarray(np.maximum(self.book.terms.premium, np.abs(self.book.losses.mean)))

    @cached_property
    def smallest(self) -> float:
        """The volume of the smallest line that has any. Nothing is judged more finely than on a tenth of it."""
        volumes = self.volumes[self.book.terms.underwriting & (self.volumes > 0)]
        return float(volumes.min()) if len(volumes) else self.size

    @cached_property
    def least_scales(self) -> Floats:
        """The scale at which each line is a tenth of the smallest."""
        return np.asarray(0.1 * self.smallest / np.maximum(self.volumes, self.smallest))

    def at_stake(self, scales: Floats) -> float:
        """``size`` for a book of these scales."""
        volume = max(float(self.volumes @ scales), self.smallest)
        return self.size * volume / max(float(self.volumes.sum()), self.smallest)

    @cached_property
    def stated_rate(self) -> float | None:
        """What ``cost_of_capital`` makes one unit of risk cost, if it is given and is enough to say."""
        if self.cost_of_capital is None or self.measure.sort == "price":
            return None
        if self.measure.sort == "capital":
            return self.cost_of_capital
        if self.capital is None or self.today.basis_risk <= 0:
            return None
        return self.cost_of_capital * self.capital / self.today.basis_risk

    def require_convex(self, measure: Measure, chosen: Mask | None = None) -> None:
        if measure.convex:
            return
        net = self.today.net if chosen is None else self.today.net.only(chosen)
        value = self.today.risk_of(measure, chosen)
        level = matching_level(net.totals(np.ones(len(net.mean))), net.probability, value)
        instead = "Use a TVaR, such as 'tvar 99%'."
        if level is not None and 0 < round(level, 6) < 1:
            instead = f"On today's book '{TVaR(round(level, 6))}' gives the same figure ({figure(value)}): use that."
        raise InputError(
            f"'{measure}' can be reported, allocated and priced, but cannot be a goal or a limit: it is not convex, "
            f"so no mix could be proven best. {instead}"
        )
