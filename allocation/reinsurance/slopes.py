"""How each year's result moves with the losses and the shares: the cession, differentiated in reverse."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from allocation.core.arrays import Floats, Mask
from allocation.reinsurance.cession import Cession
from allocation.scenarios.matrices.composite import Added, Mapped
from allocation.scenarios.matrices.dense import DenseMatrix
from allocation.scenarios.matrices.protocol import Matrix


@dataclass(frozen=True, eq=False)
class Slopes:
    """Slopes of each year's discounted net loss plus the covers' costs, for the lines in ``part``.

    ``on_loss`` is by cell and piece, and counts only what comes through the treaties' terms. ``on_share`` is by year
    and cover. ``on_scale`` is what comes through subject premiums, as pairs of factors by year and by line. ``cost`` is
    each year's prices and additional premiums. Where ``part`` cuts through a cover's lines, its part of that cover's
    costs is held at what it is here.
    """

    on_loss: Floats
    on_share: Floats
    on_scale: list[tuple[Floats, Floats]]
    cost: Floats

    @classmethod
    def of(cls, cession: Cession, part: Mask, *, unbought: bool = True) -> "Slopes":
        """Without ``unbought``, the covers at a share of 0 are passed over, and have no ``on_share``."""
        pieces, inuring, economics = cession.pieces, cession.inuring, cession.pieces.book.terms.economics
        discounted = pieces.by_cell(economics.discounted(pieces.scale) * part)
        on_loss, cost = np.zeros(discounted.shape), np.zeros(pieces.years)
        on_share, on_scale = np.zeros((len(inuring.covers), pieces.years)), []
        # For each set of covers that recover first, the slope in what they leave.
        on_left: dict[tuple[bool, ...], Floats] = {}
        for index in reversed(inuring.order):
            share = cession.shares[index]
            if share == 0 and not unbought:
                continue
            recovery = cession.recovery(index)
            later = sum(slope[recovery.at] for first, slope in on_left.items() if first[index])
            on_taken = -discounted[recovery.at] - later
            price, on_recovered, on_premium = _costs(cession, index, part)
            on_share[index] += cession.yearly(recovery, on_taken) + price
            if share == 0:
                continue
            cost += share * price
            on_subject = share * recovery.payments.on_subject((on_taken * recovery.left).sum(axis=0), on_recovered)
            on_loss[recovery.at] += on_subject * recovery.left
            if inuring.first[index].any():
                slope = on_left.setdefault(tuple(inuring.first[index]), np.zeros(discounted.shape))
                slope[recovery.at] += share * on_taken * recovery.payments.rate + on_subject * pieces.loss[recovery.at]
            if (rate := share * inuring.treaties[index].rate) and on_premium.any():
                subject, on_shares = cession.quotas.subject[index], cession.quotas.subject_slopes(index)
                on_scale.append((on_premium, rate * subject * economics.marginal_premium(pieces.scale)))
                on_share += np.outer(rate * economics.earned(pieces.scale) @ on_shares, on_premium)
        return cls(on_loss, on_share.T, on_scale, cost)

    def by_line(self, cession: Cession, retained: Floats, amounts: Floats) -> Matrix:
        """By year and line: ``retained`` times the retained loss, plus ``amounts`` times these slopes in the scale."""
        matrix = cession.pieces.by_line((cession.retained, retained), (self.on_loss, amounts))
        for by_year, by_line in self.on_scale:
            matrix = Added(matrix, Mapped(DenseMatrix(by_year[:, None]), sp.csr_array((by_line * amounts)[None])))
        return matrix


def _costs(cession: Cession, index: int, part: Mask) -> tuple[Floats, Floats, Floats]:
    """The part's share of a price and its additional premiums, by year, and the slopes in the recovery and premium."""
    treaty, lines = cession.inuring.treaties[index], cession.inuring.lines[index]
    if treaty.linear or not (lines & part).any():
        nothing = np.zeros(cession.pieces.years)
        return nothing, nothing, nothing
    additional, on_recovered, on_premium = cession.additional(index)
    if part[lines].all():
        return treaty.price + additional, on_recovered, on_premium
    recovery, recovered = cession.recovery(index), cession.recovered(index)
    own = cession.yearly(recovery, cession.pieces.by_cell(cession.pieces.scale * part)[recovery.at])
    own /= np.where(recovered > 0, recovered, 1)
    price = treaty.price * float(cession.price_split(index) @ part)
    return price + additional * own, on_recovered * own, on_premium * own
