"""The table of what was read: the figures by which a user would know the book, or see that it was misread."""

from collections.abc import Iterator

from linemix.report.document import Gross, GrossLine, Overview
from linemix.report.sections.lines import LINE, by_line
from linemix.report.sections.section import Block, Section, Styled
from linemix.report.table import PAGE, TERMINAL, WORKBOOK, Column, Row, Table, Value, alike


class WhatWasRead(Section):
    title = "What was read"
    commands = ("check", "run")

    def applies(self) -> bool:
        return self.document.overview is not None

    def tables(self) -> Iterator[Table]:
        if overview := self.document.overview:
            yield what_was_read(overview, self.few)

    def layout(self) -> list[Block]:
        return [Styled("untitled", table) for table in self.tables()]


def what_was_read(overview: Overview, most: int | None = None, *, made_up: bool = False) -> Table:
    lines = overview.lines

    def own(name: str) -> list[Value]:
        return [lines[name].spread, lines[name].sd, lines[name].loss_1_in_200, lines[name].history_years]

    def whole(label: str, part: Gross) -> list[Value]:
        means = [part.premium, part.expected_loss, part.loss_ratio, part.combined_ratio]
        return [label, None, *means, part.spread, part.sd, part.loss_1_in_200, overview.history_years]

    *rows, _ = by_line(overview, most, lambda names: _summed([lines[name] for name in names]), own)
    if len({line.kind == "underwriting" for line in lines.values()}) > 1:
        rows.append(Row(whole("Underwriting", overview.underwriting), "group"))
    rows.append(Row(whole("Total", overview.total), "total"))

    # Without a premium, the standard deviation in money has to stand in for the spread.
    unpriced = any(line.premium == 0 for line in lines.values())
    uneven = any(line.history_years != overview.history_years for line in lines.values())
    columns = [*LINE, *alike("money", "Made-up premium" if made_up else "Premium", "Expected loss")]
    columns += alike("percent", "Loss ratio", "Combined ratio", "Spread")
    columns += [Column("SD of loss", "money", TERMINAL if unpriced else PAGE), Column("1-in-200 loss", "money")]
    columns.append(Column("Years of history", "count", PAGE if uneven else WORKBOOK))
    basis = "All figures are gross of reinsurance and undiscounted. Spread is the standard deviation of the loss ratio."
    notes = [*overview.notes, basis]
    if len(lines) > 1 and overview.total.loss_1_in_200 is not None:
        notes.append("The total's 1-in-200 loss is the book's own, and not the sum of the lines'.")
    if made_up:
        notes.insert(0, "The premiums and expenses are made up, and so is every figure that depends on them.")
    return Table("What was read", "What was read, by line", columns, rows, notes)


def _summed(chosen: list[GrossLine]) -> list[Value]:
    """The figures that add up. A set of lines has ratios only if it is all underwriting.

    New lines count only where there are no others.
    """
    chosen = [line for line in chosen if not line.new] or chosen
    premium, loss = sum(line.premium for line in chosen), sum(line.expected_loss for line in chosen)
    if not premium or any(line.kind != "underwriting" for line in chosen):
        written = any(line.kind == "underwriting" for line in chosen)
        return [premium if written else None, loss, None, None]
    expenses = sum(((line.combined_ratio or 0) - (line.loss_ratio or 0)) * line.premium for line in chosen)
    return [premium, loss, loss / premium, (loss + expenses) / premium]
