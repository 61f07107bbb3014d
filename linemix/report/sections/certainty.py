"""How far the optimum can be trusted: its sampling error, and how it fares under stress."""

from collections.abc import Iterator

from linemix.report.answer import STILL
from linemix.report.document import Bands, Document, Sampling
from linemix.report.sections.lines import LINE, change, largest
from linemix.report.sections.section import Block, Section, Styled
from linemix.report.table import Column, Row, Table, Value, alike
from linemix.report.units import Units


class Certainty(Section):
    title = "How sure it is"
    commands = ("optimise", "reinsure", "run")

    def applies(self) -> bool:
        if self.view == "reinsure" and not self.document.covers:
            return False
        return bool(self.document.sampling or self.document.stresses)

    def tables(self) -> Iterator[Table]:
        if found := self.document.sampling:
            if self.view != "run":
                yield holdout(self.document, found)
            if not self.document.plan.mix_held:
                yield sampling(self.document, found, self.most)
            yield share_bands(self.document, found)
        yield stresses(self.document)

    def layout(self) -> Iterator[Block]:
        *on_sampling, stressed = self.tables()
        if found := self.document.sampling:
            yield Units.of(self.document).prose(found.summary)
            yield from on_sampling
            yield Styled("note", " ".join(found.notes))
        yield stressed


def holdout(document: Document, found: Sampling) -> Table:
    """The optimum as it was fitted, its standard errors, and what it delivers on scenarios that it did not see."""
    best, held = document.best, found.holdout
    amounts: dict[str, tuple[float | None, float | None]] = {
        "The optimum, on all the scenarios": (best.profit, best.risk),
        "Its standard error": (found.profit_se, found.risk_se),
    }
    if held:
        amounts["The optimum, on scenarios held out"] = held.profit, held.risk
        amounts["Today's plan, on the same scenarios"] = held.current_profit, held.current_risk
    rows = [Row([label, *pair]) for label, pair in amounts.items() if pair != (None, None)]
    columns = [Column("Figure"), Column("Profit", "money"), Column("Risk", "risk")]
    tail = f"The tail holds {found.tail_scenarios:,} scenarios." if found.tail_scenarios else ""
    scope = "The standard errors speak of the years of history. Holding out tests only the simulation."
    notes = [tail, scope if held and found.source == "history" else ""]
    return Table("Held out", "Sampling error", columns, rows if len(rows) > 1 else [], notes)


def sampling(document: Document, found: Sampling, most: int | None = None) -> Table:
    best, bands = document.best, found.bands
    errors = found.optimum.lines if found.optimum else {}

    def own(name: str) -> list[Value]:
        band, error = bands.lines.get(name) if bands else None, errors.get(name)
        spread: list[Value] = [None, None, None]
        if band:
            today = document.current.lines[name].scale
            spread = [*(None if end is None else end - today for end in (band.low, band.high)), band.direction]
        return [change(document, best, [name]), *spread, best.lines[name].risk, error.risk_se if error else None]

    columns = [*LINE, *alike("change", "Change", "Low", "High"), Column("Direction")]
    columns += alike("risk", "Risk", "Standard error of risk")
    names = largest(document, most) if bands or errors else []
    rows = [Row([name, document.plan.lines[name].group, *own(name)], "line") for name in names]
    notes = [f"Low and high are the ends of each line's {_band(bands)}." if bands else ""]
    return Table("Sampling", "How sure each line's advice is", columns, rows, notes)


def _band(bands: Bands) -> str:
    return f"{bands.level:.0%} band, from {bands.resamples - bands.failed} resamples" + (
        ", which are too few for the usual 90%" if bands.level < 0.9 else ""
    )


def share_bands(document: Document, found: Sampling) -> Table:
    bands, rows = found.bands, []
    for name, today in document.current.covers.items():
        band = bands.covers.get(name) if bands else None
        low, high = (band.low, band.high) if band else (None, None)
        rows.append(Row([name, today, document.best.covers[name], low, high, _direction(today, low, high)]))
    columns = [Column("Cover"), *alike("percent", "Share today", "Best share", "Low", "High"), Column("Direction")]
    note = "There are no bands on the shares, so how far they would move on other losses is not known."
    if bands:
        note = (
            f"Low and high are the ends of each share's {_band(bands)}. The direction is "
            "clear if the whole band is on one side of today's share."
        )
    return Table("Share bands", "How sure each cover's share is", columns, rows, [note])


def _direction(today: float, low: float | None, high: float | None) -> str | None:
    if low is None or high is None:
        return None
    if low > today + STILL:
        return "buy more"
    if high < today - STILL:
        return "buy less"
    return "hold" if high - low <= 2 * STILL else "unclear"


def stresses(document: Document) -> Table:
    today, best = document.current, document.best
    rows = [
        Row([name, each.current_profit, each.optimum_profit, each.current_risk, each.optimum_risk])
        for name, each in document.stresses.items()
    ]
    columns = [Column("Stress"), *alike("money", "Profit today", "Profit at optimum")]
    columns += alike("risk", "Risk today", "Risk at optimum")
    unstressed = Row(["No stress", today.profit, best.profit, today.risk, best.risk])
    return Table("Stresses", "Under stress", columns, [unstressed, *rows] if rows else [])
