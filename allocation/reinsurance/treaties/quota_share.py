"""The quota share."""

import numpy as np

from allocation.core.arrays import Floats, Indices
from allocation.reinsurance.terms import Terms
from allocation.reinsurance.treaties.base import BreakEven, Payments, Treaty


class QuotaShare(Treaty):
    """At 100% it takes every loss and all the subject premium, and pays back a commission."""

    kind = "quota_share"
    noun = "quota share"
    terms = ("commission",)
    cedes_premium = linear = True
    rate = 1.0

    def read(self, terms: Terms) -> None:
        terms.values["commission"] = terms.values["commission"] or 0.0
        self.commission = terms.fraction("commission")

    def recover(self, subject: Floats, year: Indices, years: int) -> Payments:
        assert not self.loss_clauses, "A quota share would pass over a clause on its losses"
        return Payments(np.arange(len(year)), year, np.ones(len(year)), np.asarray(np.bincount(year, subject, years)))

    def figures(
        self, premium: float, payments: Payments | None, probability: Floats | None, break_even: BreakEven
    ) -> dict[str, float | None]:
        rise = break_even(np.zeros(1))
        return {"break_even_commission": None if rise is None or premium == 0 else self.commission - rise / premium}
