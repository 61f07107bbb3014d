"""A programme as bought for one mix: its account, where each cover sits, and what is kept of one event."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from allocation.core.arrays import Floats
from allocation.core.records import records
from allocation.reinsurance.account import Account
from allocation.reinsurance.appraisal import ROUNDING
from allocation.reinsurance.programme import Programme
from allocation.reinsurance.towers import Tower
from allocation.reinsurance.treaties.layers import Layer, OccurrenceXL
from allocation.reinsurance.treaties.proportional import Surplus

#: A smaller share is the solver's noise, and sets no attachment.
LEAST_SHARE = 1e-6


@dataclass(frozen=True, eq=False)
class Placement:
    """The covers at their shares on one mix. Amounts are in money.

    Attributes
    ----------
    account : pandas.DataFrame
        The year's expected amounts, in the rows ``gross``, ``ceded`` and ``net``. Income is positive and outgo
        negative: ``premium``, ``reinstatement_premium``, ``commission``, ``expenses``, ``losses`` (undiscounted) and
        ``discounting`` add up to ``profit``. The net profit is the mix's own.
    by_cover : pandas.DataFrame
        The same columns, with a row for each cover that is bought. They add up to the ``ceded`` row.
    covers : pandas.DataFrame
        One row for each cover: its ``share``, and at 100% its ``subject_premium``, its ``premium`` at the outset before
        commission, and its ``attachment`` and ``limit``. Those two are in money even if written as loss ratios, are
        sums insured for a surplus, and are NaN for a quota share.
    event_retention : pandas.DataFrame
        A row for each tower of occurrence layers, for the year's first event, net of the covers that inure to the
        tower. It ``attaches`` and ``runs_out`` at those losses, by when it has ``recovered`` so much and the insurer
        has ``kept`` the rest. All are NaN if none of it would pay. With no limit it runs out at ``inf``, and the last
        two are NaN. ``gross_attaches`` and ``gross_runs_out`` are the gross events at which those points are reached.
        They are NaN where that depends on how the event falls, as when a per-risk layer inures.
    """

    account: pd.DataFrame
    by_cover: pd.DataFrame
    covers: pd.DataFrame
    event_retention: pd.DataFrame

    @classmethod
    def of(cls, programme: Programme, scale: Floats, shares: Floats, towers: Mapping[str, Tower]) -> Self:
        account = Account(programme, scale, shares)
        retention = _event_retention(programme, shares, towers)
        return cls(account.totals, account.by_cover, _covers(programme, scale, shares), retention)

    def to_dict(self) -> dict[str, Any]:
        return {name: records(table) for name, table in vars(self).items()}


def _covers(programme: Programme, scale: Floats, shares: Floats) -> pd.DataFrame:
    premiums, rows = programme.premiums(scale, shares), []
    for index, treaty in enumerate(programme.inuring.treaties):
        premium = premiums.of(index)
        band = treaty.band.at(premium.subject) if isinstance(treaty, Layer | Surplus) else None
        edges = (np.nan, np.nan) if band is None else (band.threshold, band.width)
        rows.append([shares[index], premium.subject, premium.amount, *edges])
    columns = ["share", "subject_premium", "premium", "attachment", "limit"]
    return pd.DataFrame(rows, index=pd.Index(programme.names, name="cover"), columns=columns, dtype=float)


def _event_retention(programme: Programme, shares: Floats, towers: Mapping[str, Tower]) -> pd.DataFrame:
    layers = {
        treaty.name: (treaty, share)
        for treaty, share in zip(programme.inuring.treaties, shares.tolist(), strict=True)
        if isinstance(treaty, OccurrenceXL)
    }
    rows = {}
    for name, tower in towers.items():
        if tower.covers[0] in layers:
            attaches, runs_out, recovered, kept = _first_event([layers[cover] for cover in tower.covers])
            reaching = _reaching(programme, shares, programme.names.index(tower.covers[0]))
            rows[name] = [attaches, runs_out, recovered, kept, attaches / reaching, runs_out / reaching]
    columns = ["attaches", "runs_out", "recovered", "kept", "gross_attaches", "gross_runs_out"]
    return pd.DataFrame(list(rows.values()), index=pd.Index(rows, name="tower"), columns=columns, dtype=float)


def _reaching(programme: Programme, shares: Floats, index: int) -> float:
    """The part of a gross event that reaches a layer. It is NaN unless it is the same for every event, and some."""
    inuring = programme.inuring
    first = inuring.first[index] & (shares > LEAST_SHARE)
    if not inuring.mixed_perils:
        first &= (inuring.perils & inuring.perils[index]).any(axis=1)
    if programme.nonlinear[first].any():
        return np.nan
    left = 1 - programme.ceded(shares * first)[inuring.lines[index]]
    return float(left[0]) if left[0] > LEAST_SHARE and np.ptp(left) <= ROUNDING else np.nan


def _first_event(layers: list[tuple[OccurrenceXL, float]]) -> list[float]:
    """The year's first event must also get through any aggregate deductible, so a back-up layer pays none of it."""
    starts, ends, recovered = [], [], 0.0
    for layer, share in layers:
        most = min(layer.band.width - layer.deductible, layer.annual_limit)
        if share > LEAST_SHARE and most > 0:
            franchise, foot = layer.shaped_by.get("franchise") or 0.0, layer.band.threshold + layer.deductible
            starts.append(max(foot, franchise))
            ends.append(max(foot + most, franchise))
            recovered += share * most
    if not starts:
        return [np.nan] * 4
    if np.isinf(top := max(ends)):
        return [min(starts), top, np.nan, np.nan]
    return [min(starts), top, recovered, top - recovered]
