"""New lines: whether to enter each, at what size, and the loss ratio at which that changes."""

from collections.abc import Iterator

from linemix.report.sections.section import Block, Section, Styled
from linemix.report.table import Column, Row, Table, alike


class NewLines(Section):
    title = "New lines"
    commands = ("optimise", "run")

    def applies(self) -> bool:
        return bool(self.document.entries)

    def tables(self) -> Iterator[Table]:
        entries, rows = self.document.entries, []
        for name, line in entries.items():
            advice, written = "enter" if line.enter else "stay out", [line.scale, line.premium, line.profit]
            rows.append(Row([name, advice, *written, line.loss_ratio, line.break_even_loss_ratio]))
        columns = [Column("Line"), Column("Advice"), Column("Size", "percent"), *alike("money", "Premium", "Profit")]
        columns += alike("percent", "Loss ratio", "Break-even loss ratio")
        notes = [
            "Size is the part of the modelled size that is written. The optimum enters a line whose loss ratio is "
            "below its break-even, which allows for the limits that it uses up and the business that it displaces.",
            *(f"{name} has no break-even. {line.note}" for name, line in entries.items() if line.note),
        ]
        yield Table("New lines", "New lines: whether to enter", columns, rows, notes)

    def layout(self) -> list[Block]:
        return [Styled("untitled", table) for table in self.tables()]
