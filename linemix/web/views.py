"""What the page is sent of an answer: the report's own sentences and tables, as text, and the points to draw."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import Any

from allocation.core.wording import listing, quoted
from frontiers.distance import Distance
from frontiers.tracing import Frontier
from linemix.report import answer, choice
from linemix.report.document import Document, Limit
from linemix.report.sections import optimum, options, sections_for
from linemix.report.sections.section import View
from linemix.report.table import PAGE, WORKBOOK, Table
from linemix.report.units import Units
from linemix.web.lines import LINE_BOXES
from optimiser.problem.option import GROSS, OPTIMUM, TODAY
from optimiser.problem.study import Position

#: A longer book is abridged, as in the report. The workbook has every line.
MOST_LINES = 200
#: The tables that stand beside the advice, or with the options, and so not among the details.
_SHOWN = ("Summary", "Shares", "What was read")
#: The columns that have room beside the frontier. The details have the rest.
_IN_BRIEF = ("Line", "Change", "New premium", "New profit")


def table_view(table: Table, units: Units) -> dict[str, Any]:
    """``bar`` is a row's change, for drawing."""
    table = table.within(PAGE)
    change = next((place for place, column in enumerate(table.columns) if column.kind == "change"), None)
    rows = [
        {"cells": text.cells, "role": row.role, "depth": row.depth, "bar": change and row.cells[change]}
        for row, text in zip(table.rows, units.written(table).rows, strict=True)
    ]
    columns = [{"heading": column.heading, "words": column.kind == "text"} for column in table.columns]
    return {"name": table.name, "title": table.title, "columns": columns, "rows": rows, "note": " ".join(table.notes)}


def advice(document: Document, limit_ids: dict[str, str]) -> dict[str, Any]:
    units, (doubts, warnings) = Units.of(document), answer.split_warnings(document)
    today, best = document.current, document.best
    return {
        "decision": answer.decision(document),
        "caption": f"{units.caption} {units.gloss}",
        "doubts": doubts,
        "warnings": warnings,
        "remarks": document.remarks,
        "totals": table_view(optimum.totals(document, best), units),
        "lines": table_view(_in_brief(optimum.optimum(document, MOST_LINES)), units),
        "unit": units.unit if units.size == 1 else f"{units.unit or ''} millions".strip(),
        "bounds": _bounds(document),
        "covers": table_view(optimum.shares(document), units) if best.covers else None,
        "limits": {key: _standing(document, name) for name, key in limit_ids.items()},
        "optimum": point(OPTIMUM, best.risk, best.profit, units),
        "change": {name: line.scale - today.lines[name].scale for name, line in best.lines.items()},
        "shares": best.covers,
        **axes(document),
    }


def _in_brief(table: Table) -> Table:
    columns = [column._replace(medium=PAGE if column.heading in _IN_BRIEF else WORKBOOK) for column in table.columns]
    return replace(table, name="By line", columns=columns, notes=())


def _bounds(document: Document) -> dict[str, dict[str, str]]:
    """The tightest bounds on each line's change, to show where it has none of its own."""
    levels: dict[tuple[str, str], list[float]] = {}
    for limit in document.limits:
        for term, level in (("min_change", limit.min), ("max_change", limit.max)):
            if limit.on == "change" and limit.line is not None and level is not None:
                levels.setdefault((limit.line, term), []).append(level)
    found: dict[str, dict[str, str]] = {}
    for (line, term), each in levels.items():
        found.setdefault(line, {})[term] = LINE_BOXES[term].text(max(each) if term == "min_change" else min(each))
    return found


def axes(document: Document) -> dict[str, Any]:
    units, today = Units.of(document), document.current
    unit = f" ({units.unit})" if units.unit else ""
    squared = ", squared" if units.measure == "variance" and unit else ""
    labels = {"risk": f"Risk: {units.risk_name}{unit}{squared}", "profit": f"Expected profit{unit}"}
    return {"axes": labels, "today": point(TODAY, today.risk, today.profit, units)}


def point(name: str, risk: float, profit: float, units: Units) -> dict[str, Any]:
    said = f"profit {units.money(profit)} at a risk of {units.risk(risk)}"
    return {"name": name, "risk": risk, "profit": profit, "said": said}


def _standing(document: Document, name: str) -> dict[str, Any]:
    """How one of the plan's limits stands at the optimum."""
    rows = [row for row in document.limits if row.name == name or (row.line and row.name == f"{name}: {row.line}")]
    binding = [row for row in rows if row.binding]
    if len(rows) != 1 or rows[0].line is not None:
        held = listing((str(row.line) for row in binding), most=4)
        return {"binds": bool(binding), "said": f"Holds {held}." if binding else "Holds no line."}
    return {"binds": bool(binding), "said": f"{_figures(document, rows[0])} {rows[0].meaning if binding else ''}"}


def _figures(document: Document, limit: Limit) -> str:
    units, kind = Units.of(document), optimum.limit_kind(document, limit)
    size = "" if units.size == 1 or kind not in ("money", "risk") or units.measure == "variance" else "m"
    today, best = ("none" if each is None else units.cell(each, kind) + size for each in (limit.current, limit.value))
    return f"Today {today}, advised {best}."


def details(document: Document, views: Iterable[View]) -> list[dict[str, Any]]:
    """The tables of every section that applies, each once."""
    units, seen, found = Units.of(document), set(_SHOWN), []
    for section in (section for view in views for section in sections_for(document, view)):
        if isinstance(section, options.Options):
            continue
        tables = [table for table in section.tables() if table.rows and table.name not in seen]
        seen |= {table.name for table in tables}
        if tables:
            found.append({"title": section.title, "tables": [table_view(table, units) for table in tables]})
    return found


def frontier(curve: Frontier, units: Units) -> dict[str, Any]:
    points = []
    for number, mix in enumerate(curve.points, 1):
        terms = mix.study.book.terms
        change = (
            dict(zip(terms.names, (mix.scales - terms.today).tolist(), strict=True))
            if len(terms) <= MOST_LINES
            else None
        )
        points.append(point(f"Point {number}", mix.risk, mix.profit, units) | {"change": change, "shares": mix.covers})
    proof = "No mix within the other limits lies above the frontier."
    said = proof if curve.status == "optimal" else "The frontier's points are the best that a search found."
    own = [warning for warning in curve.warnings if "frontier" in warning]
    return {"points": points, "note": " ".join([said, *own])}


def comparison(document: Document) -> dict[str, Any]:
    units, section = Units.of(document), options.Options(document, "page")
    marked = (TODAY, OPTIMUM) if any(document.current.covers.values()) else (TODAY, OPTIMUM, GROSS)
    said = choice.verdict(document)
    return {
        "verdict": " ".join(said),
        "best": document.best_option,
        "tables": [table_view(table, units) for table in section.tables() if table.rows],
        "warnings": [warning for warning in document.warnings if "option" in warning and warning not in said],
        "points": [
            point(name, mix.risk, mix.profit, units) | {"breaks": bool(mix.breaks)}
            for name, mix in document.options.items()
            if name not in marked
        ],
    }


def trial(mix: Position, breaks: Collection[str], units: Units) -> dict[str, Any]:
    today = mix.study.today
    said = [
        f"Your mix earns {units.money(mix.profit)} at a risk of {units.risk(mix.risk)}, against "
        f"{units.money(today.profit)} at {units.risk(today.risk)} today.",
        f"It breaks {quoted(map(answer.limit_name, breaks))}." if breaks else "It meets every limit.",
    ]
    return {"point": point("Your mix", mix.risk, mix.profit, units) | {"breaks": bool(breaks)}, "said": said}


def distance(found: Distance | None, status: str | None, warnings: Sequence[str], units: Units) -> str:
    """Where a mix falls against the frontier, in words."""
    if found is None or (found.profit_forgone is None and found.risk_to_shed is None and not found.beyond_frontier):
        return " ".join(warnings)
    if found.beyond_frontier:
        return "It lies beyond the frontier, which only a mix that breaks a limit can."
    gains = []
    if found.profit_forgone:
        gains.append(f"earn {units.money(found.profit_forgone)} more at the same risk")
    if found.risk_to_shed:
        gains.append(f"shed {units.risk(found.risk_to_shed)} of risk at the same profit")
    search = "" if status == "optimal" else " That is what a search found, so the true distance may be larger."
    return (f"The frontier would {', or '.join(gains)}." if gains else "It lies on the frontier.") + search
