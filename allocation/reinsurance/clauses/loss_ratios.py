"""Terms by which a proportional treaty hands back part of a bad year."""

from allocation.core.arrays import Floats
from allocation.core.wording import percent
from allocation.reinsurance.clauses.base import PROPORTIONAL, Band, Cap, LossClause, LossRatioClause
from allocation.reinsurance.terms import Terms

_ENDS = "Give the loss ratios at which it starts and ends, such as [0.6, 0.7]."


class Corridor(LossRatioClause):
    """The insurer takes back its share of the ceded losses that lie between two loss ratios."""

    terms = ("corridor", "corridor_share")
    kinds = PROPORTIONAL

    def __init__(self, terms: Terms) -> None:
        start, end = terms.values["corridor"] = terms.pair("corridor", terms.values["corridor"], _ENDS)
        if start >= end:
            raise terms.refusal("corridor", f"runs from {percent(start)} to {percent(end)}. Put the lower end first.")
        self.band = Band(0.0, 0.0, (start, end - start))
        self.share = 1.0 if terms.values["corridor_share"] is None else terms.fraction("corridor_share")

    def at(self, premium: float) -> LossClause:
        return _TakenBack(self.band.at(premium), self.share)


class _TakenBack(LossClause):
    def __init__(self, band: Band, share: float) -> None:
        self.band, self.share = band, share

    def pays(self, loss: Floats) -> Floats:
        return loss - self.share * self.band.pays(loss)

    def slope(self, loss: Floats) -> Floats:
        return 1 - self.share * self.band.slope(loss)

    def on_premium(self, loss: Floats) -> Floats | float:
        return -self.share * self.band.on_premium(loss)


class LossRatioCap(LossRatioClause):
    """The reinsurer pays no more than this part of the ceded premium in a year."""

    terms = ("loss_ratio_cap",)
    kinds = PROPORTIONAL

    def __init__(self, terms: Terms) -> None:
        remedy = "It is a loss ratio above 0: write 120% as 1.2. For no cap, leave it out."
        self.ratio = terms.loss_ratio("loss_ratio_cap", terms.values["loss_ratio_cap"], remedy)
        if self.ratio == 0:
            raise terms.refusal("loss_ratio_cap", f"is 0. {remedy}")
        terms.values["loss_ratio_cap"] = self.ratio

    def at(self, premium: float) -> LossClause:
        return Cap(self.ratio * premium, self.ratio)
