"""What changes from today's plan to the optimum, and the limits that hold it there."""

from collections.abc import Iterator
from dataclasses import replace

from allocation.core.wording import listing
from allocation.measures import parse_measure
from linemix.report.answer import in_money, limit_name
from linemix.report.document import AnyMix, Document, Limit, OptionLimit, Point
from linemix.report.sections.lines import LINE, by_line, change, largest, sums
from linemix.report.sections.section import Block, Figure, Section, Styled, pair
from linemix.report.table import PAGE, WORKBOOK, Column, Kind, Row, Table, Value, alike
from linemix.report.units import Units
from optimiser.problem.limits.kinds import LIMIT_KINDS

CHANGES = Figure("changes", "Premium by line, today and at the optimum")
REPRICED = "Repriced figures have each fixed-price layer at today's rate on its subject premium."
_FIGURES: dict[str, Kind] = {"premium": "money", "profit": "money", "risk": "risk"}


class TodayAgainstOptimum(Section):
    title = "Today against the optimum"
    commands = ("optimise", "reinsure", "run")

    def applies(self) -> bool:
        # With only sweeps to value, reinsure has nothing to choose.
        return self.view != "reinsure" or bool(self.document.covers)

    def tables(self) -> Iterator[Table]:
        document = self.document
        if self.view != "reinsure":
            yield optimum(document, self.most)
            yield bridge(document, self.most)
        if self.view == "optimise":
            yield shares(document)
        yield totals(document, document.best)
        yield limits(document, self.few)

    def layout(self) -> Iterator[Block]:
        lines, changes, whole, binding = self.tables()
        if self.document.plan.mix_held:
            yield Styled("untitled", whole)
            yield binding
            return
        if not self.document.frontier:
            yield pair(CHANGES)
        yield lines
        if EveryLine(self.document, self.view).applies():
            yield Styled("abridged", f"{len(self.document.plan.lines):,}")
        yield pair(changes, whole)
        yield binding if binding.rows else "No limit binds at the optimum."


class EveryLine(Section):
    title = "Appendix: the optimum for every line"

    def applies(self) -> bool:
        plan = self.document.plan
        return not plan.mix_held and len(largest(self.document, self.most)) < len(plan.lines)

    def layout(self) -> Iterator[Block]:
        yield Styled("bare", replace(optimum(self.document), name="Every line"))


def optimum(document: Document, most: int | None = None) -> Table:
    today, best = document.current, document.best
    shared = _holding_all(document)

    def cells(lines: list[str]) -> list[Value]:
        pairs = zip(sums(today.lines, lines), sums(best.lines, lines), strict=True)
        return [change(document, best, lines), *(amount for pair in pairs for amount in pair)]

    def own(name: str) -> list[Value]:
        line = best.lines[name]
        held_by = [limit_name(limit.removesuffix(f": {name}")) for limit in line.held_by if limit not in shared]
        return ["; ".join(held_by), line.loss_ratio_move]

    columns = [*LINE, Column("Change", "change")]
    for figure, kind in _FIGURES.items():
        columns += [Column(f"{figure.capitalize()} today", kind, PAGE), Column(f"New {figure}", kind)]
    columns += [Column("Held by"), Column("Loss ratio move", "points")]
    quoted = listing(f"'{limit_name(name)}'" for name in shared)
    notes = [
        f"Every line is held by {quoted}." if shared else "",
        "The loss ratio move is about how far a line's loss ratio must change before it would leave its bound."
        if any(line.loss_ratio_move is not None for line in best.lines.values())
        else "",
        "Profit and risk are net of reinsurance, and premium is before it." if best.covers else "",
    ]
    return Table("Optimum", "The optimum, by line", columns, by_line(document, most, cells, own), notes)


def in_brief(document: Document, most: int) -> Table:
    """The optimum by line, with whether the sampling checks bear each move out."""
    bands = document.sampling.bands if document.sampling else None

    def cells(lines: list[str]) -> list[Value]:
        return [change(document, document.best, lines), *sums(document.best.lines, lines)]

    def own(name: str) -> list[Value]:
        is_free = bands and document.plan.lines[name].kind == "underwriting"
        return [bands.lines[name].direction if bands and is_free else None]

    columns = [*LINE, Column("Change", "change"), *(Column(name.capitalize(), kind) for name, kind in _FIGURES.items())]
    rows, note = (
        by_line(document, most, cells, own),
        "A direction is unclear if other luck could reverse or undo the move.",
    )
    unclear = any(row.cells[-1] == "unclear" for row in rows)
    return Table("Optimum", "The best mix, by line", [*columns, Column("Direction")], rows, [note] if unclear else [])


def _holding_all(document: Document) -> list[str]:
    """The binding limits that involve every line, and so need saying only once."""
    terms, lines = document.plan.lines, document.best.lines
    held = [lines[name].held_by for name in lines if terms[name].kind == "underwriting"]
    return [limit for limit in held[0] if all(limit in each for each in held)] if len(held) > 1 else []


def bridge(document: Document, most: int | None = None) -> Table:
    columns = [*LINE, *alike("money_change", "Premium", "Profit"), Column("Risk", "risk_change")]
    rows = by_line(document, most, lambda lines: [*sums(document.bridge, lines)])
    return Table("Bridge", "The bridge: what changes from today's plan to the optimum", columns, rows)


def shares(document: Document) -> Table:
    best = document.best.covers
    rows = [Row([name, share, best[name]]) for name, share in document.current.covers.items()]
    return Table("Shares", "The covers", [Column("Cover"), *alike("percent", "Share today", "Best share")], rows)


def totals(document: Document, best: AnyMix | Point) -> Table:
    today, risk = document.current, f"Risk ({parse_measure(document.plan.risk).printed})"
    kinds: dict[str, Kind] = {"Today": "risk", "Optimum": "risk", "Change": "risk_change"}
    rows = [
        Row(["Expected profit", today.profit, best.profit, best.profit - today.profit]),
        Row([risk, today.risk, best.risk, best.risk - today.risk], kinds=kinds),
        Row(["Premium", today.premium, best.premium, best.premium - today.premium]),
    ]
    if today.covers and document.spend:
        before, after = document.spend.current, document.spend.optimum
        rows.append(Row(["Spend on covers", before, after, after - before]))
    if today.rate is not None and min(today.risk, best.risk) > 0:
        before, after = (mix.profit / in_money(document, mix) for mix in (today, best))
        kinds = {"Today": "percent", "Optimum": "percent", "Change": "points"}
        rows.append(Row(["Return on risk", before, after, after - before], kinds=kinds))
    if (again := document.repriced) and best is document.optimum:
        rows.append(Row(["Expected profit, repriced", today.profit, again.profit, again.profit - today.profit]))
        rows.append(Row(["Risk, repriced", today.risk, again.risk, again.risk - today.risk], kinds=rows[1].kinds))
    columns = [Column("The whole book"), *alike("money", "Today", "Optimum"), Column("Change", "money_change")]
    return Table("Summary", "Today against the optimum", columns, rows, [REPRICED] if again else [])


def limits(document: Document, most: int | None = None) -> Table:
    """The binding limits first: those on the whole book, and then each line's by what it is worth.

    Given ``most``, only that many, of those that bind.
    """
    listed = [limit for limit in document.limits if limit.binding or most is None]
    listed.sort(key=lambda each: (not each.binding, each.line is not None, -(each.shadow_price or 0)))
    rows, headings = [], ("Today", "Optimum", "Min", "Max")
    for limit in listed[:most]:
        figures = [limit.current, limit.value, limit.min, limit.max]
        cells = [limit_name(limit.name), limit.meaning, *figures, "yes" if limit.binding else "no", limit.shadow_price]
        rows.append(Row(cells, kinds=dict.fromkeys(headings, limit_kind(document, limit))))
    columns = [Column("Limit"), Column("What it is worth"), *alike("money", *headings, medium=PAGE)]
    columns += [Column("Binds", medium=WORKBOOK), Column("Shadow price", "number", WORKBOOK)]
    notes = []
    if len(listed) > len(rows):
        notes.append(f"Another {len(listed) - len(rows):,} bind; the workbook and the JSON list all.")
    if most is not None and Units.of(document).size != 1:
        notes.append("What a limit is worth is in the plan's own unit, not in millions.")
    return Table("Limits", "The limits" if most is None else "The limits that bind", columns, rows, notes)


def limit_kind(document: Document, limit: Limit | OptionLimit) -> Kind:
    on = limit.on
    if on == "risk":
        if limit.measure == document.plan.risk:
            return "risk"
        return "number" if limit.measure in (None, "variance") else "money"
    if on in LIMIT_KINDS and LIMIT_KINDS[on].fraction:
        return "change" if on == "change" else "percent"
    return "count" if on == "lines" else "money"
