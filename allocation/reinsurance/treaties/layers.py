"""Excess of loss layers, on each occurrence or on the year's total."""

import numpy as np

from allocation.core.arrays import Floats, Indices
from allocation.reinsurance.appraisal import ROUNDING, rate_on_line
from allocation.reinsurance.clauses.base import Band, LossClause
from allocation.reinsurance.terms import Terms
from allocation.reinsurance.treaties.base import BreakEven, Payments, Treaty
from allocation.reinsurance.treaties.claims import Claims, LayerPayments
from allocation.scenarios.losses import mean_of


class Layer(Treaty):
    """``band`` is the limit xs the attachment. ``annual`` acts on the year's total of what gets through."""

    noun = "layer"
    deductible = 0.0

    def read(self, terms: Terms) -> None:
        width = "It is the layer's width in money, above 0; write inf for no limit."
        self.band, self.price = Band(terms.money("attachment"), terms.money("limit", width)), terms.money("price")
        if self.band.width == 0:
            raise terms.refusal("limit", f"is 0. {width}")

    @property
    def annual(self) -> Band:
        limit = min((clause.annual_limit for clause in self.clauses), default=np.inf)
        return self.band if self.aggregate else Band(self.deductible, limit)

    def claims(self, losses: Floats, year: Indices) -> Claims:
        return Claims(self.on_each_event, self.annual, losses, year)

    def recover(self, subject: Floats, year: Indices, years: int) -> LayerPayments:
        if self.on_each_event:
            claims = self.claims(subject[years:], year[years:])
            pieces, claim = years + claims.rows, np.arange(len(claims.rows))
        else:
            claims = self.claims(subject[:years] + np.bincount(year[years:], subject[years:], years), year[:years])
            of_year = np.full(years, -1)
            of_year[claims.rows] = np.arange(len(claims.rows))
            pieces = np.flatnonzero(of_year[year] >= 0)
            claim = of_year[year[pieces]]
        rate = (claims.paid / claims.loss)[claim]
        return LayerPayments(pieces, year[pieces], rate, claims.by_year(years), claims, claim)

    def lies_below(self, other: Treaty, same_subject: bool) -> bool:
        # Bands stack only if they measure the same thing.
        if not isinstance(other, Layer) or (self.kind, self.shaped_by) != (other.kind, other.shaped_by):
            return False
        if self.band.top <= other.band.threshold * (1 + ROUNDING):
            return True
        # A back-up layer: the same band, which starts to pay when this one's reinstatements have run out.
        return same_subject and self.band == other.band and self.annual.top <= other.annual.threshold * (1 + ROUNDING)

    def chances(self, claims: Claims, recovered: Floats, probability: Floats | None) -> dict[str, float]:
        """The chances in a year that it pays, that one loss goes right through it, and that it has no cover left."""
        loss, through = claims.to_date if self.aggregate else claims.loss, np.zeros(len(recovered), dtype=bool)
        through[claims.year[loss >= self.band.top * (1 - ROUNDING)]] = True
        happens = {
            "chance_of_attaching": recovered > ROUNDING * self.band.threshold,
            "chance_of_exhausting": through,
            "chance_of_running_out": recovered >= self.annual.width * (1 - ROUNDING),
        }
        return {name: mean_of(years.astype(np.float64), probability) for name, years in happens.items()}

    def figures(
        self, premium: float, payments: Payments | None, probability: Floats | None, break_even: BreakEven
    ) -> dict[str, float | None]:
        assert isinstance(payments, LayerPayments)
        reinstated = self.additional(payments.recovered, premium).on_premium
        rise = break_even(reinstated)
        return {
            "rate_on_line": rate_on_line(premium, self.band.width),
            "expected_reinstatement_premium": premium * mean_of(reinstated, probability),
            "break_even_price": None if rise is None else premium + rise,
            **self.chances(payments.claims, payments.recovered, probability),
        }


class OccurrenceXL(Layer):
    """The band applies to each event. A year pays past the aggregate deductible, until the reinstatements run out."""

    kind = "occurrence_xl"
    terms = ("attachment", "limit", "price", "aggregate_deductible")

    def read(self, terms: Terms) -> None:
        super().read(terms)
        if terms.values["aggregate_deductible"] is not None:
            self.deductible = terms.money("aggregate_deductible")

    @property
    def on_each_event(self) -> list[LossClause]:
        return [*self.loss_clauses, self.band]


class AggregateXL(Layer):
    """The band applies to the year's total: of all losses, or of what its loss clauses let through of each event."""

    kind = "aggregate_xl"
    terms = ("attachment", "limit", "price")
    aggregate = True
