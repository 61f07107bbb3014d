"""``report.html``: one file that needs no network."""

import base64
import hashlib
import re
from importlib.resources import files
from typing import Any, Literal

from jinja2 import Environment, PackageLoader, StrictUndefined

from linemix.report import answer, book_tables, cover_tables, line_tables
from linemix.report.document import AnyMix, Document
from linemix.report.overview import what_was_read
from linemix.report.pictures import Pictures
from linemix.report.table import PAGE, Column, Row, Table, largest, others
from linemix.report.units import Units, Value

#: How many of a long book's lines a table names. An appendix has them all.
_MOST = 15
_RIGHT_TO_LEFT = re.compile("(?<=[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc])(?=[,;:'])")


def page(document: Document) -> str:
    loader = PackageLoader("linemix.report")
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, finalize=_in_order
    )
    templates, pictures = files("linemix.report") / "templates", Pictures(document)
    script = (templates / "report.js").read_text(encoding="utf-8")
    nothing = Table("", "", [], [])
    tables = {
        "read": what_was_read(document.overview, _MOST) if document.overview else nothing,
        "totals": book_tables.totals(document, document.best),
        "frontier": book_tables.frontier(document),
        "optimum": line_tables.optimum(document, _MOST),
        "bridge": line_tables.bridge(document, _MOST),
        "returns": line_tables.returns(document, _MOST),
        "targets": line_tables.targets(document, _MOST),
        "limits": book_tables.limits(document, _MOST),
        "allocations": line_tables.allocations(document, _MOST),
        "covers": cover_tables.values(document),
        "terms": cover_tables.terms(document),
        "return_periods": cover_tables.return_periods(document),
        "sweeps": cover_tables.sweeps(document, most=5),
        "holdout": book_tables.holdout(document, document.sampling) if document.sampling else nothing,
        "sampling": line_tables.sampling(document, _MOST),
        "stresses": book_tables.stresses(document),
        "every_line": line_tables.optimum(document),
        "record": book_tables.record(document),
        "inputs": book_tables.inputs(document),
    }
    environment.globals.update(units=Units.of(document), colours=pictures.palette.colours)
    return environment.get_template("report.html").render(
        document=document,
        plan=document.plan,
        answer=answer,
        tables={name: table.within(PAGE) for name, table in tables.items()},
        pictures={name: pictures.svg(name) for name in pictures.available},
        abridged=len(largest(document, _MOST)) < len(document.plan.lines),
        picker=_picker(document),
        style=(templates / "report.css").read_text(encoding="utf-8"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _in_order(value: object) -> object:
    """A left-to-right mark after an Arabic or Hebrew name, which would otherwise reverse the figures that follow."""
    return _RIGHT_TO_LEFT.sub("\u200e", value) if type(value) is str else value


def _picker(document: Document) -> dict[str, Any]:
    """The optimum beside today's plan, and the text that each point of the frontier puts in its place."""
    units, points, best = Units.of(document), document.frontier, document.best
    shown = _beside_today(document, best)
    choices: list[tuple[str, AnyMix]] = [
        (f"Point {number} of {len(points)}", mix) for number, mix in enumerate(points, 1)
    ]
    mixes = [
        {
            "label": label,
            "spoken": f"{label}: profit {units.money(mix.profit)}, risk {units.risk(mix.risk)}",
            "cells": [row.texts(shown.columns, units)[2:] for row in _beside_today(document, mix).rows],
        }
        for label, mix in [*choices, ("The optimum", best)]
    ]
    nearest = min(range(len(points)), key=lambda place: abs(points[place].risk - best.risk), default=0)
    return {"table": shown, "mixes": mixes, "nearest": nearest}


def _beside_today(document: Document, mix: AnyMix) -> Table:
    today, terms = document.current, document.plan.lines
    totals = book_tables.totals(document, mix).rows[:3]
    rows = [Row(row.cells, "group", kinds=row.kinds) for row in totals]
    named, written = largest(document, _MOST), [name for name in terms if terms[name].kind == "underwriting"]

    def premiums(label: str, lines: list[str], role: Literal["line", "rest"]) -> Row:
        amounts = [line_tables.sums(each.lines, lines)[0] for each in (today, mix)]
        return Row([label, *amounts, line_tables.change(document, mix, lines)], role, 1, {"Change": "change"})

    rows += [premiums(name, [name], "line") for name in written if name in named]
    if rest := [name for name in written if name not in named]:
        rows.append(premiums(others(rest), rest, "rest"))
    if today.covers:
        rows.append(Row(["Share of each cover", None, None, None], "group"))
    for name, share in today.covers.items():
        cells: list[Value] = [name, share, mix.covers[name], mix.covers[name] - share]
        rows.append(Row(cells, depth=1, kinds={"Today": "percent", "Optimum": "percent", "Change": "points"}))
    columns = [Column(""), Column("Today", "money"), Column("Optimum", "money"), Column("Change", "money_change")]
    return Table("Picked", "The chosen mix beside today's", columns, rows)
