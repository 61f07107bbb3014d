"""How each year's result moves with the losses and the shares: the cession, differentiated in reverse."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from allocation.core.arrays import Floats, Mask
from allocation.reinsurance.cession import Cession
from allocation.reinsurance.clauses.base import AdditionalPremium
from allocation.scenarios.matrices.composite import Added, Mapped
from allocation.scenarios.matrices.dense import DenseMatrix
from allocation.scenarios.matrices.protocol import Matrix


@dataclass(frozen=True, eq=False)
class Slopes:
    """Slopes of each year's discounted net loss plus additional premiums, for the lines in ``part``.

    ``on_loss`` is by cell and piece, and counts only what comes through the treaties' terms. ``on_share`` is by year
    and cover, and ``by_premium`` is the part of it that comes through later covers' subject premiums. ``on_scale`` is
    what comes through subject premiums, as pairs of factors by year and by line. ``cost`` is each year's additional
    premiums; what the covers cost at the outset is left out. Where ``part`` cuts through a cover's lines, its part of
    that cover's additional premiums is held at what it is here.
    """

    on_loss: Floats
    on_share: Floats
    by_premium: list[tuple[Floats, Floats]]
    on_scale: list[tuple[Floats, Floats]]
    cost: Floats

    @classmethod
    def of(cls, cession: Cession, part: Mask, *, unbought: bool = True) -> "Slopes":
        """Without ``unbought``, the covers at a share of 0 are passed over, and have no ``on_share``."""
        pieces, inuring, economics = cession.pieces, cession.inuring, cession.economics
        discounted = pieces.by_cell(economics.discounted(pieces.scale) * part)
        on_loss, cost = np.zeros(discounted.shape), np.zeros(pieces.years)
        on_share, by_premium, on_scale = np.zeros((len(inuring.covers), pieces.years)), [], []
        # For each set of covers that recover first, the slope in what they leave.
        on_left: dict[tuple[bool, ...], Floats] = {}
        for index in reversed(inuring.order):
            share = cession.shares[index]
            if share == 0 and not unbought:
                continue
            recovery = cession.recovery(index)
            later = sum(slope[recovery.at] for first, slope in on_left.items() if first[index])
            on_taken = -discounted[recovery.at] - later
            additional, on_recovered, on_premium = _additional(cession, index, part)
            on_share[index] += cession.yearly(recovery, on_taken) + additional
            if share == 0:
                continue
            cost += share * additional
            slopes = recovery.payments.pull_back((on_taken * recovery.left).sum(axis=0), on_recovered)
            on_loss[recovery.at] += share * slopes.on_loss * recovery.left
            if inuring.first[index].any():
                on_reached = on_taken * recovery.payments.rate + slopes.on_loss * pieces.loss[recovery.at]
                if slopes.on_today is not None:
                    on_reached += slopes.on_today * pieces.loss_today[recovery.at]
                if (first := tuple(inuring.first[index])) not in on_left:
                    on_left[first] = np.zeros(discounted.shape)
                on_left[first][recovery.at] += share * on_reached * recovery.reach
            on_subject_premium = share * (slopes.on_premium + on_premium * cession.premiums.on_total[index])
            if on_subject_premium.any():
                on_earned, on_shares = cession.premiums.total_slopes(index)
                on_scale.append((on_subject_premium, on_earned * economics.marginal_premium(pieces.scale)))
                by_premium.append((on_subject_premium, on_shares))
        for by_year, on_shares in by_premium:
            moving = np.flatnonzero(on_shares)
            on_share[moving] += np.outer(on_shares[moving], by_year)
        return cls(on_loss, on_share.T, by_premium, on_scale, cost)

    def by_line(self, cession: Cession, retained: Floats, amounts: Floats) -> Matrix:
        """By year and line: ``retained`` times the retained loss, plus ``amounts`` times these slopes in the scale."""
        matrix = cession.pieces.by_line((cession.retained, retained), (self.on_loss, amounts))
        if not self.on_scale:
            return matrix
        by_year, by_line = (np.array(factors) for factors in zip(*self.on_scale, strict=True))
        return Added(matrix, Mapped(DenseMatrix(np.ascontiguousarray(by_year.T)), sp.csr_array(by_line * amounts)))


def _additional(cession: Cession, index: int, part: Mask) -> AdditionalPremium:
    """The part's share of a cover's additional premiums."""
    treaty, lines = cession.inuring.treaties[index], cession.inuring.lines[index]
    if not (treaty.premium_clauses and (lines & part).any()):
        nothing = np.zeros(cession.pieces.years)
        return AdditionalPremium(nothing, nothing, nothing)
    if part[lines].all():
        return cession.additional(index)
    recovery, recovered = cession.recovery(index), cession.recovered(index)
    own = cession.yearly(recovery, cession.pieces.by_cell(cession.pieces.scale * part)[recovery.at])
    own /= np.where(recovered != 0, recovered, 1)
    return AdditionalPremium(*(each * own for each in cession.additional(index)))
