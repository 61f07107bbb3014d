"""The frontier as a picture, where a reader picks a point to set beside today's plan."""

from collections.abc import Iterator
from typing import Literal

from linemix.report import answer
from linemix.report.document import AnyMix, Document, Point
from linemix.report.sections.lines import change, largest, others
from linemix.report.sections.optimum import CHANGES, totals
from linemix.report.sections.section import MOST_ON_PAGE, Block, Figure, Section, Styled, pair
from linemix.report.table import Column, Row, Table, Value
from linemix.report.units import Units

_SEARCHED = "Its points are the best that a search found."


class ProfitForRisk(Section):
    title = "Profit for risk"

    def applies(self) -> bool:
        return not self.document.plan.mix_held

    def layout(self) -> Iterator[Block]:
        points, best = self.document.frontier, self.document.best
        picked = Styled("picked", _BesideToday(self.document).table(best))
        if not points:
            yield pair(Styled("stack", [Figure("frontier", "Today's plan and the optimum")]), picked)
            return
        proven = self.document.frontier_status == "optimal"
        verdict = "No mix within the other limits lies above it." if proven else _SEARCHED
        yield f"{answer.span(self.document)} {verdict}"
        nearest = min(range(len(points)), key=lambda place: abs(points[place].risk - best.risk))
        slider = Styled("slider", {"last": len(points) - 1, "start": nearest})
        yield pair(Styled("stack", [Figure("frontier", "The most profit at each level of risk"), slider]), picked)
        yield pair(Figure("mix", "The mix along the frontier"), CHANGES)


def choices(document: Document) -> Iterator[dict[str, object]]:
    """The text that each point of the frontier, and lastly the optimum, puts beside today's plan."""
    beside, units, points = _BesideToday(document), Units.of(document), document.frontier
    mixes: dict[str, AnyMix | Point] = {f"Point {number} of {len(points)}": mix for number, mix in enumerate(points, 1)}
    for label, mix in (mixes | {"The optimum": document.best}).items():
        table = units.written(beside.table(mix))
        spoken = f"{label}: profit {units.money(mix.profit)}, risk {units.risk(mix.risk)}"
        yield {"label": label, "spoken": spoken, "cells": [row.cells[2:] for row in table.rows]}


class _BesideToday:
    """The table is the same for every mix but for its figures, so its rows are chosen once."""

    def __init__(self, document: Document) -> None:
        self.document, terms = document, document.plan.lines
        named = set(largest(document, MOST_ON_PAGE))
        written = [name for name in terms if terms[name].kind == "underwriting"]
        self.rows: list[tuple[str, list[str], Literal["line", "rest"]]]
        self.rows = [(name, [name], "line") for name in written if name in named]
        if rest := [name for name in written if name not in named]:
            self.rows.append((others(rest), rest, "rest"))

    def table(self, mix: AnyMix | Point) -> Table:
        document, today = self.document, self.document.current
        whole = totals(document, mix)
        rows = [Row(row.cells, "group", kinds=row.kinds) for row in whole.rows[:3]]
        for label, lines, role in self.rows:
            amounts = [sum(premiums[name] for name in lines) for premiums in (today.premiums, mix.premiums)]
            rows.append(Row([label, *amounts, change(document, mix, lines)], role, 1, {"Change": "change"}))
        if today.covers:
            rows.append(Row(["Share of each cover", None, None, None], "group"))
        for name, share in today.covers.items():
            cells: list[Value] = [name, share, mix.covers[name], mix.covers[name] - share]
            rows.append(Row(cells, depth=1, kinds={"Today": "percent", "Optimum": "percent", "Change": "points"}))
        return Table("Picked", "The chosen mix beside today's", [Column(""), *whole.columns[1:]], rows)
