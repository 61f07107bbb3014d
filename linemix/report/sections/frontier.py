"""The frontier's points, with covers and without."""

from collections.abc import Iterator
from dataclasses import replace

from linemix.report.sections.section import Block, Section, Styled
from linemix.report.table import TERMINAL, WORKBOOK, Column, Row, Table

_POINT = Column("Point", "count"), Column("Risk", "risk"), Column("Profit", "money"), Column("Premium", "money")


class FrontierPoints(Section):
    title = "The frontier, point by point"
    commands = ("frontier",)

    def applies(self) -> bool:
        return bool(self.document.frontier)

    def tables(self) -> Iterator[Table]:
        today, in_workbook = self.document.current, self.view == "workbook"
        few = len(today.lines) <= 6
        moving = [name for name, line in self.document.plan.lines.items() if line.kind == "underwriting"]
        # A wide book's changes are tens of thousands of cells, which only the workbook has room for.
        moving = moving if few or in_workbook else []
        columns = [*_POINT, *(Column(name, "change", TERMINAL if few else WORKBOOK) for name in moving)]
        columns += [Column(name, "percent", WORKBOOK) for name in today.covers]
        rows, before = [], today.scales
        for number, mix in enumerate(self.document.frontier, 1):
            scales = mix.scales
            changes = [scales[name] - before[name] for name in moving]
            rows.append(Row([number, mix.risk, mix.profit, mix.premium, *changes, *mix.covers.values()]))
        on_lines = "Each line's column is its change from today's plan." if few or in_workbook else ""
        if on_lines and any(today.lines[name].scale == 0 for name in moving):
            on_lines += " A new line's is the part of its modelled size that is written."
        on_covers = "Each cover's is its share." if today.covers and in_workbook else ""
        yield Table("Frontier", "The efficient frontier", columns, rows, [on_lines, on_covers])
        if in_workbook:
            points = enumerate(self.document.frontier_without_covers, 1)
            rows = [Row([number, point.risk, point.profit, point.premium]) for number, point in points]
            yield Table("Frontier without covers", "The frontier with no reinsurance", _POINT, rows)

    def layout(self) -> list[Block]:
        return [Styled("untitled", replace(table, name="Points")) for table in self.tables()]
