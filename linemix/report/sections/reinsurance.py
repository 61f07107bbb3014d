"""The tables that a reinsurance buyer reads."""

import math
from collections.abc import Callable, Container, Iterator
from typing import TypeVar

from allocation.core.wording import listing, percent
from allocation.measures import parse_measure
from allocation.scenarios.events import UNNAMED
from linemix.report.curves import Curves, shown
from linemix.report.document import Appraisal, Cover, Document, Layer, ReturnPeriod
from linemix.report.margins import rate_name
from linemix.report.sections.section import Figure, Section
from linemix.report.table import PAGE, WORKBOOK, Column, Row, Table, Value

T = TypeVar("T")
#: Columns, each with the way to read its figure.
Fields = dict[Column, Callable[[T], Value]]
_VALUE: Fields[Appraisal] = {
    Column("Price", "money"): lambda each: each.price,
    Column("Rate on line", "percent", PAGE): lambda each: each.rate_on_line,
    Column("Expected recovery", "money", PAGE): lambda each: each.expected_recovery,
    Column("Net cost", "money"): lambda each: each.net_cost,
    Column("Risk relief", "money"): lambda each: each.risk_relief,
    Column("Implied cost of capital", "percent"): lambda each: each.implied_cost_of_capital,
}
_CHANCES: Fields[Appraisal] = {
    Column("Chance of attaching", "chance"): lambda each: each.chance_of_attaching,
    Column("Chance of exhausting", "chance"): lambda each: each.chance_of_exhausting,
    Column("Chance of running out", "chance", PAGE): lambda each: each.chance_of_running_out,
}
_BASES: Fields[ReturnPeriod] = {
    Column("year", "money"): lambda period: period.aep,
    Column("event", "money"): lambda period: period.oep,
    Column("year, TVaR", "money", WORKBOOK): lambda period: period.aep_tvar,
    Column("event, TVaR", "money", WORKBOOK): lambda period: period.oep_tvar,
}
_UNDISCOUNTED = "Losses are undiscounted, after recoveries and before the covers' cost."
_EVENT_IS_BEFORE = (
    "The year is net of every cover. The event is before aggregate covers and stop losses, so it can be the larger."
)


class Reinsurance(Section):
    title = "Reinsurance"
    commands = ("reinsure", "run")

    def applies(self) -> bool:
        return bool(self.document.covers or self.document.sweeps)

    def figures(self) -> Iterator[Figure]:
        yield Figure("covers", "The covers, by what their relief costs")
        yield Figure("aep", "The year's loss, gross and net")
        yield Figure("oep", "The year's largest event, gross and net")
        yield Figure("cat_aep", "Catastrophes alone: the year's total, gross and net")
        if _other_events_count(self.document):
            yield Figure("cat_oep", "Catastrophes alone: the year's largest, gross and net")

    def tables(self) -> Iterator[Table]:
        yield values(self.document)
        if self.view != "run":
            yield terms(self.document)
            yield sweeps(self.document, most={"reinsure": 3, "page": 5}.get(self.view))
            yield return_periods(self.document)
            yield catastrophes(self.document)


def _other_events_count(document: Document) -> bool:
    """Whether the largest catastrophe is any different from the largest event."""
    every, alone = (
        [row.oep for rows in curves.values() for row in rows]
        for curves in (document.return_periods, document.catastrophe_periods)
    )
    return every != alone


def _cost(cover: Appraisal) -> float:
    return math.inf if cover.implied_cost_of_capital is None else cover.implied_cost_of_capital


def _by_cover(document: Document, name: str, title: str, fields: Fields[Cover], notes: list[str]) -> Table:
    """The covers, from the cheapest relief to the dearest."""
    ranked = sorted(document.covers.items(), key=lambda item: _cost(item[1]))
    rows = [Row([label, *(read(cover) for read in fields.values())]) for label, cover in ranked]
    return Table(name, title, [Column("Cover"), *fields], rows, notes)


def values(document: Document) -> Table:
    fields: Fields[Cover] = {
        Column("Verdict"): lambda cover: cover.verdict,
        **_VALUE,
        Column("Share today", "percent"): lambda cover: cover.current_share,
        Column("Best share", "percent"): lambda cover: cover.optimum_share,
    }
    rate = document.current.rate
    name = rate_name(document, document.current)
    test = f" It is worth buying if that is under the {name} of {percent(rate)}." if rate is not None else ""
    notes = [
        "Each cover is valued at 100% against none, on today's mix, with the others as placed. The net cost is the "
        f"expected profit given up, and the implied cost of capital is that over the risk relieved.{test} The best "
        "shares weigh all the covers and the limits together, so they can differ from the verdicts.",
    ]
    if any(tower.net_of for tower in document.towers.values()):
        notes.append("Both count what a cover does to the recoveries and premiums of the covers that are net of it.")
    if parse_measure(document.plan.risk).needs_capital:
        notes.append(
            "Here the relief is in standard deviation, so the implied cost is for each unit of that, not of capital."
        )
    return _by_cover(document, "Covers", "What each cover is worth", fields, notes)


def terms(document: Document) -> Table:
    fields: Fields[Cover] = {
        Column("Kind", medium=WORKBOOK): lambda cover: cover.kind,
        Column("Price", "money", PAGE): lambda cover: cover.price,
        Column("Break-even price", "money"): lambda cover: cover.break_even_price,
        Column("Break-even commission", "percent"): lambda cover: cover.break_even_commission,
        Column("Rate on line", "percent"): lambda cover: cover.rate_on_line,
        Column("Subject premium", "money", WORKBOOK): lambda cover: cover.subject_premium,
        Column("Rate on subject premium", "chance", PAGE): lambda cover: cover.rate,
        Column("Expected recovery", "money"): lambda cover: cover.expected_recovery,
        Column("Expected commission", "money", WORKBOOK): lambda cover: cover.expected_commission,
        Column("Expected reinstatement premium", "money", WORKBOOK): lambda cover: cover.expected_reinstatement_premium,
        Column("Covariance value", "money"): lambda cover: cover.covariance_value,
        **_CHANCES,
    }
    note = (
        "A cover is worth buying up to its break-even price, or down to its break-even commission. For a quota "
        "share or a surplus, the price is the ceded premium less commission, and commission is the amount expected, "
        "with any slide and profit commission. The covariance value is a second opinion on the price: the expected "
        "recovery, plus the worth of the volatility that the cover removes. Chances are for one year."
    )
    return _by_cover(document, "Cover terms", "Break-even terms and chances", fields, [note])


def by_period(
    document: Document, curves: Curves, bases: Fields[ReturnPeriod], periods: Container[float] | None = None
) -> tuple[list[Column], list[Row], str]:
    """Gross and net at each return period, or at some, and a note on the mixes that they are on."""
    labels, note = shown(document, curves)
    columns = [basis._replace(heading=f"{label}: {basis.heading}") for basis in bases for label in labels.values()]
    rows = [
        Row([round(period.return_period), *(read(curves[curve][place]) for read in bases.values() for curve in labels)])
        for place, period in enumerate(curves.get("gross", []))
        if periods is None or period.return_period in periods
    ]
    return [Column("One year in", "count"), *columns], rows, note


def _on_aggregates(document: Document) -> list[str]:
    bought = (cover for cover in document.covers.values() if cover.current_share or cover.optimum_share)
    return [_EVENT_IS_BEFORE] if any(cover.kind == "aggregate_xl" for cover in bought) else []


def return_periods(document: Document) -> Table:
    columns, rows, mixes = by_period(document, document.return_periods, _BASES)
    notes = [_UNDISCOUNTED]
    if rows and document.return_periods["gross"][0].oep is not None:
        notes.append("'Year' is the year's total (AEP), and 'event' its largest event (OEP).")
        notes += _on_aggregates(document)
    return Table("Return periods", "Gross against net", columns, rows, [*notes, mixes])


def catastrophes(document: Document) -> Table:
    columns, rows, mixes = by_period(document, document.catastrophe_periods, _BASES)
    perils = document.catastrophe_perils
    which = "Every event counts" if perils == [UNNAMED] else f"Only {listing(perils, most=12)} events count"
    notes = [f"{which}, and attritional losses do not.", _UNDISCOUNTED, *_on_aggregates(document), mixes]
    return Table("Catastrophes", "Catastrophes alone, gross against net", columns, rows, notes)


def sweeps(document: Document, most: int | None = None) -> Table:
    """Each sweep's layers, or only the ``most`` that gain most."""
    fields: Fields[Layer] = {
        Column("Limit", "money"): lambda layer: layer.limit or "unlimited",
        Column("Attaches at", "money"): lambda layer: layer.attachment,
        **_VALUE,
        Column("Gain", "money"): lambda layer: layer.gain,
        **{column._replace(medium=WORKBOOK): read for column, read in _CHANCES.items()},
    }
    rows, notes = [], []
    for name, sweep in document.sweeps.items():
        best = sorted(sweep.layers, key=lambda layer: (-(layer.gain or 0.0), _cost(layer)))
        layers = sweep.layers if most is None else best[:most]
        rows += [Row([name, *(read(layer) for read in fields.values())]) for layer in layers]
        notes.append(f"{sweep.advice} {sweep.rule}")
    notes.append("The gain is the cost of the risk relieved, less the net cost.")
    return Table("Sweeps", "Where to attach", [Column("Sweep"), *fields], rows, notes)
