"""A book and its covers: the net losses at any mix and any shares."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from allocation.book import Book
from allocation.core.arrays import Floats, Mask
from allocation.core.errors import InputError
from allocation.reinsurance.appraisal import ROUNDING
from allocation.reinsurance.cession import Cession
from allocation.reinsurance.cover import Cover
from allocation.reinsurance.inuring import InuringOrder
from allocation.reinsurance.overlaps import Overlap, overlaps, rivals
from allocation.reinsurance.parts import EventParts
from allocation.reinsurance.premiums import Premiums
from allocation.reinsurance.quota import ceded, ceded_slopes
from allocation.reinsurance.slopes import Slopes
from allocation.reinsurance.subject import SubjectLosses
from allocation.reinsurance.treaties.base import Treaty
from allocation.reinsurance.volumes import NetVolumes
from allocation.scenarios.losses import Losses, Volumes
from allocation.scenarios.matrices.composite import Beside
from allocation.scenarios.matrices.dense import DenseMatrix
from allocation.scenarios.matrices.protocol import Matrix

#: A matrix of at most this many cells is written out, which makes every later pass over it quicker.
_SMALL = 1 << 21
#: A book's folds and resamples all visit the same few mixes: today's, the optimum, and that with a cover switched.
_SHARED_POINTS, _WATCHED_POINTS = 4, 64
#: How far past 100% of a loss rounding may take the shares.
OVERLAP_SLACK = 1e-7
#: A move in a scale or a share that is too small to change any figure, and large enough to show a slope.
_HAIR = 1e-8


class Programme:
    """Covers checked against a book. Vectors of shares are in the covers' order.

    Recoveries respond to undiscounted losses and are discounted as their lines are. Prices are not discounted.
    """

    def __init__(self, book: Book, covers: Iterable[Cover]) -> None:
        self.book, self.economics = book, book.terms.economics
        self.covers = (covers,) if isinstance(covers, Cover) else tuple(covers)
        self.inuring = InuringOrder.build(book, self.covers)
        self.placed = np.array([cover.share for cover in self.covers])
        self.min_share = np.array([cover.least_share for cover in self.covers])
        self.max_share = np.array([cover.max_share for cover in self.covers])
        self.nonlinear = np.array([not treaty.linear for treaty in self.inuring.treaties], dtype=bool)
        self.commissions = self.inuring.each("commission")
        self.rivals = rivals(self.inuring)
        self.overlaps: tuple[Overlap, ...] = overlaps(self.inuring, self.rivals)
        self._refuse_double_counting(self.placed, "As placed")
        self._refuse_double_counting(self.min_share, "Even at their min_share")
        self._last: Cession | None = None
        #: The covers at work at the points that more than one of a book's folds and resamples ask about, for them all.
        self._shared: dict[bytes, Cession] = {}
        self._first_to_ask: dict[bytes, object] = {}
        self._name = object()
        self._sharing = False

    def on(self, book: Book) -> "Programme":
        """The same covers on another book. If only its probabilities differ, no year's recoveries do."""
        ours, theirs = self.book.losses, book.losses
        same_years = ours.matrix is theirs.matrix and ours.factor is theirs.factor and ours.shift is theirs.shift
        if not (same_years and book.events is self.book.events and book.terms is self.book.terms):
            return Programme(book, self.covers)
        # A large book has no room to keep more. Asking also makes both tables, so that the copy shares them.
        small = bool(self.nonlinear.any()) and self.parts.losses.nnz <= _SMALL and self._written_out is not None
        other = copy(self)
        other.book, other._last, other._sharing, other._name = book, None, small, object()
        vars(other).pop("_gross", None)
        return other

    @property
    def names(self) -> list[str]:
        return [cover.name for cover in self.covers]

    @cached_property
    def on_new_lines(self) -> Mask:
        """The covers that protect nothing that is written today."""
        return np.asarray(~self.inuring.lines[:, ~self.book.terms.new].any(axis=1))

    @cached_property
    def parts(self) -> EventParts:
        return EventParts.of(self.book.events, self.inuring)

    def recovered_twice(self, shares: Floats) -> Overlap | None:
        """The first set of covers that would take more than the whole of some loss."""
        return next((overlap for overlap in self.overlaps if overlap.taken(shares) > 1 + OVERLAP_SLACK), None)

    def _refuse_double_counting(self, shares: Floats, when: str) -> None:
        if overlap := self.recovered_twice(shares):
            raise InputError(f"{when}, {overlap.fault(shares, self.rivals, self.names)}")

    def making_room(self, index: int) -> Floats:
        """The placed shares, without one cover and without those that would pay for the same losses as it."""
        return np.where(self.rivals[index] | (np.arange(len(self.covers)) == index), 0.0, self.placed)

    def displaced(self, index: int) -> tuple[str, ...]:
        """The placed covers that would pay for the same losses as this one."""
        return tuple(self.names[other] for other in np.flatnonzero(self.rivals[index] & (self.placed > 0)))

    def cession(self, scale: Floats, shares: Floats) -> Cession:
        """The covers at work. The latest is kept, since a point is usually asked about more than once."""
        last = self._last
        if not (last and np.array_equal(last.pieces.scale, scale)):
            last = None
        if not (last and np.array_equal(last.shares, shares) and last.economics is self.economics):
            last = self._shared_cession(scale, shares, last) if self._sharing else self._cession(scale, shares, last)
        self._last = last
        return last

    def _cession(self, scale: Floats, shares: Floats, same_mix: Cession | None) -> Cession:
        if same_mix is None:
            scale = np.array(scale, dtype=np.float64)
            pieces = SubjectLosses.cut(self.book, self.inuring, self.parts, scale, self._written_out)
            return Cession(pieces, np.array(shares), self.economics)
        if same_mix.economics is not self.economics:
            return Cession(same_mix.pieces, np.array(shares), self.economics)
        return same_mix.at_shares(np.array(shares))

    def _shared_cession(self, scale: Floats, shares: Floats, same_mix: Cession | None) -> Cession:
        point = np.concatenate([scale, shares], dtype=np.float64).tobytes()
        if point in self._shared:
            return self._shared[point].on(self.book)
        cession = self._cession(scale, shares, same_mix)
        if len(self._first_to_ask) > _WATCHED_POINTS:
            self._first_to_ask.clear()
        if self._first_to_ask.setdefault(point, self._name) is not self._name and len(self._shared) < _SHARED_POINTS:
            self._shared[point] = cession
        return cession

    def _kept(self, cession: Cession, key: Hashable, make: Callable[[], Matrix]) -> Losses:
        """A matrix that follows from the years alone, under this book's probabilities."""
        matrix = cession.kept(key, make) if self._sharing else make()
        return Losses.of_matrix(matrix, self.book.losses.probability)

    @cached_property
    def _written_out(self) -> Floats | None:
        """The losses with a row a line, if they are few."""
        losses = self.book.losses
        if losses.count * len(losses.mean) > _SMALL:
            return None
        return np.ascontiguousarray(losses.columns(np.arange(len(losses.mean))).T)

    def at_premiums(self, premium: Floats) -> "Programme":
        """The same covers on the same risks, written at other rates."""
        other = copy(self)
        other.book = replace(self.book, terms=replace(self.book.terms, premium=premium))
        other.economics = other.book.terms.economics
        other._shared, other._sharing = {}, False
        return other

    def with_treaties(self, changed: Mapping[int, Treaty]) -> "Programme":
        """The same, with the covers in these places on other terms. They must reach no loss that their own do not."""
        other = copy(self)
        treaties = [changed.get(index, treaty) for index, treaty in enumerate(self.inuring.treaties)]
        other.inuring = replace(self.inuring, treaties=treaties)
        other._shared, other._sharing = {}, False
        if (last := self._last) is not None:
            other._last = Cession(replace(last.pieces, inuring=other.inuring), last.shares, self.economics)
        return other

    def premiums(self, scale: Floats, shares: Floats) -> Premiums:
        last = self._last
        if last and last.economics is self.economics and _at(last, scale, shares):
            return last.premiums
        return Premiums(self.inuring, self.economics.earned(scale), shares)

    def ceded(self, shares: Floats) -> Floats:
        """The part of each line that proportional treaties take."""
        return ceded(self.inuring, shares)

    def linear_at(self, shares: Floats) -> bool:
        """Whether only linear treaties are bought, so that net losses grow in proportion to the lines."""
        return not (shares[self.nonlinear] > 0).any()

    def follows_premium(self, shares: Floats) -> bool:
        """Whether a change of rates would do more to the covers bought than change the premium ceded."""
        return not self.linear_at(shares) and bool(self.inuring.each("follows_premium") @ shares > 0)

    def net_book(self, scale: Floats, shares: Floats) -> Book:
        """The book at a mix and net of covers, costs included. Read it at amounts of all ones."""
        cost = self.premiums(scale, shares).ceded_cost(self.commissions) if self.covers else np.zeros(len(scale))
        if self.linear_at(shares):
            losses = self._gross.adjusted(scale * (1 - self.ceded(shares)))
        else:
            cession = self.cession(scale, shares)
            losses = self._kept(cession, "net", lambda: self._after_layers(cession))
            cost = cost + self._prices(cession)
        # With no line in a segment, every volume is 0 at any mix.
        volumes = self.volumes(scale, shares).at_mix if self.book.terms.has_segments else self.book.net.volumes
        losses = replace(losses.adjusted(shift=self.economics.as_loss(cost)), volumes=volumes)
        return replace(self.book, terms=self.book.terms.at(scale), losses=losses, events=None)

    def total(self, scale: Floats, shares: Floats) -> Losses:
        """Under layers, the whole book's net loss as one column. It is the sum of ``net_book``'s, for far less work."""
        cession, economics = self.cession(scale, shares), self.book.terms.at(scale).economics

        def by_year() -> Matrix:
            pieces = cession.pieces
            discounted = pieces.by_cell(economics.discounted(scale))
            total = pieces.by_year(np.einsum("cp,cp->p", cession.retained, discounted))
            for index in self._with_additional(cession):
                total += shares[index] * cession.additional(index).amount
            total += cession.premiums.spend(self.commissions) - economics.income.sum()
            return DenseMatrix(total[:, None])

        return self._kept(cession, "total", by_year)

    def volumes(self, scale: Floats, shares: Floats) -> NetVolumes:
        """Solvency II's volumes at a mix, net of covers."""
        return NetVolumes(self.book.terms, self._gross_volumes, self.inuring, scale, shares)

    @cached_property
    def _gross_volumes(self) -> Volumes:
        """The book's, but that what stands in for a last premium is net of the covers as placed."""
        terms, gross = self.book.terms, self.book.net.volumes
        assert gross is not None
        today = NetVolumes(terms, gross, self.inuring, terms.today, self.placed).by_line
        return replace(gross, presumed=(gross.presumed > 0) * today)

    @cached_property
    def _gross(self) -> Losses:
        """Layers are measured on scenarios, so the gross book beside them must be too."""
        return replace(self.book.losses, stated_covariance=None) if self.nonlinear.any() else self.book.losses

    def _with_additional(self, cession: Cession) -> list[int]:
        """The covers bought whose cost follows their recoveries."""
        bought = np.flatnonzero(cession.shares > 0).tolist()
        return [index for index in bought if self.inuring.treaties[index].premium_clauses]

    def _after_layers(self, cession: Cession) -> Matrix:
        """The lines' retained losses with their additional premiums."""
        pieces, additional = cession.pieces, np.zeros(cession.pieces.loss.shape)
        for index in self._with_additional(cession):
            recovery = cession.recovery(index)
            recovered, amount = (
                yearly[recovery.payments.year]
                for yearly in (cession.recovered(index), cession.additional(index).amount)
            )
            per_recovery = amount / np.where(recovered != 0, recovered, 1)
            recovery.add_to(additional, cession.shares[index] * recovery.fraction * per_recovery)
        return pieces.by_line((cession.retained, pieces.scale), (additional, self.economics.as_loss(pieces.scale)))

    def _prices(self, cession: Cession) -> Floats:
        """Each line's part of the layers' prices."""
        prices = np.zeros(len(cession.pieces.scale))
        for index in np.flatnonzero(~self.inuring.ceding & (cession.shares > 0)).tolist():
            prices += cession.shares[index] * cession.premiums.amounts[index] * cession.price_split(index)
        return prices

    def marginal(self, scale: Floats, shares: Floats, *, volumes: bool = True) -> Losses:
        """What each line adds to the whole book's net loss as it grows: its scale times the slope in that scale.

        A layer takes all of a rise in a loss that is inside it, and only a price that is a rate moves.
        """
        discounted = self.economics.discounted(scale)
        if self.linear_at(shares):
            losses = self._gross.adjusted(discounted * (1 - self.ceded(shares)))
        else:
            cession = self.cession(scale, shares)

            def moves() -> Matrix:
                slopes = Slopes.of(cession, np.ones(len(scale), dtype=bool), unbought=False)
                return slopes.by_line(cession, discounted, scale)

            losses = self._kept(cession, "marginal", moves)
        kept = self.premium_kept(scale, shares)
        losses = losses.adjusted(shift=-scale * self.economics.marginal_premium(scale) * kept)
        return replace(losses, volumes=self.volumes(scale, shares).moves if volumes else None)

    def premium_kept(self, scale: Floats, shares: Floats) -> Floats:
        """The part of a rise in each line's premium that is left after expenses, and what covers cost at the outset."""
        every_line, every_layer = np.ones(len(scale)), np.ones(len(shares))
        return self.economics.kept - self.premiums(scale, shares).cost(self.commissions, every_line, every_layer)[1]

    def idle_layers(self, scale: Floats, shares: Floats) -> list[tuple[float, Mask]]:
        """The cost and the lines of each layer that is bought and never pays. Its lines bear it by premium."""
        idle = []
        for index in np.flatnonzero(~self.inuring.ceding & (shares > 0)).tolist():
            cession = self.cession(scale, shares)
            if cession.mean(cession.recovered(index)) == 0:
                idle.append((float(shares[index] * cession.premiums.amounts[index]), self.inuring.lines[index]))
        return idle

    def linearised(self, scale: Floats, shares: Floats, part: Mask | None = None, *, volumes: bool = True) -> Losses:
        """The net loss near a point, as columns for the lines, the covers, and a constant whose amount is 1.

        It is exact at the point, and for all shares while the mix is held and no share that inures moves. The lines'
        own income is taken to grow in proportion to them. With ``part``, it is the net loss of those lines alone.
        Only Solvency II's measure needs the ``volumes``.
        """
        economics = self.economics
        scale, shares = self._with_some_premium(scale, shares) or (scale, shares)
        part = np.ones(len(scale), dtype=bool) if part is None else part
        if self.nonlinear.any():
            cession = self.cession(scale, shares)
            losses = self._kept(cession, ("linear", part.tobytes()), lambda: self._linear_layers(cession, part))
        else:
            # What each column holds of each line, after quota shares.
            ceding = -(scale * part)[:, None] * ceded_slopes(self.inuring, shares)
            kept = sp.csr_array(sp.diags_array(part * (1 - self.ceded(shares))))
            held = sp.csr_array(sp.hstack([kept, sp.csr_array(_with_constant(ceding, shares))]))
            losses = economics.present_value(self.book.losses).combined(held)
        cost, on_scale, on_share = self._outset(scale, shares, self.commissions, part)
        constant = cost - on_scale @ scale - on_share @ shares
        losses = losses.adjusted(shift=np.concatenate([on_scale - economics.income * part, on_share, [constant]]))
        return replace(losses, volumes=self.volumes(scale, shares).linearised(part) if volumes else None)

    def _with_some_premium(self, scale: Floats, shares: Floats) -> tuple[Floats, Floats] | None:
        """Terms that follow premium have no slope where there is none. If so, a point a hair away that has some."""
        inuring, following = self.inuring, (self.inuring.each("follows_premium") > 0) & (shares > 0)
        if not following.any():
            return None
        none_left = self.premiums(scale, shares).subject <= ROUNDING * self.economics.premium
        if not (without := inuring.lines & following[:, None] & none_left).any():
            return None
        ceding = inuring.first[without.any(axis=1)].any(axis=0) & inuring.ceding
        return np.where(without.any(axis=0), np.maximum(scale, _HAIR), scale), shares * (1 - _HAIR * ceding)

    def _linear_layers(self, cession: Cession, part: Mask) -> Matrix:
        slopes, count = Slopes.of(cession, part), len(part)
        if part.all():
            cession.kept("by premium", lambda: slopes.by_premium)
        lines = slopes.by_line(cession, self.economics.discounted(part.astype(np.float64)), np.ones(count))
        constant = slopes.constant(cession) - slopes.on_share @ cession.shares
        if self._written_out is None or len(constant) * (count + len(self.covers) + 1) > _SMALL:
            return Beside(lines, DenseMatrix(np.vstack([slopes.on_share.T, constant]).T))
        assert isinstance(lines, DenseMatrix)
        return DenseMatrix(np.vstack([lines.cells.T, slopes.on_share.T, constant]).T)

    @property
    def layered(self) -> Mask:
        """The lines under a cover that is not proportional, whether it is bought or not."""
        return np.asarray(self.inuring.lines[self.nonlinear].any(axis=0))

    def spent(self, scale: Floats, shares: Floats) -> float:
        """``spend`` without its gradient."""
        return self.premiums(scale, shares).spend(self.inuring.each("least_commission"))

    def spend(self, scale: Floats, shares: Floats) -> tuple[float, Floats]:
        """What the covers cost at the outset, and its gradient in the scales and then the shares.

        That is the layers' premiums, and the premium ceded less the commission that comes back in any year.
        """
        commissions = self.inuring.each("least_commission")
        every_line = np.ones(len(scale), dtype=bool)
        nearby = self._with_some_premium(scale, shares) or (scale, shares)
        _, on_scale, on_share = self._outset(*nearby, commissions, every_line)
        return self.spent(scale, shares), np.concatenate([on_scale, on_share])

    def passed_on(self, cession: Cession, index: int) -> Floats | float:
        """By year, what a unit more paid for a layer does to the cost of the later covers that are net of it."""
        price, lines = cession.premiums.amounts[index], np.ones(len(self.book.terms))
        if price == 0 or not self.inuring.deducts[cession.shares > 0, index].any():
            return 0.0
        # Its share and its price reach their subject premiums in the same way.
        at_outset = cession.premiums.cost(self.commissions, lines, np.ones(len(self.covers)))[2][index] - price
        by_premium = cession.kept("by premium", lambda: Slopes.of(cession, lines > 0, unbought=False).by_premium)
        later = sum(by_year * on_shares[index] for by_year, on_shares in by_premium)
        return np.asarray((at_outset + later) / price)

    def _outset(self, scale: Floats, shares: Floats, commissions: Floats, part: Mask) -> tuple[float, Floats, Floats]:
        """What the covers cost some lines at the outset, and its slopes."""
        lines = self.inuring.lines
        borne = np.where((lines & part).any(axis=1), 1.0, 0.0)
        split = (borne > 0) & (lines & ~part).any(axis=1) & ~self.inuring.ceding
        for index in np.flatnonzero(split).tolist():
            borne[index] = self.cession(scale, shares).price_split(index) @ part
        cost, on_earned, on_share = self.premiums(scale, shares).cost(commissions, part.astype(np.float64), borne)
        on_scale = on_earned * self.economics.marginal_premium(scale)
        if shares[split].any():
            moves = Slopes.of_price_splits(self.cession(scale, shares), part)
            on_scale, on_share = on_scale + moves[0], on_share + moves[1]
            for price, covered in self.idle_layers(scale, shares):
                premium = self.economics.premium * covered
                if total := premium @ scale:
                    on_scale += price * premium * (part - (premium * part) @ scale / total) / total
        return cost, on_scale, on_share


def _at(cession: Cession, scale: Floats, shares: Floats) -> bool:
    return bool((cession.pieces.scale == scale).all() and (cession.shares == shares).all())


def _with_constant(on_share: Floats, shares: Floats) -> Floats:
    """The covers' columns, and the constant one that cancels them at these shares."""
    return np.column_stack([on_share, -(on_share @ shares)])
