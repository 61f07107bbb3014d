"""The premium for restoring a layer's limit."""

import numpy as np

from allocation.core.arrays import Floats
from allocation.reinsurance.clauses.base import AdditionalPremium, PremiumClause
from allocation.reinsurance.terms import Terms

#: No market charges this many times the price for a reinstatement, so such a rate was meant as a percentage.
_HIGHEST_RATE = 10
_RATES = "List the rate of each: [1.0, 0.5] is one at 100% and then one at 50%, and [] is none."


class Reinstatements(PremiumClause):
    """Each limit used costs its rate times the premium, pro rata to amount, until the reinstatements run out."""

    terms = ("reinstatements",)
    kinds = ("risk_xl", "occurrence_xl")

    def __init__(self, terms: Terms) -> None:
        given, self.limit = terms.values["reinstatements"], terms.values["limit"]
        if np.ndim(given) != 1:
            raise terms.refusal("reinstatements", f"is '{given}', not a list. {_RATES}")
        self.rates = tuple(terms.number("reinstatements", rate, _HIGHEST_RATE, _RATES) for rate in given)
        terms.values["reinstatements"], self.annual_limit = self.rates, self.limit * (1 + len(self.rates))
        if self.rates and self.limit == np.inf:
            raise terms.refusal("reinstatements", "cannot apply to a layer with no limit. Leave them out.")

    def additional(self, recovered: Floats, premium: float) -> AdditionalPremium:
        rates, used = np.array([*self.rates, 0.0]), recovered / self.limit
        whole = np.minimum(used.astype(np.intp), len(self.rates))
        per_premium = (np.cumsum(rates) - rates)[whole] + rates[whole] * (used - whole)
        return AdditionalPremium(premium * per_premium, premium * (rates / self.limit)[whole], per_premium)
