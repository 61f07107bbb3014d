"""A book and its covers: the net losses at any mix and any shares."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from allocation.book import Book
from allocation.core.arrays import Floats, Mask, Sparse, dense
from allocation.core.errors import InputError
from allocation.core.wording import percent
from allocation.reinsurance.cession import Cession
from allocation.reinsurance.cover import Cover
from allocation.reinsurance.inuring import InuringOrder
from allocation.reinsurance.overlaps import Overlap, overlaps, rivals
from allocation.reinsurance.quota import Quotas
from allocation.reinsurance.slopes import Slopes
from allocation.reinsurance.subject import SubjectLosses
from allocation.scenarios.losses import Losses, Volumes
from allocation.scenarios.matrices.composite import Beside, Mapped
from allocation.scenarios.matrices.dense import DenseMatrix
from allocation.scenarios.matrices.protocol import Matrix

#: A matrix of at most this many cells is written out, which makes every later pass over it quicker.
_SMALL = 1 << 21
#: How far past 100% of a loss rounding may take the shares.
OVERLAP_SLACK = 1e-7


class Programme:
    """Covers checked against a book. Vectors of shares are in the covers' order.

    Recoveries respond to undiscounted losses and are discounted as their lines are. Prices are not discounted.
    """

    def __init__(self, book: Book, covers: Iterable[Cover]) -> None:
        self.book = book
        self.covers = (covers,) if isinstance(covers, Cover) else tuple(covers)
        self.stack = InuringOrder.build(book, self.covers)
        self.placed = np.array([cover.share for cover in self.covers])
        self.min_share = np.array([cover.least_share for cover in self.covers])
        self.max_share = np.array([cover.max_share for cover in self.covers])
        self.nonlinear = np.array([not treaty.linear for treaty in self.stack.treaties], dtype=bool)
        self.prices = np.array([treaty.price for treaty in self.stack.treaties])
        self.rivals = rivals(self.stack)
        self.overlaps: tuple[Overlap, ...] = overlaps(self.stack, self.rivals)
        self._refuse_double_counting(self.placed, "As placed")
        self._refuse_double_counting(self.min_share, "Even at their min_share")
        self._last: Cession | None = None

    @property
    def names(self) -> list[str]:
        return [cover.name for cover in self.covers]

    def _refuse_double_counting(self, shares: Floats, when: str) -> None:
        for overlap in self.overlaps:
            if (taken := overlap.taken(shares)) > 1 + OVERLAP_SLACK:
                raise InputError(
                    f"{when}, {overlap.name} would recover {percent(taken)} of the same part of a loss. Lower their "
                    "shares, stack the layers so that they do not overlap, or say which recovers first: "
                    'inuring = ["its name"] on the other.'
                )

    def making_room(self, index: int) -> Floats:
        """The placed shares, without one cover and without those that would pay for the same losses as it."""
        return np.where(self.rivals[index] | (np.arange(len(self.covers)) == index), 0.0, self.placed)

    def displaced(self, index: int) -> tuple[str, ...]:
        """The placed covers that would pay for the same losses as this one."""
        return tuple(self.names[other] for other in np.flatnonzero(self.rivals[index] & (self.placed > 0)))

    def cession(self, scale: Floats, shares: Floats) -> Cession:
        """The covers at work. The latest is kept, since a point is usually asked about more than once."""
        last = self._last
        if last is None or not np.array_equal(last.pieces.scale, scale):
            last = Cession(
                SubjectLosses.cut(self.book, self.stack, np.array(scale, dtype=np.float64)), np.array(shares)
            )
        elif not np.array_equal(last.shares, shares):
            last = Cession(last.pieces, np.array(shares))
        self._last = last
        return last

    def linear_at(self, shares: Floats) -> bool:
        """Whether only linear treaties are bought, so that net losses grow in proportion to the lines."""
        return not (shares[self.nonlinear] > 0).any()

    def net_book(self, scale: Floats, shares: Floats) -> Book:
        """The book at a mix and net of covers, costs included. Read it at amounts of all ones."""
        terms, quotas = self.book.terms, Quotas(self.stack, shares)
        earned = terms.earned(scale)
        cost = earned * quotas.cost
        if not self.linear_at(shares):
            losses, prices = self._after_layers(self.cession(scale, shares))
            cost = cost + prices
        else:
            losses = self._gross.adjusted(scale * (1 - quotas.ceded))
        volumes = replace(self._volumes, premium=self._volumes.premium * scale * (1 - quotas.ceded))
        losses = replace(losses.adjusted(shift=cost / terms.loss_discount), volumes=volumes)
        terms = replace(terms, premium=earned, price_slope=np.zeros(len(terms)))
        return replace(self.book, terms=terms, losses=losses, events=None)

    @cached_property
    def _gross(self) -> Losses:
        """Layers are measured on scenarios, so the gross book beside them must be too."""
        return replace(self.book.losses, stated_covariance=None) if self.nonlinear.any() else self.book.losses

    @property
    def _volumes(self) -> Volumes:
        volumes = self.book.net.volumes
        assert volumes is not None
        return volumes

    def _after_layers(self, cession: Cession) -> tuple[Losses, Floats]:
        """The lines' retained losses with their additional premiums, and their parts of the layers' prices."""
        pieces = cession.pieces
        prices, additional = np.zeros(len(pieces.scale)), np.zeros(pieces.loss.shape)
        for index in np.flatnonzero(self.nonlinear & (cession.shares > 0)).tolist():
            take, recovered = cession.take(index), cession.recovered(index)
            prices += cession.shares[index] * self.prices[index] * cession.price_split(index)
            per_recovery = cession.additional(index).amount / np.where(recovered > 0, recovered, 1)
            additional[take.at] += cession.shares[index] * take.fraction * per_recovery[take.payments.year]
        discount = self.book.terms.loss_discount
        matrix = pieces.by_line((cession.retained, pieces.scale), (additional, pieces.scale / discount))
        return Losses.of_matrix(_settled(matrix), self.book.losses.probability), prices

    def marginal(self, scale: Floats, shares: Floats) -> Losses:
        """What each line adds to the whole book's net loss as it grows: its scale times the slope in that scale.

        A layer's price does not move, and the layer takes all of a rise in a loss that is inside it.
        """
        terms, quotas = self.book.terms, Quotas(self.stack, shares)
        if not self.linear_at(shares):
            cession = self.cession(scale, shares)
            slopes = Slopes.of(cession, np.ones(len(terms), dtype=bool), unbought=False)
            matrix = slopes.by_line(cession, terms.loss_discount * scale, scale)
            losses = Losses.of_matrix(matrix, self.book.losses.probability)
        else:
            losses = self._gross.adjusted(terms.loss_discount * scale * (1 - quotas.ceded))
        return losses.adjusted(shift=-scale * self.book.terms.marginal_premium(scale) * self.premium_kept(shares))

    def premium_kept(self, shares: Floats) -> Floats:
        """The part of each line's premium that is left after expenses and quota shares, with their commission."""
        return 1 - self.book.terms.expense_ratio - Quotas(self.stack, shares).cost

    def idle_layers(self, scale: Floats, shares: Floats) -> list[tuple[float, Mask]]:
        """The cost and the lines of each layer that is bought and never pays. Its lines bear it by premium."""
        idle = []
        for index in np.flatnonzero(self.nonlinear & (shares > 0)).tolist():
            cession = self.cession(scale, shares)
            if cession.mean(cession.recovered(index)) == 0:
                idle.append((float(shares[index] * self.prices[index]), self.stack.lines[index]))
        return idle

    def linearised(self, scale: Floats, shares: Floats, part: Mask | None = None) -> Losses:
        """The net loss near a point, as columns for the lines, the covers, and a constant whose amount is 1.

        It is exact at the point, and for all shares while the mix is held and no share that inures moves. The lines'
        own premium is taken as if ``price_slope`` were 0. With ``part``, it is the net loss of those lines alone.
        """
        terms, quotas = self.book.terms, Quotas(self.stack, shares)
        part = np.ones(len(terms), dtype=bool) if part is None else part
        on_ceded, on_cost = quotas.slopes(lambda at: at.ceded), quotas.slopes(lambda at: at.cost)
        # What each column holds of each line, after quota shares.
        ceding = -(scale * part)[:, None] * on_ceded
        kept = sp.csr_array(sp.diags_array(part * (1 - quotas.ceded)))
        held = sp.csr_array(sp.hstack([kept, sp.csr_array(_with_constant(ceding, shares))]))
        if self.nonlinear.any():
            losses = self._linear_layers(self.cession(scale, shares), part)
        else:
            losses = _combined(self.book.losses.adjusted(terms.loss_discount), held)
        earned = terms.earned(scale) * part
        on_scale, on_share = self.book.terms.marginal_premium(scale) * quotas.cost * part, earned @ on_cost
        constant = earned @ quotas.cost - on_scale @ scale - on_share @ shares
        own = (terms.expense_ratio - 1) * terms.premium * part
        volumes, others = self.book.net.only(part).volumes, len(shares) + 1
        assert volumes is not None
        return replace(
            losses.adjusted(shift=np.concatenate([own + on_scale, on_share, [constant]])),
            volumes=Volumes(
                np.asarray(volumes.premium @ held),
                np.pad(volumes.reserves, ((0, 0), (0, others))),
                volumes.unplaced + ("",) * others,
            ),
        )

    def _linear_layers(self, cession: Cession, part: Mask) -> Losses:
        pieces, slopes = cession.pieces, Slopes.of(cession, part)
        lines = slopes.by_line(cession, self.book.terms.loss_discount * part, np.ones(len(part)))
        covers = _with_constant(slopes.on_share, cession.shares)
        covers[:, -1] += slopes.cost - pieces.by_year((slopes.on_loss * pieces.loss).sum(axis=0))
        covers[:, -1] -= sum(by_year * (by_line @ pieces.scale) for by_year, by_line in slopes.on_scale)
        return Losses.of_matrix(_settled(Beside(lines, DenseMatrix(covers))), self.book.losses.probability)

    def spend(self, scale: Floats, shares: Floats) -> tuple[float, Floats]:
        """What the covers cost at the outset, and its gradient in the scales and then the shares.

        That is the layers' prices, and the quota shares' premium less commission.
        """
        quotas, earned = Quotas(self.stack, shares), self.book.terms.earned(scale)
        on_share = self.prices + earned @ quotas.slopes(lambda at: at.cost)
        gradient = [self.book.terms.marginal_premium(scale) * quotas.cost, on_share]
        return float(self.prices @ shares + earned @ quotas.cost), np.concatenate(gradient)


def _with_constant(on_share: Floats, shares: Floats) -> Floats:
    """The covers' columns, and the constant one that cancels them at these shares."""
    return np.column_stack([on_share, -(on_share @ shares)])


def _combined(losses: Losses, mapping: Sparse) -> Losses:
    """Combinations of the columns, with their stated covariance if they have one."""
    on_matrix = sp.csr_array(sp.diags_array(losses.factor) @ mapping)
    stated = losses.stated_covariance
    return Losses(
        np.asarray(losses.mean @ mapping),
        np.ones(mapping.shape[1]),
        np.asarray(losses.shift @ mapping),
        None if losses.matrix is None else Mapped(losses.matrix, on_matrix),
        losses.probability,
        None if stated is None else np.asarray(on_matrix.T @ (on_matrix.T @ stated).T),
    )


def _settled(matrix: Matrix) -> Matrix:
    count, width = matrix.shape
    return DenseMatrix(dense(matrix.rows(np.arange(count)))) if count * width <= _SMALL else matrix
