"""The table of what was read: the figures by which a user would know the book, or see that it was misread."""

from dataclasses import replace

from linemix.report import Document
from linemix.report.table import LINE, PAGE, TERMINAL, WORKBOOK, Column, Row, Table, by_line
from linemix.report.units import Value

_NAME, _TITLE = "What was read", "What was read, by line"
_KEYS = ("premium", "expected_loss", "loss_ratio", "combined_ratio", "spread", "sd", "loss_1_in_200")


def what_was_read(document: Document, most: int | None = None) -> Table:
    """It has no rows for stored results that lack the overview."""
    overview = document.get("overview")
    if not overview:
        return Table(_NAME, _TITLE, LINE, [])
    lines = overview["lines"]

    def own(name: str) -> list[Value]:
        return [lines[name][key] for key in ("spread", "sd", "loss_1_in_200", "history_years")]

    def whole(key: str) -> list[Value]:
        return [key.capitalize(), None, *(overview[key][each] for each in _KEYS), overview["history_years"]]

    # The overview has all that the rows need of a plan and a mix, so it can be shown before either is worked out.
    *rows, _ = by_line({"plan": overview, "current": overview}, most, lambda names: _summed(lines, names), own)
    if len({line["kind"] == "underwriting" for line in lines.values()}) > 1:
        rows.append(Row(whole("underwriting"), "group"))
    rows.append(Row(whole("total"), "total"))

    # Without a premium, the standard deviation in money has to stand in for the spread.
    unpriced = any(line["premium"] == 0 for line in lines.values())
    uneven = any(line["history_years"] != overview["history_years"] for line in lines.values())
    columns = [
        *LINE,
        *(Column("Premium", "money"), Column("Expected loss", "money")),
        *(Column("Loss ratio", "percent"), Column("Combined ratio", "percent"), Column("Spread", "percent")),
        Column("SD of loss", "money", TERMINAL if unpriced else PAGE),
        Column("1-in-200 loss", "money"),
        Column("Years of history", "count", PAGE if uneven else WORKBOOK),
    ]
    notes = [
        *overview["notes"],
        "All figures are gross of reinsurance and undiscounted. Spread is the standard deviation of the loss ratio.",
    ]
    if len(lines) > 1 and overview["total"]["loss_1_in_200"] is not None:
        notes.append("The total's 1-in-200 loss is the book's own, and not the sum of the lines'.")
    table = Table(_NAME, _TITLE, columns, rows, notes)
    return _marked_as_made_up(table) if document.get("made_up_premiums") else table


def _summed(lines: Document, names: list[str]) -> list[Value]:
    """The figures that add up. A set of lines has ratios only if it is all underwriting."""
    chosen = [lines[name] for name in names]
    premium, loss = (sum(line[key] for line in chosen) for key in ("premium", "expected_loss"))
    if not premium or any(line["kind"] != "underwriting" for line in chosen):
        written = any(line["kind"] == "underwriting" for line in chosen)
        return [premium if written else None, loss, None, None]
    priced = [line for line in chosen if line["premium"]]
    expenses = sum((line["combined_ratio"] - line["loss_ratio"]) * line["premium"] for line in priced)
    return [premium, loss, loss / premium, (loss + expenses) / premium]


def _marked_as_made_up(table: Table) -> Table:
    columns = [
        column._replace(heading="Made-up premium") if column.heading == "Premium" else column
        for column in table.columns
    ]
    note = "The premiums and expenses are made up, and so is every figure that depends on them."
    return replace(table, columns=columns, notes=[note, *table.notes])
