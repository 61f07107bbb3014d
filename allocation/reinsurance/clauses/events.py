"""Terms on each event, and on what a year's events recover in all."""

import numpy as np

from allocation.core.arrays import Floats
from allocation.reinsurance.appraisal import ROUNDING
from allocation.reinsurance.clauses.base import PROPORTIONAL, Band, Cap, Clause, LossClause
from allocation.reinsurance.terms import Terms


class Franchise(LossClause):
    """An event counts in full if it reaches the franchise, and otherwise not at all."""

    terms = ("franchise",)
    kinds = ("occurrence_xl", "aggregate_xl")
    moves_the_band = False

    def __init__(self, terms: Terms) -> None:
        self.threshold = terms.money("franchise") * (1 - ROUNDING)

    def pays(self, loss: Floats) -> Floats:
        return np.where(loss > self.threshold, loss, 0.0)

    def slope(self, loss: Floats) -> Floats:
        return (loss > self.threshold).astype(np.float64)


class EventDeductible(Band):
    """An event counts for what it exceeds the deductible by."""

    terms = ("event_deductible",)
    kinds = ("aggregate_xl",)

    def __init__(self, terms: Terms) -> None:
        super().__init__(terms.money("event_deductible"))


class EventCap(Cap):
    """An event counts for no more than the cap, after any deductible."""

    terms = ("event_cap",)
    kinds = ("aggregate_xl", *PROPORTIONAL)

    def __init__(self, terms: Terms) -> None:
        super().__init__(terms.positive_money("event_cap"))


class EventLimit(Cap):
    """The most that the risks of one event recover between them."""

    terms = ("event_limit",)
    kinds = ("risk_xl",)
    moves_the_band = False

    def __init__(self, terms: Terms) -> None:
        super().__init__(terms.positive_money("event_limit"))


class AggregateLimit(Clause):
    """The most paid in a year, in place of the limit and its reinstatements."""

    terms = ("aggregate_limit",)
    kinds = ("risk_xl", "occurrence_xl")

    def __init__(self, terms: Terms) -> None:
        self.annual_limit = terms.positive_money("aggregate_limit")
