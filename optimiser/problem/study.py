"""A book seen through one risk measure and one cost of risk, and the profit and risk of any mix of it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from allocation.book import Book, plausibility
from allocation.core.arrays import Floats, Mask
from allocation.core.errors import InputError
from allocation.core.wording import figure, listing
from allocation.lines import Of
from allocation.measures.base import Measure, ScenarioMeasure
from allocation.measures.cutoff import EPD
from allocation.measures.largest_event import EventMeasure
from allocation.measures.tail import TVaR, matching_level
from allocation.measures.together import tail_values, worth_reading_once
from allocation.reinsurance.doubts import doubts
from allocation.reinsurance.net_events import NetEvents
from allocation.reinsurance.programme import Programme
from allocation.scenarios.losses import Losses, Weights
from optimiser.problem.pickling import settled

#: A total this small, as a part of the money at stake, is rounding.
ROUNDING = 1e-12


class Limited(NamedTuple):
    """What a limit on risk measures. It is shown for every mix, whether or not the question applies the limit."""

    label: str
    measure: Measure
    of: Of
    on_solvency: bool


@dataclass(frozen=True, eq=False)
class Study:
    programme: Programme
    measure: Measure
    cost_of_capital: float | None = None
    capital: float | None = None
    limited: tuple[Limited, ...] = ()
    #: Another book's ``size``, where this one is only a fold or a resample of it.
    known_size: float | None = None

    @cached_property
    def solvency_measure(self) -> Measure | None:
        """The risk that capital is set against: a limit's own, or else the plan's if that is an amount of capital."""
        if self.capital is None:
            return None
        if limited := next((each for each in self.limited if each.on_solvency), None):
            self._lines_of(limited)
            return limited.measure
        return self.measure if self.measure.is_capital and not isinstance(self.measure, EPD) else None

    @cached_property
    def quantiles(self) -> dict[str, tuple[Measure, Mask | None]]:
        """Each VaR and OEP that the plan or a limit measures, with its lines, by name."""
        found = {}
        for each in (Limited("", self.measure, None, False), *self.limited):
            if each.measure.tail_mean is not None:
                lines = "" if each.of is None else f" of {each.of if isinstance(each.of, str) else listing(each.of)}"
                perils = each.measure.perils if isinstance(each.measure, EventMeasure) else None
                name = f"{each.measure}{lines}{f' ({listing(perils)})' if perils else ''}"
                found[name] = each.measure, self._lines_of(each)
        return found

    def _lines_of(self, limited: Limited) -> Mask | None:
        return self.lines_measured(limited.measure, limited.of, f"The limit '{limited.label}'")

    def lines_measured(self, measure: Measure, of: Of, title: str) -> Mask | None:
        """The lines that a limit names. One on the largest event must have some events to bound."""
        chosen = None if of is None else self.book.terms.select(of, title)
        if isinstance(measure, EventMeasure):
            NetEvents(self.programme, chosen, measure.perils).check(title)
        return chosen

    @property
    def settings(self) -> tuple[object, ...]:
        """All that it is made from, beside the programme."""
        return tuple(getattr(self, each.name) for each in fields(self)[1:])

    @property
    def book(self) -> Book:
        return self.programme.book

    def on(self, book: Book) -> Study:
        """The same question of another book with the same lines: a stress, a fold or a resample."""
        return replace(self, programme=self.programme.on(book), known_size=None)

    def mix(self, scale: Floats, shares: Floats) -> Position:
        return Position(self, scale, shares)

    @property
    def measures_together(self) -> bool:
        """Whether many mixes' risks take far less work together than one by one."""
        return not self.programme.nonlinear.any() and worth_reading_once(self.measure, self.book.losses)

    def measure_together(self, mixes: Sequence[Position]) -> None:
        """Work out the mixes' risks now, on all the scenarios."""
        assert isinstance(self.measure, TVaR)
        for mix, risk in zip(mixes, tail_values(self.measure, [mix.net for mix in mixes]), strict=True):
            if risk is not None:
                mix.known.risks[self.measure, b""] = risk

    @cached_property
    def today(self) -> Position:
        return self.mix(self.book.terms.today, self.programme.placed)

    @cached_property
    def implausible(self) -> list[str]:
        """Warnings that the book is no insurer's, as when its losses and premiums are in different units."""
        return plausibility.as_warned(self.book, self.book.warnings)

    @cached_property
    def doubts(self) -> list[str]:
        """Warnings about the covers as they were entered."""
        return doubts(self.programme, range(len(self.programme.covers)))

    @cached_property
    def size(self) -> float:
        """The money at stake today. Tolerances are relative to it, so no answer depends on the unit."""
        if self.known_size is not None:
            return self.known_size
        gross = self.book.losses.mean, self.book.terms.premium
        at_stake = max(abs(self.today.basis_risk), float(np.abs(self.today.profits).sum()))
        return max(at_stake, 1e-4 * float(np.abs(gross).sum())) or 1.0

    @cached_property
    def volumes(self) -> Floats:
        """How large each line is today: its premium, or its expected loss if that is more."""
        return np.asarray(np.maximum(self.book.terms.premium, np.abs(self.book.losses.mean)))

    @cached_property
    def whole_book(self) -> Floats:
        """The scale at which each line alone is as large as today's book."""
        volumes = np.where(self.volumes > 0, self.volumes, self.volumes.max() or 1.0)
        return np.asarray(volumes.sum() / volumes)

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
        if self.cost_of_capital is None or self.measure.is_price:
            return None
        if not self.measure.needs_capital:
            return self.cost_of_capital
        if self.capital is None or self.today.basis_risk <= 0:
            return None
        return self.cost_of_capital * self.capital / self.today.basis_risk

    def require_optimisable(self, measure: Measure, chosen: Mask | None = None) -> None:
        if measure.convex or measure.tail_mean is not None:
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


@dataclass
class _Known:
    book: Book | None = None
    total: Losses | None = None
    risks: dict[tuple[Measure, bytes], float] = field(default_factory=dict)
    #: The mix as an exact search held it, for another to start from. Only the search looks inside.
    start: object = None
    #: Where a local search's climbs ended with one cover held the other way, by what was held.
    switched: dict[bytes, Floats] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, repr=False)
class Position:
    """A scale for each line and a share of each cover. Its figures are worked out on all the scenarios."""

    study: Study
    scales: Floats
    shares: Floats
    #: The solver's scenario weights, which settle the ties that an optimum sits on.
    dual_weights: Callable[[], Weights | None] | None = None
    #: What has been worked out and does not depend on those weights, shared with copies of the mix.
    known: _Known = field(default_factory=_Known)

    def with_weights(self, weights: Callable[[], Weights | None] | None) -> Self:
        return replace(self, dual_weights=weights)

    @property
    def is_today(self) -> bool:
        return self.known is self.study.today.known

    @property
    def net_book(self) -> Book:
        if self.known.book is None:
            self.known.book = self.study.programme.net_book(self.scales, self.shares)
        return self.known.book

    @property
    def net(self) -> Losses:
        """Each line's net loss at this mix, after covers."""
        return self.net_book.net

    @classmethod
    def at(cls, position: Position) -> Self:
        """The same mix, with what is known of it, as a class that can say more."""
        return cls(position.study, position.scales, position.shares, position.dual_weights, position.known)

    @property
    def premium(self) -> float:
        """The premium earned, before reinsurance."""
        return float(self.net_book.terms.premium.sum())

    @property
    def profit(self) -> float:
        return float(self.profits.sum() if self._total is None else 0.0 - self._total.mean[0])

    @property
    def _total(self) -> Losses | None:
        """The whole book's net loss, where layers make it far quicker to work out than each line's."""
        if self.known.total is None and not self.study.programme.linear_at(self.shares):
            self.known.total = self.study.programme.total(self.scales, self.shares)
        return self.known.total

    @property
    def risk(self) -> float:
        return self.study.measure.from_basis(self.basis_risk)

    @property
    def basis_risk(self) -> float:
        """The risk in money: the standard deviation where the measure is the variance."""
        return self.risk_of(self.study.measure.basis)

    def risk_of(self, measure: Measure, chosen: Mask | None = None) -> float:
        """The risk by any measure, of the whole book or of some lines standing alone."""
        key = measure.basis, b"" if chosen is None else chosen.tobytes()
        if key not in self.known.risks:
            self.known.risks[key] = self._measured(measure.basis, chosen)
        return measure.from_basis(self.known.risks[key])

    def _measured(self, measure: Measure, chosen: Mask | None) -> float:
        if isinstance(measure, EventMeasure):
            return measure.of_largest.of(self.largest_events(measure, chosen), self.study.book.losses.probability)
        if chosen is None and isinstance(measure, ScenarioMeasure) and self._total is not None:
            return measure.value(self._total, np.ones(1))
        net = self.net if chosen is None else self.net.only(chosen)
        return measure.value(net, np.ones(len(self.scales)))

    def largest_events(self, measure: EventMeasure, chosen: Mask | None = None) -> Floats:
        """Each year's largest event, of the measure's perils, net of covers and before premium."""
        return NetEvents(self.study.programme, chosen, measure.perils).largest(self.scales, self.shares)

    @property
    def solvency_ratio(self) -> float | None:
        """Capital over the risk. None without capital, and where the risk is 0 or less, so that none is needed."""
        study = self.study
        if study.capital is None or study.solvency_measure is None:
            return None
        risk = self.risk_of(study.solvency_measure)
        return study.capital / risk if risk > ROUNDING * study.capital else None

    @property
    def profits(self) -> Floats:
        return 0.0 - self.net.mean

    @cached_property
    def contributions(self) -> Floats:
        """Each line's part of ``basis_risk``."""
        if self._solver_split is not None:
            return self._solver_split[1]
        return self.study.measure.basis.contributions(self.net, np.ones(len(self.scales)))

    @property
    def solver_weights(self) -> Weights | None:
        """The dual weights, if there are any and they give this mix's risk."""
        return None if self._solver_split is None else self._solver_split[0]

    @cached_property
    def _solver_split(self) -> tuple[Weights, Floats] | None:
        weights = self.dual_weights() if self.dual_weights else None
        if weights is None:
            return None
        parts = self.net.under(weights)
        # The solver stops within its tolerance of the true risk, and the parts must add up to it exactly.
        missing, size = self.basis_risk - parts.sum(), np.abs(parts).sum()
        if size and abs(missing) <= 1e-6 * size:
            return weights, np.asarray(parts + missing * np.abs(parts) / size)
        return None

    @property
    def hurdle(self) -> float | None:
        """Underwriting's profit over its risk contribution, where both are positive."""
        return self.return_on(self.profits, self.contributions)

    def return_on(self, profits: Floats, risks: Floats) -> float | None:
        """Underwriting's part of these profits over its part of these risks, where both are positive."""
        underwriting, noise = self.study.book.terms.underwriting, ROUNDING * self.study.size
        profit, risk = float(profits[underwriting].sum()), float(risks[underwriting].sum())
        return profit / risk if profit > noise and risk > noise else None

    @property
    def rate(self) -> float | None:
        """What a unit of risk must earn: the cost of capital, or else the hurdle. A price measure has none."""
        if self.study.measure.is_price:
            return None
        return self.hurdle if self.study.stated_rate is None else self.study.stated_rate

    def in_risk_units(self, parts: Floats) -> Floats:
        """Parts of ``basis_risk``, as parts of ``risk``."""
        return parts * (self.risk / self.basis_risk if self.basis_risk else 1.0) + 0.0

    def __getstate__(self) -> dict[str, Any]:
        return settled(self, "dual_weights")
