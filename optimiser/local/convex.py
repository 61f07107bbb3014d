"""The cases in which one linear model is exact everywhere, so that the answer can be proven best."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from allocation.core.arrays import Floats, Mask
from allocation.reinsurance.programme import Programme
from optimiser.formulation.model import Model
from optimiser.local.region import Region
from optimiser.problem.limits.bounds import Bound

#: Dividing a volume by a scale leaves a share this far from the end of its range that it is on.
_AT_END = 1e-9


def exact_model(region: Region, bounds: Sequence[Bound]) -> Model | None:
    """None where recoveries are not linear in the choices."""
    programme, scale = region.programme, _held_scales(region, bounds)
    moving, bought = np.isnan(scale), region.split(region.upper)[1] > 0
    on_moving = bought & programme.inuring.lines[:, moving].any(axis=1)
    ceding = on_moving & region.free[region.is_share]
    sloped = moving & (programme.economics.sloped)
    if (
        region.inuring.any()
        or not all(_linear_in_volume(programme, index, bought, bounds) for index in np.flatnonzero(on_moving).tolist())
        or (ceding & (programme.inuring.each("price") > 0)).any()
        or programme.inuring.lines[bought][:, sloped].any()
        or (ceding & (region.integer[region.is_share] | (programme.inuring.lines.sum(axis=1) > 1))).any()
    ):
        return None
    shares = np.where(ceding, 0.0, region.split(region.lower)[1])
    model = region.model(np.concatenate([np.nan_to_num(scale, nan=1.0), shares]))
    line_of = {
        len(scale) + index: int(programme.inuring.lines[index].argmax()) for index in np.flatnonzero(ceding).tolist()
    }
    return _by_volume(model, line_of) if line_of else model


def _linear_in_volume(programme: Programme, index: int, bought: Mask, bounds: Sequence[Bound]) -> bool:
    """How a layer's price is split between its lines moves with the mix, so nothing may count just part of it."""
    inuring = programme.inuring
    treaty, lines = inuring.treaties[index], inuring.lines[index]
    parts = [bound.kind.chosen for bound in bounds if bound.kind.on_covers and bound.kind.chosen is not None]
    parts = [part for part in parts if (part & lines).any()]
    if treaty.price:
        parts += list(inuring.lines[bought & inuring.first[:, index]])
    return treaty.scales_with_volume and (treaty.cedes_premium or all(part[lines].all() for part in parts))


def _held_scales(region: Region, bounds: Sequence[Bound]) -> Floats:
    """Each line's scale if the limits leave it only one, and otherwise NaN."""
    least, most = region.split(region.lower)[0], region.split(region.upper)[0]
    for bound in bounds:
        if (line := bound.kind.scaled_line) is not None:
            for sign, level in bound.sides():
                ends, tighter = (most, min) if sign > 0 else (least, max)
                ends[line] = tighter(ends[line], 1 + level)
    return np.where(least >= most, least, np.nan)


def _by_volume(model: Model, line_of: dict[int, int]) -> Model:
    """A proportional cover of one line is linear in the volume ceded, which is its share times the line's scale.

    ``line_of`` gives the line for each such column. The model must be about a scale of 1 and a share of 0.
    """
    columns, lines = np.array(list(line_of)), np.array(list(line_of.values()))
    least, most, rows = model.lower[columns], model.upper[columns], model.rows.copy()
    for row in rows:
        if (ceded := np.flatnonzero(row[columns])).size:
            # The other covers in this overlap are fixed, and the room that they leave grows with the line.
            others = row[:-1] @ model.start
            kept = row[columns]
            room, row[:] = row[-1] - others, 0
            row[columns], row[lines[ceded[0]]] = kept, -room
    ends = np.zeros((2, len(columns), rows.shape[1]))
    each = np.arange(len(columns))
    ends[0, each, columns], ends[0, each, lines] = -1, least
    ends[1, each, columns], ends[1, each, lines] = 1, -most
    lower, upper = model.lower.copy(), model.upper.copy()
    lower[columns], upper[columns] = 0, np.inf

    def decode(amounts: Floats) -> tuple[Floats, Floats]:
        shares = np.divide(amounts[columns], amounts[lines], out=least.copy(), where=amounts[lines] > 0)
        amounts = amounts.copy()
        amounts[columns] = np.where(shares > most - _AT_END, most, np.where(shares < least + _AT_END, least, shares))
        return model.decode(amounts)

    return replace(model, lower=lower, upper=upper, rows=np.vstack([rows, *ends]), decode=decode)
