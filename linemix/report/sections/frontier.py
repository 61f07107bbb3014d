"""The frontier's points, with covers and without."""

from collections.abc import Iterator
from dataclasses import replace

from linemix.report.document import Document
from linemix.report.sections.section import Block, Section, Styled
from linemix.report.table import TERMINAL, WORKBOOK, Column, Row, Table


class FrontierPoints(Section):
    title = "The frontier, point by point"
    commands = ("frontier",)

    def applies(self) -> bool:
        return bool(self.document.frontier)

    def tables(self) -> Iterator[Table]:
        if self.view == "workbook":
            yield frontier(self.document, WORKBOOK)
            yield frontier_without_covers(self.document)
        else:
            yield frontier(self.document)

    def layout(self) -> list[Block]:
        return [Styled("untitled", replace(table, name="Points")) for table in self.tables()]


def frontier(document: Document, medium: int = TERMINAL) -> Table:
    today = document.current
    few = len(today.lines) <= 6
    moving = [name for name, line in document.plan.lines.items() if line.kind == "underwriting"]
    columns = [
        *(Column("Point", "count"), Column("Risk", "risk"), Column("Profit", "money"), Column("Premium", "money")),
        *(Column(name, "change", TERMINAL if few else WORKBOOK) for name in moving),
        *(Column(name, "percent", WORKBOOK) for name in today.covers),
    ]
    rows = []
    for number, mix in enumerate(document.frontier, 1):
        changes = [mix.lines[name].scale - 1 for name in moving]
        rows.append(Row([number, mix.risk, mix.profit, mix.premium, *changes, *mix.covers.values()]))
    notes = [
        "Each line's column is its change from today's plan." if few or medium == WORKBOOK else "",
        "Each cover's is its share." if today.covers and medium == WORKBOOK else "",
    ]
    return Table("Frontier", "The efficient frontier", columns, rows, notes)


def frontier_without_covers(document: Document) -> Table:
    columns = [Column("Point", "count"), Column("Risk", "risk"), Column("Profit", "money"), Column("Premium", "money")]
    points = enumerate(document.frontier_without_covers, 1)
    rows = [Row([number, point.risk, point.profit, point.premium]) for number, point in points]
    return Table("Frontier without covers", "The frontier with no reinsurance", columns, rows)
