"""Commission that moves with the ceded loss ratio."""

from itertools import pairwise

import numpy as np

from allocation.core.arrays import Floats
from allocation.core.wording import percent
from allocation.reinsurance.clauses.base import PROPORTIONAL, AdditionalPremium, PremiumClause
from allocation.reinsurance.terms import Terms, is_list

_POINTS = "List two or more points, each a loss ratio and its commission, such as [[0.55, 0.35], [0.70, 0.20]]."


class VariableCommission(PremiumClause):
    """A sliding scale, and a profit commission on what the reinsurer keeps after it. One reads the other."""

    terms = ("sliding_scale", "profit_commission", "reinsurer_margin")
    kinds = PROPORTIONAL

    def __init__(self, terms: Terms) -> None:
        flat, given = terms.values["commission"], {term for term in self.terms if terms.values[term] is not None}
        self.points = np.array(_slide(terms) if "sliding_scale" in given else [(0.0, flat)])
        self.profit_share = terms.fraction("profit_commission") if "profit_commission" in given else 0.0
        self.margin = terms.fraction("reinsurer_margin") if "reinsurer_margin" in given else 0.0
        if self.margin and "profit_commission" not in given:
            raise terms.refusal("reinsurer_margin", "only counts in a profit commission. Give profit_commission too.")
        self.at_no_loss = float(self._rate(np.zeros(1))[0][0])
        self.commission, self.least_commission = self.at_no_loss - flat, float(self.points[-1, 1]) - flat

    def _rate(self, loss_ratio: Floats) -> tuple[Floats, Floats]:
        """All commission, as a part of the premium, and its slope in the loss ratio."""
        ratios, commissions = self.points.T
        sliding = np.interp(loss_ratio, ratios, commissions)
        slopes = np.concatenate([[0.0], np.diff(commissions) / np.diff(ratios), [0.0]])
        slope = slopes[np.searchsorted(ratios, loss_ratio, side="right")]
        profit = np.maximum(1 - loss_ratio - sliding - self.margin, 0.0)
        return sliding + self.profit_share * profit, slope - self.profit_share * (profit > 0) * (1 + slope)

    def additional(self, recovered: Floats, premium: float) -> AdditionalPremium:
        if premium == 0:
            # Any loss at all is then beyond the end of the scale.
            nothing = np.zeros(len(recovered))
            return AdditionalPremium(
                nothing, nothing, np.where(recovered > 0, self.at_no_loss - self.points[-1, 1], 0.0)
            )
        loss_ratio = recovered / premium
        rate, slope = self._rate(loss_ratio)
        lost = self.at_no_loss - rate
        return AdditionalPremium(premium * lost, -slope, lost + slope * loss_ratio)


def _slide(terms: Terms) -> tuple[tuple[float, float], ...]:
    given = terms.values["sliding_scale"]
    if terms.values["commission"]:
        raise terms.refusal("sliding_scale", "takes the place of its commission. Give one or the other.")
    if not is_list(given) or len(given) < 2:
        raise terms.refusal("sliding_scale", f"is '{given}'. {_POINTS}")
    points = tuple(terms.pair("sliding_scale", point, _POINTS) for point in given)
    if points[0][1] > 1:
        raise terms.refusal("sliding_scale", f"has a commission of {percent(points[0][1])}. {_POINTS}")
    for (ratio, commission), (next_ratio, next_commission) in pairwise(points):
        if next_ratio <= ratio or next_commission > commission:
            raise terms.refusal(
                "sliding_scale",
                f"is out of order: {percent(commission)} at a loss ratio of {percent(ratio)} is followed by "
                f"{percent(next_commission)} at {percent(next_ratio)}. Loss ratios must rise from point to point, and "
                "commission must not.",
            )
    terms.values["sliding_scale"] = points
    return points
