"""How each year's result moves with the losses and the shares: the cession, differentiated in reverse."""

from dataclasses import dataclass

import numpy as np

from allocation.core.arrays import Floats, Mask
from allocation.reinsurance.cession import Cession, Recovery
from allocation.reinsurance.layers import reinstated


@dataclass(frozen=True, eq=False)
class Slopes:
    """Slopes of each year's discounted net loss plus the layers' costs, for the lines in ``part``.

    ``on_loss`` is by cell and piece, and counts only what comes through the layers' terms. ``on_share`` is by year and
    cover. ``cost`` is what the layers cost each year. Where ``part`` cuts through a layer's lines, its part of that
    layer's costs is held at what it is here.
    """

    on_loss: Floats
    on_share: Floats
    cost: Floats

    @classmethod
    def of(cls, cession: Cession, part: Mask, *, unbought: bool = True) -> "Slopes":
        """Without ``unbought``, the covers at a share of 0 are passed over, and have no ``on_share``."""
        pieces, stack = cession.pieces, cession.stack
        discounted = pieces.by_cell(pieces.scale * pieces.book.terms.loss_discount * part)
        on_loss, cost = np.zeros(discounted.shape), np.zeros(pieces.years)
        on_share = np.zeros((len(stack.covers), pieces.years))
        # For each set of covers that recover first, the slope in what they leave.
        on_left: dict[tuple[bool, ...], Floats] = {}
        for index in reversed(stack.order):
            share = cession.shares[index]
            if share == 0 and not unbought:
                continue
            take = cession.take(index)
            on_taken = -discounted[take.at] - sum(slope[take.at] for first, slope in on_left.items() if first[index])
            price, on_recovery = _costs(cession, index, part)
            on_share[index] = cession.yearly(take, on_taken) + price
            if share == 0:
                continue
            cost += share * price
            on_subject = share * _on_subject(take, (on_taken * take.left).sum(axis=0), on_recovery)
            on_loss[take.at] += on_subject * take.left
            if stack.first[index].any():
                slope = on_left.setdefault(tuple(stack.first[index]), np.zeros(discounted.shape))
                slope[take.at] += share * on_taken * take.rate + on_subject * pieces.loss[take.at]
        return cls(on_loss, on_share.T, cost)


def _costs(cession: Cession, index: int, part: Mask) -> tuple[Floats, Floats]:
    """The part's share of a layer's price and reinstatement premiums, by year, and its slope in the recovery."""
    cover, lines = cession.stack.covers[index], cession.stack.lines[index]
    if cover.price is None or not (lines & part).any():
        return np.zeros(cession.pieces.years), np.zeros(cession.pieces.years)
    recovered = cession.recovered(index)
    premium, slope = (cover.price * per_price for per_price in reinstated(cover, recovered))
    if part[lines].all():
        return cover.price + premium, slope
    take = cession.take(index)
    own = cession.yearly(take, cession.pieces.by_cell(cession.pieces.scale * part)[take.at])
    own /= np.where(recovered > 0, recovered, 1)
    return cover.price * float(cession.price_split(index) @ part) + premium * own, slope * own


def _on_subject(take: Recovery, on_rate: Floats, on_recovery: Floats) -> Floats:
    """The slope in the loss presented to a cover, by piece. A quota share's rate does not depend on it."""
    if take.claims is None or take.claim is None:
        return np.zeros(len(on_rate))
    claims = take.claims
    on_paid = np.bincount(take.claim, on_rate, len(claims.loss)) / claims.loss
    on_claim = claims.pull_back(on_paid + on_recovery[claims.year]) - on_paid * claims.paid / claims.loss
    return np.asarray(on_claim[take.claim])
