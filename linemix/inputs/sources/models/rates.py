"""Event loss tables with annual rates."""

from typing import Any

import numpy as np

from allocation.core.wording import figure, listing
from allocation.sources.models.rates import EventRates
from linemix.inputs.books.events import keep_simulated
from linemix.inputs.books.lines import LineTable
from linemix.inputs.books.splits import keys_of, splitting, telling_apart
from linemix.inputs.books.strays import has_heading
from linemix.inputs.books.unread import doubt_unused_figures
from linemix.inputs.books.vocabulary import adopt, means, unused
from linemix.inputs.sources.models.base import LABELS, ModelReader, ReadTable, drop_statistics
from linemix.inputs.tables.findings import shown
from linemix.inputs.tables.headings import ALIASES, Layout, heading_key
from linemix.inputs.tables.table import Table
from linemix.inputs.tables.totals import drop_total_rows

_SPREADS = ("sd", "sd_independent", "sd_correlated")
_CHANCES = ("probability", "prob", "annualprobability", "annualprob", "eventprobability")
#: Oasis gives each event twice: once from the damage distribution's mean, with no spread, and once from samples.
_SAMPLED = "2"


class RatesReader(ModelReader):
    key = "event_rates"
    about = "A row an event: event, rate, loss, and optionally line, sd, exposure and peril."
    kind = EventRates
    layout = Layout(
        labels=("event", "line", "peril"),
        numbers=("rate", "loss", *_SPREADS, "exposure"),
        aliases={
            **EventRates.headings,
            **LABELS,
            "event": tuple(alias for alias in EventRates.headings["event"] if alias != "id"),
            "loss": (*ALIASES["loss"], *EventRates.headings["loss"]),
        },
    )

    def has_its_headings(self, table: Table) -> bool:
        if has_heading(table, "year", "simulation") or not has_heading(table, "rate"):
            return False
        return "loss" in table.fields or has_heading(table, "event", "sequence", "moment")

    def select(self, table: Table) -> None:
        fields = table.fields
        adopt(table, "event", "event", "sequence")
        adopt(table, "rate", "rate")
        if chances := [column for column in table.others if heading_key(table.heading(column)) in _CHANCES]:
            fields.setdefault("rate", chances[0])
        if years := unused(table, "simulation", "year"):
            sentence = f"It has a column of years, {table.headings(years[:1])}, and a table of rates has none. If each "
            sentence += "row is an event in a simulated year, name the table as events. If not, ignore the column."
            # A catalogue of past storms may well give their years, with each storm once.
            if "rate" not in fields or has_heading(table, "simulation", "sample") or "event" not in fields:
                table.findings.refuse(sentence)
            table.findings.warn(sentence)
        if "rate" not in fields and (curve := unused(table, "exceedance")):
            table.findings.refuse(
                f"It has {table.headings(curve[:1])}, and no rates. If it is an exceedance curve, name it as "
                "oep_curve. If each row is an event with a return period of its own, add a column headed rate, with 1 "
                "over that."
            )
        table.require("rate")
        keep_simulated(table)
        if has_heading(table, "summary") and (types := unused(table, "sample type")):
            sampled = table.distinct(types[0]).where(lambda name: name == _SAMPLED)
            if sampled.any() and not sampled.all():
                table.findings.note(f"Read only the rows whose {table.headings(types[:1])} is 2, which have a spread.")
                table.keep(sampled)
        drop_statistics(table, fields.get("event", 0))
        amounts = table.columns_of("loss") or [column for column in table.others if table.is_line(column)]
        drop_total_rows(table, table.columns_of("event", "line", "peril"), amounts, table.layout.lines)
        if not np.isfinite(table.peek(fields["rate"])).any():
            table.findings.refuse(
                "It has no rate for any event. Export the table with its rates, or give the simulated years as events.",
                column=table.heading(fields["rate"]),
            )

    def figures(self, table: Table) -> dict[str, Any]:
        fields = table.fields
        cells: dict[str, Any] = {"rate": table.numbers(fields["rate"], "ratio")}
        if heading_key(table.heading(fields["rate"])) in _CHANCES:
            table.findings.warn(
                f"Each {table.headings([fields['rate']])} was taken as an event's yearly rate, so that several events "
                "can come in one year. If the rows exclude each other, name the table as scenarios."
            )
        for name in (name for name in (*_SPREADS, "exposure") if name in fields):
            # A unit of -1 turns losses that are written as negative, and a spread has no sign.
            values = table.numbers(fields[name], "money", required=False)
            cells[name] = np.abs(values) if table.source.unit < 0 else values
        if "event" in fields:
            ids = table.whole_numbers(fields["event"])
            cells["event"] = table.labels(fields["event"]).values() if ids is None else ids
            _require_one_basis(table)
            if ids is None:
                _doubt_words(table)
        return cells

    def _read(self, table: Table, lines: LineTable, line: str | None, peril: str | None) -> ReadTable:
        read = super()._read(table, lines, line, peril)
        if not set(_SPREADS) <= table.fields.keys():
            _doubt_spreads(table)
        doubt_unused_figures(table)
        table.note_unused()
        spread = "with" if set(_SPREADS) & table.fields.keys() else "with no"
        table.findings.note(
            f"Read {len(table):,} event losses for {listing(read.losses) or 'one line'}, {spread} secondary "
            f"uncertainty. They expect {figure(sum(self.means(read).values()))} a year."
        )
        return read

    def means(self, read: ReadTable) -> dict[str, float]:
        rate = read.source.table["rate"].to_numpy()
        return {line: float(np.nansum(rate * loss)) for line, loss in read.losses.items()}

    def settings(self, read: ReadTable) -> dict[str, Any]:
        rate = read.source.table["rate"].to_numpy()
        return {"losses_a_year": float(sum(rate[loss > 0].sum() for loss in read.losses.values()))}


def _doubt_words(table: Table) -> None:
    labels = table.distinct(table.fields["event"])
    words = [shown(name) for name in labels.names if not any(map(str.isdecimal, name))]
    if 0 < 4 * len(words) <= len(labels.names):
        table.findings.warn(
            f"Among numbered events, {listing(words)} was read as one too. If it sums up others, delete it."
        )


def _require_one_basis(table: Table) -> None:
    """An event's ground-up and gross losses, or its losses in two currencies, would be added up as parts of it."""
    if not (bases := [each for each in splitting(table, table.others) if means(table.heading(each), "basis")]):
        return
    keys = keys_of(table, "event", "line", "peril")
    for column in bases:
        names = table.distinct(column).names
        sets = f"{table.headings([column])} splits the rows into {listing(map(shown, names), 4)}"
        remedy = (
            f'To read one set, add filter = {{ "{shown(table.heading(column))}" = "{shown(names[0])}" }} to the plan; '
            "if they belong together, list the column under ignore."
        )
        if column in telling_apart(table, keys):
            table.findings.refuse(f"The column {sets}, and one event has a loss in more than one. {remedy}")
        table.findings.warn(f"The column {sets}, and all of them were read together. {remedy}")
        table.spent.add(column)


def _doubt_spreads(table: Table) -> None:
    """A spread under a heading that is not known would be left out, and with it much of the cost of high layers."""
    marks = ("sd", "std", "sigma", "deviation", "variance", "cv", "cov", "uncertainty")
    keys = {column: heading_key(table.heading(column)) for column in table.others}
    if columns := [at for at, key in keys.items() if key.startswith(marks) or key.endswith((*marks, "dev"))]:
        table.findings.warn(
            f"The figures under {table.headings(columns)} were not used. If they are standard deviations, in money, "
            f'say so in the plan: columns = {{ sd = "{shown(table.heading(columns[0]))}" }}.'
        )
        table.spent.update(columns)
