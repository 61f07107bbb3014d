"""Run a sweep: value one layer at each attachment and limit, on today's mix."""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from allocation.core.arrays import Floats
from allocation.core.counts import check_count
from allocation.core.errors import InputError
from allocation.core.progress import steps
from allocation.core.wording import figure, money, percent, quoted, suggestion
from allocation.measures.base import ScenarioMeasure
from allocation.measures.spread import SD
from allocation.reinsurance.appraisal import CostOfRisk, fall, implied_cost_of_capital, rate_on_line
from allocation.reinsurance.programme import Programme
from allocation.reinsurance.sweep import Sweep
from allocation.reinsurance.treaties.layers import Layer
from allocation.scenarios.losses import mean_of


@dataclass(frozen=True, eq=False)
class SweepResult:
    """What a sweep found.

    Attributes
    ----------
    name : str
        The sweep's name.
    rule : str
        The pricing rule, as a sentence.
    layers : pandas.DataFrame
        A row for each attachment and limit. ``gain`` is the cost of the risk relieved less the net cost, and the other
        figures are as on a ``CoverValue``.
    best : pandas.Series or None
        The row that gains most, or None if none gains. With no cost of capital or hurdle, the row with the least
        implied cost of capital.
    advice : str
        Where to attach, as a sentence.
    in_place_of : tuple of str
        The placed covers that overlap the sweep's range, and so are left out for all its layers.
    warnings : tuple of str
        What a reader of the figures should know, as sentences.
    """

    name: str
    rule: str
    layers: pd.DataFrame
    in_place_of: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def best(self) -> "pd.Series[float] | None":
        """The layer that gains most, if any gains. With no rate, the one with the least implied cost of capital."""
        gain, implied = self.layers["gain"], self.layers["implied_cost_of_capital"]
        if gain.notna().any():
            return self.layers.iloc[int(gain.argmax())] if gain.max() > 0 else None
        return self.layers.iloc[int(implied.argmin())] if implied.notna().any() else None

    @property
    def advice(self) -> str:
        """Where to attach, as a sentence."""
        best = self.best
        if best is None:
            return f"No layer of the sweep '{self.name}' is worth its price."
        merit = "has the least implied cost of capital" if pd.isna(best["gain"]) else f"gains {money(best['gain'])}"
        edge = any(
            self.layers[term].nunique() > 2 and best[term] in (self.layers[term].min(), self.layers[term].max())
            for term in ("attachment", "limit")
        )
        wider = " It is on the edge of the sweep, so a wider one may do better." if edge else ""
        if self.in_place_of:
            wider += f" It stands in place of {quoted(self.in_place_of, most=12)}."
        return (
            f"The best layer of the sweep '{self.name}' is {figure(best['limit'])} xs {figure(best['attachment'])}, "
            f"which {merit} at a price of {money(best['price'])}.{wider}"
        )

    def _repr_html_(self) -> str:
        return self.layers.to_html(index=False)


def check_sweeps(programme: Programme, sweeps: Sequence[Sweep]) -> None:
    """Sweeps are run last, so whatever is wrong with them is looked for before the solving starts."""
    check_count("layers in the sweeps", sum(sweep.count for sweep in sweeps))
    names = Counter([*programme.names, *(sweep.name for sweep in sweeps)])
    for sweep in sweeps:
        if names[sweep.name] > 1:
            raise InputError(f"The sweep '{sweep.name}' has the name of a cover or of another sweep. Give it its own.")
        _with_span(programme, sweep)


def _with_span(programme: Programme, sweep: Sweep) -> Programme:
    """One layer that spans the sweep finds every placed cover in its way, so all its layers start from one book."""
    span = sweep.layer(sweep.attachments[0], sweep.attachments[-1] - sweep.attachments[0] + sweep.limits[-1])
    if unknown := [name for name in sweep.inures_to if name not in programme.names]:
        raise InputError(
            f"The sweep '{sweep.name}' lists '{unknown[0]}' under inures_to, which is not a cover. "
            f"{suggestion(unknown[0], programme.names)}",
            column="inures_to",
        )
    covers = [
        replace(cover, inuring=(*cover.inuring, sweep.name)) if cover.name in sweep.inures_to else cover
        for cover in programme.covers
    ]
    return Programme(programme.book, [*covers, span])


def run_sweep(programme: Programme, sweep: Sweep, cost_of_risk: CostOfRisk) -> SweepResult:
    programme, index = _with_span(programme, sweep), len(programme.covers)
    book, measure = programme.book, cost_of_risk.measure
    scale, shares, probability = book.terms.today, programme.making_room(index), book.losses.probability
    net, ones = programme.net_book(scale, shares).net, np.ones(len(scale))
    totals, cession = net.totals(ones), programme.cession(scale, shares)
    recovery, pieces = cession.recovery(index), cession.pieces
    presented = cession.presented(index).only(recovery.payments.pieces)
    discounted = (recovery.left * recovery.of(pieces.by_cell(book.terms.economics.discounted(scale)))).sum(axis=0)

    def risk(totals: Floats, covers: Programme, bought: Floats) -> float:
        if isinstance(measure, ScenarioMeasure):
            return measure.of(totals, probability)
        return measure.value(replace(net, volumes=covers.volumes(scale, bought).at_mix), ones)

    rows, risk_before, below, whole = [], risk(totals, programme, shares), _Priced(), np.append(shares[:-1], 1.0)
    for attachment, limit in steps(f"Sweeping {sweep.name}", list(product(sweep.attachments, sweep.limits))):
        layer = sweep.layer(attachment, limit).treaty
        assert isinstance(layer, Layer)
        payments = layer.recover(presented, 0.0)
        recovered = payments.recovered
        again, mean = layer.additional(recovered, 1.0).amount, mean_of(recovered, probability)
        by_rule = sweep.price(limit, mean, SD().of(recovered, probability), mean_of(again, probability))
        below = _Priced() if limit == sweep.limits[0] else below
        below = below.widened(limit, by_rule, sweep.min_slice_rate_on_line)
        price = below.price
        with_layer = programme.with_treaties({index: layer.priced(price)})
        if sweep.inures_to:
            change = with_layer.net_book(scale, whole).net.totals(ones) - totals
        else:
            paid = payments.rate * discounted[payments.pieces]
            change = price * (1 + again) - np.bincount(payments.year, paid, pieces.years)
        net_cost, relief = mean_of(change, probability), fall(risk_before, risk(totals + change, with_layer, whole))
        rows.append(
            {
                "attachment": attachment,
                "limit": limit,
                "price": price,
                "rate_on_line": rate_on_line(price, limit),
                "expected_recovery": mean,
                "net_cost": net_cost,
                "risk_relief": relief,
                "implied_cost_of_capital": implied_cost_of_capital(net_cost, relief),
                "gain": cost_of_risk.gain(net_cost, relief),
                **layer.chances(payments, 0.0, probability),
            }
        )
    layers = pd.DataFrame(rows, dtype=np.float64)
    warnings = (*_later_covers_dropped(programme, sweep), *_cheap_slices(sweep, layers))
    return SweepResult(sweep.name, sweep.rule, layers, programme.displaced(index), warnings)


def _later_covers_dropped(programme: Programme, sweep: Sweep) -> tuple[str, ...]:
    """Covers that are net of the layers which a sweep replaces were most likely meant to be net of the sweep too."""
    displaced, covers = programme.rivals[-1] & (programme.placed > 0), programme.covers
    alike = np.array([cover.kind == sweep.kind for cover in covers])
    later = displaced & ~alike & programme.inuring.first[:, displaced & alike].any(axis=1)
    if not later.any():
        return ()
    names = [covers[index].name for index in np.flatnonzero(later)]
    return (
        f"The sweep '{sweep.name}' is valued without {quoted(names)}, which recover after the layers that "
        f"it replaces. That overstates its relief, and may change the best layer. To keep them, give it inures_to = "
        f"{json.dumps(names, ensure_ascii=False)}.",
    )


class _Priced(NamedTuple):
    """A layer's limit, what the rule alone charges for it, and its price."""

    limit: float = 0.0
    by_rule: float = 0.0
    price: float = 0.0

    def widened(self, limit: float, by_rule: float, least: float | None) -> "_Priced":
        """The next wider layer, whose added slice costs at least this rate on line."""
        if not least:
            return _Priced(limit, by_rule, by_rule)
        return _Priced(limit, by_rule, self.price + max(by_rule - self.by_rule, least * (limit - self.limit)))


def _cheap_slices(sweep: Sweep, layers: pd.DataFrame) -> tuple[str, ...]:
    """A minimum on the whole limit is met by the price of its lowest part, and the rest can then come almost free."""
    if not sweep.min_rate_on_line or sweep.min_slice_rate_on_line is not None or len(sweep.limits) < 2:
        return ()
    added = layers.groupby("attachment")[["limit", "price"]].diff()
    rates = added["price"] / added["limit"]
    if rates.min() >= sweep.min_rate_on_line * (1 - 1e-9):
        return ()
    worst = int(rates.argmin())
    layer, width = layers.iloc[worst], added["limit"].iloc[worst]
    return (
        f"The sweep '{sweep.name}' prices the top {money(width)} of {figure(layer['limit'])} xs "
        f"{figure(layer['attachment'])} at {percent(round(rates.min(), 9))} on line, under its min_rate_on_line of "
        f"{percent(sweep.min_rate_on_line)}, so large layers look too cheap. Give min_slice_rate_on_line in its place.",
    )
