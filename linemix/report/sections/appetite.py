"""The solvency ratio, and each VaR and OEP with the TVaR beyond it: today, for each option and at the optimum."""

from collections.abc import Iterator

from linemix.report.document import AnyMix, Document
from linemix.report.sections.section import Block, Section, Styled
from linemix.report.table import Column, Row, Table, Value, alike
from optimiser.problem.option import OPTIMUM, TODAY

_TITLE = "Solvency and the tail"


class Appetite(Section):
    title = _TITLE
    commands = ("check", "optimise", "frontier", "reinsure", "compare", "run")

    def applies(self) -> bool:
        return bool(self.document.plan.solvency_measure or self.document.current.tails)

    def tables(self) -> Iterator[Table]:
        yield _side_by_side(self.document)
        if self.view in ("frontier", "workbook"):
            yield _along_the_frontier(self.document)

    def layout(self) -> list[Block]:
        return [Styled("untitled", table) for table in self.tables()]


def _side_by_side(document: Document) -> Table:
    mixes, rows, notes = _mixes(document), [], []
    if measure := document.plan.solvency_measure:
        ratios = [mix.solvency_ratio for mix in mixes.values()]
        rows.append(Row([f"Solvency ratio ({measure})", *map(_ratio, ratios)], kinds=dict.fromkeys(mixes, "percent")))
        notes.append(f"The solvency ratio is today's capital over each mix's {measure}.")
        if None in ratios:
            notes.append("Where that is 0 or less, no capital is needed and there is no ratio.")
    for name in document.current.tails:
        rows.append(Row([name, *(mix.tails[name].var for mix in mixes.values())]))
        rows.append(Row(["TVaR beyond it", *(mix.tails[name].tvar for mix in mixes.values())], depth=1))
    if document.current.tails:
        notes.append("A VaR or an OEP does not see how large the losses beyond it are. The TVaR is their average.")
    # The corner has no heading, so that no option's name can repeat it.
    return Table("Appetite", _TITLE, [Column(""), *alike("money", *mixes)], rows, notes)


def _along_the_frontier(document: Document) -> Table:
    names, has_ratio = list(document.current.tails), document.plan.solvency_measure is not None
    columns = [Column("Point", "count"), Column("Risk", "risk"), Column("Solvency ratio", "percent")]
    columns += alike("money", *(f"TVaR beyond {name}" for name in names))
    rows = []
    for number, mix in enumerate(document.frontier, 1):
        ratio = _ratio(mix.solvency_ratio) if has_ratio else None
        rows.append(Row([number, mix.risk, ratio, *(mix.tails[name].tvar for name in names)]))
    return Table("Frontier appetite", f"{_TITLE}, along the frontier", columns, rows)


def _ratio(ratio: float | None) -> Value:
    return "none needed" if ratio is None else ratio


def _mixes(document: Document) -> dict[str, AnyMix]:
    if document.options:
        return dict(document.options)
    return {TODAY: document.current} | ({OPTIMUM: document.optimum} if document.optimum else {})
