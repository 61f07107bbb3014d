"""The programme today and as advised: its towers, its terms, its account and what it leaves of one event."""

from collections.abc import Iterator
from functools import partial

from linemix.report.document import PROGRAMMES, Document, Entries, Placement, Programme, Retention, ReturnPeriod, Tower
from linemix.report.sections.reinsurance import Fields, by_period
from linemix.report.sections.section import Block, Figure, Section, pair
from linemix.report.table import PAGE, WORKBOOK, Column, Row, Table, Value, alike
from linemix.report.units import Units

_ENTRIES = {
    "premium": "Premium",
    "reinstatement_premium": "Reinstatement premium",
    "commission": "Commission",
    "expenses": "Expenses",
    "losses": "Losses, undiscounted",
    "discounting": "Discounting",
    "profit": "Expected profit",
}
_PERIODS = (10, 50, 100, 200, 250)
_SIGNS = "These are expected amounts for the year. Income is positive and outgo negative."


class TheProgramme(Section):
    title = "The programme, today and as advised"
    commands = ("reinsure", "run")

    def applies(self) -> bool:
        return bool(self.document.programmes)

    def tables(self) -> Iterator[Table]:
        document = self.document
        if self.view != "run":
            yield terms(document)
            yield premiums(document)
        yield account(document)
        if self.view in ("page", "workbook"):
            yield from (by_cover(document, key) for key in document.programmes)
        yield event_retention(document)
        # The text of reinsure has every return period in another table.
        if self.view != "reinsure":
            yield largest_event(document)

    def figures(self) -> Iterator[Figure]:
        from frontiers.plots.towers import plot_tower
        from linemix.report.stacks import stacks

        for number, stack in enumerate(stacks(self.document), 1):
            draw = partial(plot_tower, stack, unit=self.document.plan.unit)
            yield Figure(f"tower-{number}", "", draw, stack.height)

    def layout(self) -> Iterator[Block]:
        if figures := list(self.figures()):
            backed = any(tower.back_ups for tower in self.document.towers.values())
            beside = " A hatched layer is a back-up, which pays once the layer beside it has run out." if backed else ""
            yield f"The advice is the optimum. Each tower has the covers that respond to the same loss.{beside}"
            yield pair(*figures)
        else:
            yield "No cover is bought, either today or as advised."
        yield from self.tables()


def terms(document: Document) -> Table:
    rows = [Row([name, words]) for name, words in document.cover_terms.items()]
    unit = ", in the plan's own unit and not in millions" if Units.of(document).size != 1 else ""
    note = f"Amounts are for 100% of the cover{unit}."
    return Table("Terms", "Each cover's terms", [Column("Cover"), Column("Terms")], rows, [note])


def premiums(document: Document) -> Table:
    columns = [Column("Cover")]
    for when in (PROGRAMMES[key].lower() for key in document.programmes):
        columns += [Column(f"Share {when}", "percent"), Column(f"Premium {when}", "money")]
        columns.append(Column(f"Premium at 100% {when}", "money", PAGE))
        figures = (f"{figure} {when}" for figure in ("Subject premium", "Attachment", "Limit"))
        columns += alike("money", *figures, medium=WORKBOOK)

    def cells(placement: Placement, name: str) -> list[Value]:
        cover = placement.covers[name]
        limit = "unlimited" if cover.limit is None and cover.attachment is not None else cover.limit
        return [cover.share, cover.share * cover.premium, cover.premium, cover.subject_premium, cover.attachment, limit]

    placements = document.programmes.values()
    rows = [Row([name, *(cell for each in placements for cell in cells(each, name))]) for name in document.covers]
    totals = (cell for each in placements for cell in (None, -each.account.ceded.premium, *[None] * 4))
    note = "The premium is for the share placed, before commission and reinstatement premiums."
    unchecked = document.plan.mix_held and document.command is None and document.sampling is None
    notes = [note, "The shares have no bands here: --out adds them, with a report." if unchecked else ""]
    return Table("Programme", "Shares and premiums", columns, [*rows, Row(["Total", *totals], "total")], notes)


def account(document: Document) -> Table:
    parts = {
        f"{part.capitalize()} {PROGRAMMES[key].lower()}": getattr(placement.account, part)
        for key, placement in document.programmes.items()
        for part in ("gross", "ceded", "net")
    }
    rows = [
        Row([label, *(getattr(entries, key) for entries in parts.values())], "total" if key == "profit" else "item")
        for key, label in _ENTRIES.items()
    ]
    notes = [_SIGNS, "Discounting takes losses and recoveries to their present value."]
    return Table("Account", "The gross, ceded and net account", [Column(""), *alike("money", *parts)], rows, notes)


def by_cover(document: Document, key: Programme) -> Table:
    placement, when = document.programmes[key], PROGRAMMES[key].lower()
    headings = _ENTRIES | {"losses": "Recoveries, undiscounted", "profit": "Effect on profit"}
    del headings["expenses"]

    def cells(entries: Entries) -> list[float]:
        return [getattr(entries, entry) for entry in headings]

    rows = [Row([name, *cells(entries)]) for name, entries in placement.by_cover.items()]
    if rows:
        rows.append(Row(["Total ceded", *cells(placement.account.ceded)], "total"))
    columns = [Column("Cover"), *alike("money", *headings.values())]
    return Table(f"Ceded {when}", f"The ceded account by cover: {when}", columns, rows, [_SIGNS])


def event_retention(document: Document) -> Table:
    def cells(kept: Retention, tower: Tower) -> list[Value]:
        if kept.attaches is None:
            return ["no cover", *[None] * 5]
        top = "unlimited" if kept.runs_out is None else kept.runs_out
        gross = [kept.gross_attaches, kept.gross_runs_out] if tower.net_of else [None, None]
        return [kept.attaches, top, kept.recovered, kept.kept, *gross]

    rows, notes = [], []
    for name in document.programmes["current"].event_retention:
        tower = document.towers[name]
        for key, placement in document.programmes.items():
            rows.append(Row([name, PROGRAMMES[key], *cells(placement.event_retention[name], tower)]))
        if tower.scope:
            notes.append(f"The figures of '{name}' are for losses {'from ' if tower.perils else ''}{tower.scope}.")
    columns = [Column("Tower"), Column("Programme")]
    columns += alike("money", "Attaches at", "Runs out at", "Recovered by then", "Kept by then")
    columns += alike("money", "Gross event to attach", "Gross event to run out")
    basis = (
        "This is the year's first event, before reinstatement premiums and any later cover such as a net quota share. "
        "The insurer keeps the retention, any gaps and unplaced shares, and all of the loss past the top."
    )
    return Table("Event retention", "What is kept of one event", columns, rows, [basis, *notes])


def largest_event(document: Document) -> Table:
    largest: Fields[ReturnPeriod] = {Column("event", "money"): lambda period: period.oep}
    columns, rows, mixes = by_period(document, document.return_periods, largest, _PERIODS)
    rows = [row for row in rows if row.cells[1] is not None]
    basis = "This is for the whole book, net of all but aggregate covers, and before reinstatement premiums."
    return Table("Largest event", "The year's largest event, gross and net", columns, rows, [basis, mixes])
