"""Excess of loss layers: on each risk, on each occurrence, or on the year's total."""

from typing import ClassVar

import numpy as np

from allocation.core.arrays import Floats
from allocation.core.checks import is_percentage
from allocation.core.wording import listing
from allocation.reinsurance.appraisal import ROUNDING, rate_on_line
from allocation.reinsurance.clauses.base import Band, Clause, LossClause, reaches
from allocation.reinsurance.terms import Terms
from allocation.reinsurance.treaties.base import BreakEven, Premium, Treaty
from allocation.reinsurance.treaties.payments import Payments, Presented
from allocation.scenarios.losses import mean_of

_PRICES = ("price", "rate_on_line", "rate")
_WIDTH = "It is the layer's width in money, above 0; write inf for no limit."


class Layer(Treaty):
    """``band`` is the limit xs the attachment."""

    noun = "layer"
    terms: ClassVar[tuple[str, ...]] = ("attachment", "limit", *_PRICES, "minimum_premium")

    def read(self, terms: Terms) -> None:
        attachment, limit = self._amount(terms, "attachment"), self._amount(terms, "limit", _WIDTH)
        if not any(limit):
            raise terms.refusal("limit", f"is 0. {_WIDTH}")
        self.band = Band(attachment[0], limit[0], (attachment[1], limit[1]))
        self._read_price(terms)

    def _amount(self, terms: Terms, term: str, *remedy: str) -> tuple[float, float]:
        """In money, and as a part of subject premium."""
        if self.aggregate and is_percentage(terms.values[term]):
            return 0.0, terms.percentage(term)
        return terms.money(term, *remedy), 0.0

    def _read_price(self, terms: Terms) -> None:
        # A spreadsheet of mixed covers may hold a zero under the ways of pricing that one does not use.
        stated = [term for term in _PRICES if terms.values[term] is not None]
        given = [term for term in stated if terms.values[term] != 0] or stated[:1]
        if not given:
            raise terms.refusal("price", "is missing. Give a price in money, a rate_on_line, or a rate on premium.")
        if len(given) > 1:
            raise terms.refusal(given[1], f"is a second price: it has {listing(given)}. Give one of them.")
        terms.values.update({term: None for term in _PRICES if term not in given})
        if given == ["price"]:
            self.price = terms.money("price")
        elif given == ["rate"]:
            self.rate = terms.fraction("rate")
        elif self.band.width == np.inf:
            raise terms.refusal("rate_on_line", "cannot price a layer with no limit. Give a price or a rate.")
        else:
            on_line = terms.fraction("rate_on_line", "For more than the limit, give a price.")
            self.price, self.rate = on_line * self.band.width, on_line * self.band.ratios[1]
        if terms.values["minimum_premium"] is not None:
            self.minimum = terms.money("minimum_premium")
        if self.minimum and not (self.rate or given == ["rate"]):
            raise terms.refusal("minimum_premium", f"applies only to a rate on premium, and it has a {given[0]}.")

    @property
    def follows_premium(self) -> bool:
        return bool(self.rate or any(self.band.ratios))

    @property
    def annual_limit(self) -> float:
        """The most paid in a year, where the band is not itself on the year."""
        limits = [clause.annual_limit for clause in self.clauses if clause.annual_limit is not None]
        return limits[-1] if limits else np.inf

    def lies_below(self, other: Treaty, same_subject: bool) -> bool:
        # Bands stack only if they measure the same thing.
        if not isinstance(other, Layer) or self.kind != other.kind:
            return False
        moved = self.aggregate or any(each.moves_the_band for each in (*self.loss_clauses, *other.loss_clauses))
        if (moved and self.shaped_by != other.shaped_by) or (any(self.band.ratios) and not same_subject):
            return False
        top, foot = np.array([self.band.top, sum(self.band.ratios)]), [other.band.threshold, other.band.ratios[0]]
        return bool((top <= np.multiply(foot, 1 + ROUNDING)).all())

    def chances(self, payments: Payments, subject_premium: float, probability: Floats | None) -> dict[str, float]:
        """The chances in a year that it pays, that one loss goes right through it, and that it has no cover left."""
        band, recovered = self.band.at(subject_premium), payments.recovered
        claims, through = payments.steps[-1 if self.aggregate else 0].claims, np.zeros(len(recovered), dtype=bool)
        through[claims.year[claims.loss >= band.top * (1 - ROUNDING)]] = True
        happens = {
            "chance_of_attaching": recovered > ROUNDING * band.threshold,
            "chance_of_exhausting": through,
            "chance_of_running_out": recovered
            >= (band.width if self.aggregate else self.annual_limit) * (1 - ROUNDING),
        }
        return {name: mean_of(years.astype(np.float64), probability) for name, years in happens.items()}

    def figures(
        self, premium: Premium, payments: Payments | None, probability: Floats | None, break_even: BreakEven
    ) -> dict[str, float | None]:
        assert payments is not None
        reinstated = self.additional(payments.recovered, premium.amount).on_premium
        rise = break_even(reinstated)
        return {
            "price": premium.amount,
            "rate": premium.amount / premium.subject if premium.subject else None,
            "rate_on_line": rate_on_line(premium.amount, self.band.at(premium.subject).width),
            "expected_reinstatement_premium": premium.amount * mean_of(reinstated, probability),
            "break_even_price": None if rise is None else premium.amount + rise,
            **self.chances(payments, premium.subject, probability),
        }


class _EachLoss(Layer):
    """A year pays past the aggregate deductible, until the reinstatements or the aggregate limit run out."""

    terms = (*Layer.terms, "aggregate_deductible")
    deductible = 0.0

    def read(self, terms: Terms) -> None:
        super().read(terms)
        if terms.values["aggregate_deductible"] is not None:
            self.deductible = terms.money("aggregate_deductible")

    @property
    def takes_yearly(self) -> bool:
        return False

    @property
    def annual(self) -> Band | None:
        band = Band(self.deductible, self.annual_limit)
        return None if band == Band() else band

    def lies_below(self, other: Treaty, same_subject: bool) -> bool:
        if super().lies_below(other, same_subject):
            return True
        # A back-up layer: the same band, which starts to pay when this one has run out.
        return (
            isinstance(other, _EachLoss)
            and same_subject
            and (self.kind, self.band, self.shaped_by) == (other.kind, other.band, other.shaped_by)
            and self.deductible + self.annual_limit <= other.deductible * (1 + ROUNDING)
        )


class RiskXL(_EachLoss):
    """The band applies to each risk, at today's size."""

    kind = "risk_xl"

    def read(self, terms: Terms) -> None:
        super().read(terms)
        self.risk_threshold = self.band.threshold

    @property
    def event_threshold(self) -> None:
        """Its event limit acts only on what the risks recover, and those are set apart already."""

    @property
    def scales_with_volume(self) -> bool:
        return not (self.clauses or self.deductible or self.minimum)

    def recover(self, presented: Presented, subject_premium: float) -> Payments:
        large = Payments.in_full(presented, presented.risks_above(self.band.threshold))
        return large.after([self.band], "risk").after(self.on_each_event, "event", self.annual)


class OccurrenceXL(_EachLoss):
    """The band applies to each event."""

    kind = "occurrence_xl"

    @property
    def on_each_event(self) -> list[LossClause]:
        return [*self.loss_clauses, self.band]

    def recover(self, presented: Presented, subject_premium: float) -> Payments:
        large = Payments.in_full(presented, presented.events_above(self.event_threshold or 0.0))
        return large.after(self.on_each_event, "event", self.annual)


class AggregateXL(Layer):
    """The band applies to the year's total: of all losses, or of what its loss clauses let through of each event."""

    kind = "aggregate_xl"
    aggregate = True

    def __init__(self, terms: Terms, clauses: list[type[Clause]]) -> None:
        super().__init__(terms, clauses)
        if self.takes_yearly and self.event_threshold == 0:
            raise terms.refusal(
                "perils",
                "include attritional losses, which are no event and so cannot meet a franchise or an event deductible. "
                "Leave one or the other out.",
            )

    @property
    def takes_yearly(self) -> bool:
        """Terms on each event make it a catastrophe aggregate, unless its perils say otherwise."""
        return super().takes_yearly and (self.perils is not None or not self.loss_clauses)

    def recover(self, presented: Presented, subject_premium: float) -> Payments:
        band = self.band.at(subject_premium)
        pieces = np.arange(0 if self.takes_yearly else presented.yearly, len(presented.loss))
        if not self.loss_clauses:
            year = presented.year[pieces]
            totals = np.asarray(np.bincount(year, presented.loss[pieces], presented.years), dtype=np.float64)
            return Payments.in_full(presented, pieces[reaches(totals, band.threshold)[year]]).after([band], "year")
        if not self.takes_yearly:
            pieces = presented.events_above(self.event_threshold or 0.0)
        return Payments.in_full(presented, pieces).after(self.loss_clauses, "event").after([band], "year")
