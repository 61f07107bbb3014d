"""Where the local search starts from. Every start keeps the covers within 100% of any loss."""

from collections.abc import Iterator

import numpy as np

from allocation.core.arrays import Floats
from allocation.reinsurance.programme import OVERLAP_SLACK
from optimiser.local.region import Region

#: How many covers are each tried the other way from the best point.
_MOST_SWITCHES = 8
_FEW_CHOICES = 5


def towards(region: Region, wanted: Floats, first: int = 0) -> Floats:
    """The wanted point, with each share in turn raised from its least as far as the others leave room."""
    point = np.where(region.is_share, region.lower, np.clip(wanted, region.lower, region.upper))
    for column in sorted(np.flatnonzero(region.is_share & region.free).tolist(), key=lambda each: each != first):
        index, shares = column - int((~region.is_share).sum()), region.split(point)[1]
        rows = [overlap.row(shares) for overlap in region.programme.overlaps if index in overlap.members]
        room = min([1.0, *((most - row @ shares) / row[index] for row, most in rows if row[index] > 0)])
        share = min(wanted[column], region.upper[column], point[column] + room)
        if region.integer[column]:
            share = region.upper[column] * (share >= region.upper[column] - OVERLAP_SLACK)
        point[column] = max(share, point[column])
    return point


def today(region: Region) -> Floats:
    """Today's mix, with the covers as near to their placing as their ranges allow."""
    return towards(region, np.concatenate([region.studies[0].today.scales, region.programme.placed]))


def away_from(region: Region, point: Floats) -> Floats:
    """Half way from the point to today's plan, with the same all-or-nothing covers."""
    return towards(region, np.where(region.integer, point, (point + today(region)) / 2))


def moved(region: Region, point: Floats, spread: float, rng: np.random.Generator) -> Floats:
    """The point moved at random, with the same all-or-nothing covers."""
    step = spread * np.maximum(point, 1.0) * rng.standard_normal(len(point))
    return towards(region, np.where(region.integer, point, point + step))


def one_choice_at_a_time(region: Region) -> Iterator[tuple[Floats, Region]]:
    """The mix alone under the covers as placed, and under the least cover; and the covers alone on today's mix."""
    start = today(region)
    if region.free[~region.is_share].any() and region.free[region.is_share].any():
        yield start, region.holding(~region.is_share, start)
        for point in np.unique([start, np.where(region.is_share, region.lower, start)], axis=0)[::-1]:
            yield point, region.holding(region.is_share, point)


def far_starts(region: Region) -> Iterator[Floats]:
    """Today; the least cover; and the most, with the protected lines as they are, much larger and much smaller.

    Where the choices are few, also each cover bought by itself, and each line nearly shut.
    """
    protected, start = region.programme.inuring.lines.any(axis=0), today(region)
    starts = [start, np.where(region.is_share, region.lower, start)]
    for factor in (1.0, 2.0, 0.4):
        scale = np.where(protected, factor, 1 / factor)
        starts.append(towards(region, np.concatenate([scale, region.split(region.upper)[1]])))
    if region.free.sum() <= _FEW_CHOICES:
        most = np.where(region.is_share, region.upper, start)
        for this in np.eye(len(start), dtype=bool)[region.free]:
            alone = np.where(region.is_share & ~this, region.lower, most)
            starts.append(towards(region, alone if region.is_share[this].any() else np.where(this, 0.2, most)))
    yield from np.unique(starts, axis=0)


def switches(region: Region, point: Floats) -> Iterator[tuple[Floats, Region]]:
    """The point with one cover held the other way, for those whose small moves say little about large ones."""
    for column in np.flatnonzero(region.integer | region.inuring)[:_MOST_SWITCHES].tolist():
        this = np.arange(len(point)) == column
        bought = 2 * point[column] > region.lower[column] + region.upper[column]
        start = towards(region, np.where(this, region.lower if bought else region.upper, point), first=column)
        yield start, region.holding(this, start)
