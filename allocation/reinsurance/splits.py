"""How a cover's costs fall on some of its lines, and how that moves."""

from typing import NamedTuple

import numpy as np

from allocation.core.arrays import Floats, Mask
from allocation.reinsurance.cession import Cession


class Borne(NamedTuple):
    """By year, at 100%: an amount, and its slopes in all recoveries, the premium and those lines' recoveries."""

    amount: Floats
    on_recovered: Floats
    on_premium: Floats
    on_own: Floats | None = None


def additional(cession: Cession, index: int, part: Mask) -> Borne:
    """The part's share of a cover's additional premiums."""
    treaty, lines = cession.inuring.treaties[index], cession.inuring.lines[index]
    if not (treaty.premium_clauses and (lines & part).any()):
        return _nothing(cession)
    amount, on_recovered, on_premium = cession.additional(index)
    if part[lines].all():
        return Borne(amount, on_recovered, on_premium)
    recovered = cession.recovered(index)
    recovered = np.where(recovered != 0, recovered, 1)
    own, per_recovery = _own(cession, index, part) / recovered, amount / recovered
    return Borne(amount * own, (on_recovered - per_recovery) * own, on_premium * own, per_recovery)


def price_shift(cession: Cession, index: int, part: Mask) -> Borne:
    """An amount whose mean is 0 here, and moves as the part's share of a layer's price does at a constant price."""
    lines = cession.inuring.lines[index]
    if cession.inuring.ceding[index] or part[lines].all() or not part[lines].any():
        return _nothing(cession)
    recovered = cession.recovered(index)
    if (expected := cession.mean(recovered)) <= 0:
        return _nothing(cession)
    per_recovery = np.full(len(recovered), cession.premiums.amounts[index] / expected)
    split = float(cession.price_split(index) @ part)
    amount = per_recovery * (_own(cession, index, part) - split * recovered)
    return Borne(amount, -split * per_recovery, np.zeros(len(recovered)), per_recovery)


def _own(cession: Cession, index: int, part: Mask) -> Floats:
    recovery = cession.recovery(index)
    return cession.yearly(recovery, recovery.of(cession.pieces.by_cell(cession.pieces.scale * part)))


def _nothing(cession: Cession) -> Borne:
    none = np.zeros(cession.pieces.years)
    return Borne(none, none, none)
