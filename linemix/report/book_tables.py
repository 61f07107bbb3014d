"""The tables on the book as a whole: its totals, limits, stresses and frontier, and the record of the run."""

from allocation.core.wording import percent
from linemix.report.answer import in_money, limit_name
from linemix.report.document import AnyMix, Document, Limit, Sampling
from linemix.report.table import PAGE, TERMINAL, WORKBOOK, Column, Row, Table
from linemix.report.units import Kind, Units, Value
from optimiser.problem.limits.kinds import LIMIT_KINDS

_GOALS = {
    "max_profit": "the most expected profit",
    "min_risk": "the least risk",
    "max_return": "the most profit for each unit of risk",
    "max_eva": "the most profit after the cost of risk",
}


def totals(document: Document, best: AnyMix) -> Table:
    today, risk = document.current, f"Risk ({Units.of(document).risk_name})"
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
    columns = [Column("The whole book"), Column("Today", "money"), Column("Optimum", "money")]
    return Table("Summary", "Today against the optimum", [*columns, Column("Change", "money_change")], rows)


def limits(document: Document, most: int | None = None) -> Table:
    """The binding limits first: those on the whole book, and then each line's by what it is worth.

    Given ``most``, only that many, of those that bind.
    """
    listed = [limit for limit in document.limits if limit.binding or most is None]
    listed.sort(key=lambda each: (not each.binding, each.line is not None, -(each.shadow_price or 0)))
    rows = []
    for limit in listed[:most]:
        figures = [limit.current, limit.value, limit.min, limit.max]
        cells = [limit_name(limit.name), limit.meaning, *figures, "yes" if limit.binding else "no", limit.shadow_price]
        rows.append(Row(cells, kinds=dict.fromkeys(("Today", "Optimum", "Min", "Max"), _kind_of(document, limit))))
    columns = [
        *(Column("Limit"), Column("What it is worth")),
        *(Column(heading, "money", PAGE) for heading in ("Today", "Optimum", "Min", "Max")),
        *(Column("Binds", medium=WORKBOOK), Column("Shadow price", "number", WORKBOOK)),
    ]
    notes = []
    if len(listed) > len(rows):
        notes.append(f"Another {len(listed) - len(rows):,} bind; the workbook and the JSON list all.")
    if most is not None and Units.of(document).size != 1:
        notes.append("What a limit is worth is in the plan's own unit, not in millions.")
    return Table("Limits", "The limits" if most is None else "The limits that bind", columns, rows, notes)


def _kind_of(document: Document, limit: Limit) -> Kind:
    on = limit.on
    if on == "risk":
        return "risk" if limit.measure == document.plan.risk else "number"
    if on in LIMIT_KINDS and LIMIT_KINDS[on].fraction:
        return "change" if on == "change" else "percent"
    return "count" if on == "lines" else "money"


def stresses(document: Document) -> Table:
    today, best = document.current, document.best
    rows = [
        Row([name, each.current_profit, each.optimum_profit, each.current_risk, each.optimum_risk])
        for name, each in document.stresses.items()
    ]
    columns = [
        Column("Stress"),
        *(Column("Profit today", "money"), Column("Profit at optimum", "money")),
        *(Column("Risk today", "risk"), Column("Risk at optimum", "risk")),
    ]
    unstressed = Row(["No stress", today.profit, best.profit, today.risk, best.risk])
    return Table("Stresses", "Under stress", columns, [unstressed, *rows] if rows else [])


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


def record(document: Document) -> Table:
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


def inputs(document: Document) -> Table:
    rows = [Row([file.name, file.sha256]) for file in document.plan.inputs]
    return Table("Inputs", "Input files", [Column("File"), Column("SHA-256")], rows)


def shares(document: Document) -> Table:
    best = document.best.covers
    rows = [Row([name, share, best[name]]) for name, share in document.current.covers.items()]
    columns = [Column("Cover"), Column("Share today", "percent"), Column("Best share", "percent")]
    return Table("Shares", "The covers", columns, rows)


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
