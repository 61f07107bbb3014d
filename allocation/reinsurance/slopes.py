"""How each year's result moves with the losses and the shares: the cession, differentiated in reverse."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from allocation.core.arrays import Floats, Mask
from allocation.reinsurance import splits
from allocation.reinsurance.cession import Cession
from allocation.scenarios.matrices.composite import Added, Mapped
from allocation.scenarios.matrices.dense import DenseMatrix
from allocation.scenarios.matrices.protocol import Matrix


@dataclass(frozen=True, eq=False)
class Slopes:
    """Slopes of each year's discounted net loss plus additional premiums, for the lines in ``part``.

    ``on_loss`` is by cell and piece, and counts only what comes through the treaties' terms. ``on_share`` is by year
    and cover, and ``by_premium`` is the part of it that comes through later covers' subject premiums. ``on_scale`` is
    what comes through subject premiums, as pairs of factors by year and by line. ``cost`` is each year's additional
    premiums; what the covers cost at the outset is left out. ``on_own`` adds to ``on_loss`` for the lines in
    ``part``, where that cuts through a cover's lines.
    """

    part: Mask
    on_own: Floats | None
    on_loss: Floats
    on_share: Floats
    by_premium: list[tuple[Floats, Floats]]
    on_scale: list[tuple[Floats, Floats]]
    cost: Floats

    @classmethod
    def of(cls, cession: Cession, part: Mask, *, unbought: bool = True) -> "Slopes":
        """Without ``unbought``, the covers at a share of 0 are passed over, and have no ``on_share``."""
        discounted = cession.economics.discounted(cession.pieces.scale) * part
        return cls._backwards(cession, part, discounted, splits.additional, unbought=unbought)

    @classmethod
    def of_price_splits(cls, cession: Cession, part: Mask) -> tuple[Floats, Floats]:
        """The slopes, in the scales and the shares, of what the part bears of the layers' prices as these stand."""
        none, probability = np.zeros(len(part)), cession.pieces.book.losses.probabilities()
        slopes = cls._backwards(cession, part, none, splits.price_shift, unbought=True)
        return slopes.by_line(cession, none, none + 1).weighted_sum(probability), probability @ slopes.on_share

    @classmethod
    def _backwards(
        cls,
        cession: Cession,
        part: Mask,
        kept: Floats,
        costs: Callable[[Cession, int, Mask], splits.Borne],
        *,
        unbought: bool,
    ) -> "Slopes":
        """For so much of each line's retained loss, plus some costs of each cover."""
        pieces, inuring, economics = cession.pieces, cession.inuring, cession.economics
        discounted, on_own = pieces.by_cell(kept), None
        on_loss, cost = np.zeros(discounted.shape), np.zeros(pieces.years)
        on_share, by_premium, on_scale = np.zeros((len(inuring.covers), pieces.years)), [], []
        # For each set of covers that recover first, the slope in what they leave.
        on_left: dict[tuple[bool, ...], Floats] = {}
        for index in reversed(inuring.order):
            share = cession.shares[index]
            if share == 0 and not unbought:
                continue
            recovery = cession.recovery(index)
            on_taken = -recovery.of(discounted)
            for before, slope in on_left.items():
                if before[index]:
                    on_taken -= recovery.of(slope)
            additional, on_recovered, on_premium, per_own = costs(cession, index, part)
            np.add(cession.yearly(recovery, on_taken), additional, out=on_share[index])
            if share == 0:
                continue
            cost += share * additional
            if per_own is not None:
                per_own = per_own[recovery.payments.year]
                on_own = np.zeros(on_loss.shape) if on_own is None else on_own
                on_taken = on_taken + per_own * recovery.of(pieces.by_cell(pieces.scale * part))
                recovery.add_to(on_own, share * per_own * recovery.fraction)
            slopes = recovery.payments.pull_back(np.einsum("cp,cp->p", on_taken, recovery.left), on_recovered)
            recovery.add_to(on_loss, share * slopes.on_loss * recovery.left)
            if inuring.first[index].any():
                on_reached = on_taken * recovery.payments.rate + slopes.on_loss * recovery.of(pieces.loss)
                if slopes.on_today is not None:
                    on_reached += slopes.on_today * recovery.of(pieces.loss_today)
                if (first := tuple(inuring.first[index])) not in on_left:
                    on_left[first] = np.zeros(discounted.shape)
                recovery.add_to(on_left[first], share * on_reached * recovery.reach)
            on_subject_premium = slopes.on_premium
            if on_total := cession.premiums.on_total[index]:
                on_subject_premium = on_subject_premium + on_premium * on_total
            if on_subject_premium.any():
                on_subject_premium = share * on_subject_premium
                on_earned, on_shares = cession.premiums.total_slopes(index)
                on_scale.append((on_subject_premium, on_earned * economics.marginal_premium(pieces.scale)))
                by_premium.append((on_subject_premium, on_shares))
        for by_year, on_shares in by_premium:
            moving = np.flatnonzero(on_shares)
            on_share[moving] += np.outer(on_shares[moving], by_year)
        return cls(part, on_own, on_loss, on_share.T, by_premium, on_scale, cost)

    def by_line(self, cession: Cession, retained: Floats, amounts: Floats) -> Matrix:
        """By year and line: ``retained`` times the retained loss, plus ``amounts`` times these slopes in the scale."""
        own = [] if self.on_own is None else [(self.on_own, amounts * self.part)]
        matrix = cession.pieces.by_line((cession.retained, retained), (self.on_loss, amounts), *own)
        if not self.on_scale:
            return matrix
        by_year, by_line = (np.array(factors) for factors in zip(*self.on_scale, strict=True))
        if isinstance(matrix, DenseMatrix):
            return DenseMatrix((matrix.columns(np.arange(len(amounts))).T + (by_line * amounts).T @ by_year).T)
        return Added(matrix, Mapped(DenseMatrix(np.ascontiguousarray(by_year.T)), sp.csr_array(by_line * amounts)))

    def constant(self, cession: Cession) -> Floats:
        """By year, the additional premiums less what these slopes give at this scale."""
        pieces, in_pieces = cession.pieces, np.einsum("cp,cp->p", self.on_loss, cession.pieces.loss)
        if self.on_own is not None:
            in_pieces += np.einsum("cp,cp->p", self.on_own, pieces.by_cell(pieces.scale * self.part))
        in_premiums = sum(by_year * (by_line @ pieces.scale) for by_year, by_line in self.on_scale)
        return self.cost - pieces.by_year(in_pieces) - in_premiums
