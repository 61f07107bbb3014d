"""What the run assumed, and what it takes to repeat it."""

from collections.abc import Iterator

from allocation.core.wording import percent
from linemix.report.document import Document
from linemix.report.sections.section import Block, Section, Styled
from linemix.report.table import Column, Row, Table, Value
from linemix.report.units import Units

_GOALS = {
    "max_profit": "the most expected profit",
    "min_risk": "the least risk",
    "max_return": "the most profit for each unit of risk",
    "max_eva": "the most profit after the cost of risk",
}


class Basis(Section):
    title = "Assumptions, and how to repeat this run"
    anchor = "basis"

    def tables(self) -> Iterator[Table]:
        if self.view == "workbook":
            yield _remarks(self.document)
        yield _record(self.document)
        rows = [Row([file.name, file.sha256]) for file in self.document.plan.inputs]
        yield Table("Inputs", "Input files", [Column("File"), Column("SHA-256")], rows)

    def layout(self) -> list[Block]:
        plan = self.document.plan
        return [
            Styled("bullets", [*plan.assumptions, *self.document.remarks]),
            *self.tables(),
            *(Styled("note", note) for note in plan.notes),
        ]


def _remarks(document: Document) -> Table:
    plan, on_sampling = document.plan, document.sampling.notes if document.sampling else []
    weighty = [warning for warning in document.warnings if warning not in document.remarks]
    said = {"Warning": weighty, "Remark": document.remarks, "Assumption": plan.assumptions, "Sampling": on_sampling}
    rows = [Row([sort, text]) for sort, texts in (said | {"Read": plan.notes}).items() for text in texts]
    return Table("Notes", "Warnings and assumptions", [Column("Sort"), Column("Note")], rows)


def _record(document: Document) -> Table:
    """What it takes to repeat the run."""
    plan, gap, units = document.plan, document.gap, Units.of(document)
    seeds = plan.seeds | ({"sampling": document.sampling.seed} if document.sampling else {})
    worst = ", in the worst of the plan and its stresses" if plan.robust else ""
    facts: dict[str, Value] = {
        "Goal": f"{document.goal}: {_GOALS.get(document.goal, '')}{worst}",
        "Risk measure": plan.risk,
        "Cost of capital": plan.cost_of_capital and percent(plan.cost_of_capital, 6),
        "Capital": plan.capital and units.money(plan.capital),
        "Scenarios": plan.scenarios and f"{plan.scenarios:,}",
        "Status": document.status,
        "Optimality gap": "not proven" if gap is None else f"{gap:.1e}" if gap else "0",
        "Seeds": ", ".join(f"{use} {seed}" for use, seed in seeds.items()) or "none used",
        "Version": f"linemix {document.version}",
        "Command": document.command or "None: the plan was made in Python",
    }
    rows = [Row([name, value]) for name, value in facts.items() if value]
    return Table("Run", "This run", [Column("Setting"), Column("Value")], rows)
