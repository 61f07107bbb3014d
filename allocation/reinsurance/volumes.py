"""Solvency II's premium volumes net of covers, and the segments that have a layer in place.

Source: Commission Delegated Regulation (EU) 2015/35, Article 116(5).
"""

from dataclasses import replace

import numpy as np

from allocation.core.arrays import Floats, Mask
from allocation.lines import Lines
from allocation.reinsurance.appraisal import ROUNDING
from allocation.reinsurance.inuring import InuringOrder
from allocation.scenarios.losses import Volumes


class NetVolumes:
    """Each line's premium at a mix, less the premium that it pays to covers before commission.

    A layer's rate falls on each line's own subject premium. A fixed price is shared by today's premiums, and not by
    the mix's, so that the volumes stay linear in the scales. A layer on reserves or assets is left out: its price is
    no part of a premium that is earned.
    """

    def __init__(self, terms: Lines, gross: Volumes, inuring: InuringOrder, scale: Floats, shares: Floats) -> None:
        self.gross, self.inuring, self.scale, self.shares = gross, inuring, scale, shares
        self._premium, self._segments = terms.premium, terms.segments
        self._counted = ~inuring.lines[:, ~terms.underwriting].any(axis=1) | inuring.ceding
        self._rate = inuring.each("rate") * self._counted
        self._weights = _price_weights(terms, inuring.lines) * self._counted[:, None]
        # A layer on a new line alone is no cover for the business that its segment has today.
        has_business = self._segments.T @ (self._segments @ (terms.premium * terms.today)) > 0
        layers = self._counted & ~inuring.ceding
        self._protects = inuring.lines & layers[:, None] & ~(terms.new & has_business)

        self._paid, self._at_minimum = np.zeros(inuring.lines.shape), np.zeros(len(shares), dtype=bool)
        for index in inuring.order:
            treaty, earlier, rate = inuring.treaties[index], inuring.deducts[index], self._rate[index]
            subject = inuring.taken[index] * (terms.premium * scale - shares[earlier] @ self._paid[earlier])
            rated = rate * subject.sum()
            self._at_minimum[index] = treaty.minimum > 0 and treaty.price + rated < treaty.minimum * (1 - ROUNDING)
            fixed = treaty.minimum - rated if self._at_minimum[index] else treaty.price
            self._paid[index] = rate * subject + fixed * self._weights[index]
        self.by_line: Floats = terms.premium * scale - shares @ self._paid

    @property
    def at_mix(self) -> Volumes:
        """A column a line, to be read at amounts of all ones."""
        protected = self._protects[self.shares > 0].any(axis=0)
        return replace(self.gross, premium=self._segments * self.by_line, layers=self._segments * protected)

    @property
    def moves(self) -> Volumes:
        """A column a line: its scale times the slope of each segment's volume in that scale."""
        every_line = np.ones(len(self.scale), dtype=bool)
        return replace(self.gross, premium=self._slopes(every_line)[0] * self.scale)

    def linearised(self, part: Mask) -> Volumes:
        """The volumes of some lines near this mix, as columns for the lines, the covers and a constant."""
        on_scale, on_share = self._slopes(part)
        constant = self._segments @ (self.by_line * part) - on_scale @ self.scale - on_share @ self.shares
        # What is left of terms that cancel is rounding, which would only trouble a solver.
        constant[np.abs(constant) <= ROUNDING * (self._segments @ (self._premium * self.scale))] = 0.0
        layers = (self._segments @ (self._protects & part).T > 0).astype(np.float64)
        return replace(
            self.gross.only(part).widened(len(self.shares) + 1),
            premium=np.column_stack([on_scale, on_share, constant]),
            layers=np.column_stack([np.zeros(on_scale.shape), layers, np.zeros(len(layers))]),
        )

    def _slopes(self, part: Mask) -> tuple[Floats, Floats]:
        """How the volume that some lines have in each segment moves with the scales, and with the shares."""
        inuring, on_scale = self.inuring, self._segments * part
        used = np.flatnonzero(on_scale.any(axis=1))
        members, on_share = on_scale[used], np.zeros((len(on_scale), len(self.shares)))
        # The slopes in what each cover leaves of the premium, for the covers that are net of others.
        on_left: dict[int, Floats] = {}
        for index in reversed(inuring.order if used.size else ()):
            on_spent = -members - sum(slope for later, slope in on_left.items() if inuring.deducts[later, index])
            on_share[used, index] = on_spent @ self._paid[index]
            if self._at_minimum[index]:
                on_spent = on_spent - (on_spent @ self._weights[index])[:, None]
            through = self.shares[index] * self._rate[index] * on_spent * inuring.taken[index]
            on_scale[used] += through
            if inuring.deducts[index].any():
                on_left[index] = through
        return on_scale * self._premium, on_share


def _price_weights(terms: Lines, lines: Mask) -> Floats:
    """A row a cover: its lines' parts of their premium today, or of their modelled premium if all are new."""
    today, modelled = lines * terms.premium * terms.today, lines * terms.premium
    premium = np.where(today.any(axis=1, keepdims=True), today, modelled)
    totals = premium.sum(axis=1, keepdims=True)
    return np.asarray(np.divide(premium, totals, out=np.zeros(premium.shape), where=totals > 0))
