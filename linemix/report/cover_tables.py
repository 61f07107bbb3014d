"""The tables that a reinsurance buyer reads."""

import math

from allocation.core.wording import percent
from allocation.measures import parse_measure
from linemix.report import Document
from linemix.report.margins import rate_name
from linemix.report.table import PAGE, WORKBOOK, Column, Row, Table

CURVES = {"gross": "Gross", "current": "Net today", "optimum": "Net at optimum"}
_VALUE = {
    "price": Column("Price", "money"),
    "rate_on_line": Column("Rate on line", "percent", PAGE),
    "expected_recovery": Column("Expected recovery", "money", PAGE),
    "net_cost": Column("Net cost", "money"),
    "risk_relief": Column("Risk relief", "money"),
    "implied_cost_of_capital": Column("Implied cost of capital", "percent"),
}
_CHANCES = {
    "chance_of_attaching": Column("Chance of attaching", "chance"),
    "chance_of_exhausting": Column("Chance of exhausting", "chance"),
    "chance_of_running_out": Column("Chance of running out", "chance", PAGE),
}


def ranked(document: Document) -> dict[str, Document]:
    """The covers, from the cheapest relief to the dearest."""
    covers = document["covers"]
    costs = {name: cover["implied_cost_of_capital"] for name, cover in covers.items()}
    return {
        name: covers[name] for name in sorted(covers, key=lambda name: math.inf if costs[name] is None else costs[name])
    }


def _table(document: Document, name: str, title: str, columns: dict[str, Column], notes: list[str]) -> Table:
    rows = [Row([cover, *(figures[key] for key in columns)]) for cover, figures in ranked(document).items()]
    return Table(name, title, [Column("Cover"), *columns.values()], rows, notes)


def values(document: Document) -> Table:
    shares = {
        "current_share": Column("Share today", "percent"),
        "optimum_share": Column("Best share", "percent"),
    }
    rate = document["current"]["rate"]
    name = rate_name(document, document["current"])
    test = f" It is worth buying if that is under the {name} of {percent(rate)}." if rate is not None else ""
    notes = [
        "Each cover is valued at 100% against none, on today's mix, with the others as placed. The net cost is the "
        f"expected profit given up, and the implied cost of capital is that over the risk relieved.{test} The best "
        "shares weigh all the covers and the limits together, so they can differ from the verdicts.",
        "Here the relief is in standard deviation, so the implied cost is for each unit of that, not of capital."
        * (parse_measure(document["plan"]["risk"]).sort == "spread"),
    ]
    return _table(
        document, "Covers", "What each cover is worth", {"verdict": Column("Verdict")} | _VALUE | shares, notes
    )


def terms(document: Document) -> Table:
    columns = {
        "kind": Column("Kind", medium=WORKBOOK),
        "price": Column("Price", "money", PAGE),
        "break_even_price": Column("Break-even price", "money"),
        "break_even_commission": Column("Break-even commission", "percent"),
        "rate_on_line": Column("Rate on line", "percent"),
        "expected_recovery": Column("Expected recovery", "money"),
        "expected_reinstatement_premium": Column("Expected reinstatement premium", "money", WORKBOOK),
        "covariance_value": Column("Covariance value", "money"),
        **_CHANCES,
    }
    note = (
        "A cover is worth buying up to its break-even price, or down to its break-even commission. A quota share's "
        "price is its ceded premium less commission. Chances are for one year."
    )
    return _table(document, "Cover terms", "Break-even terms and chances", columns, [note])


def return_periods(document: Document) -> Table:
    curves = document["return_periods"]
    gross = curves.get("gross", [])
    bases = {"aep": "year", "oep": "event", "aep_tvar": "year, TVaR", "oep_tvar": "event, TVaR"}
    shown = CURVES if document["covers"] else ["gross"]
    keys = [(curve, basis) for basis in bases if gross and basis in gross[0] for curve in shown]
    columns = [
        Column(f"{CURVES[curve]}: {bases[basis]}", "money", WORKBOOK * ("tvar" in basis)) for curve, basis in keys
    ]
    rows = [
        Row([row["return_period"], *(curves[curve][place][basis] for curve, basis in keys)])
        for place, row in enumerate(gross)
    ]
    note = (
        "Losses are undiscounted, after recoveries and before the covers' cost."
        + " 'Year' is the year's total (AEP), and 'event' its largest event (OEP)." * (("gross", "oep") in keys)
        + " Gross is on today's mix." * (not document["plan"]["mix_held"])
    )
    return Table("Return periods", "Gross against net", [Column("One year in", "count"), *columns], rows, [note])


def sweeps(document: Document, most: int | None = None) -> Table:
    """Each sweep's layers, or only the ``most`` that gain most."""
    columns = {
        "limit": Column("Limit", "money"),
        "attachment": Column("Attaches at", "money"),
        **_VALUE,
        "gain": Column("Gain", "money"),
        **{key: column._replace(medium=WORKBOOK) for key, column in _CHANCES.items()},
    }
    rows, notes = [], []
    for name, sweep in document["sweeps"].items():
        layers = sweep["layers"] if most is None else sorted(sweep["layers"], key=_merit)[:most]
        layers = [layer | {"limit": layer["limit"] or "unlimited"} for layer in layers]
        rows += [Row([name, *(layer[key] for key in columns)]) for layer in layers]
        notes.append(f"{sweep['advice']} {sweep['rule']}")
    notes.append("The gain is the cost of the risk relieved, less the net cost.")
    return Table("Sweeps", "Where to attach", [Column("Sweep"), *columns.values()], rows, notes)


def _merit(layer: Document) -> tuple[float, float]:
    cost = layer["implied_cost_of_capital"]
    return -(layer["gain"] or 0.0), math.inf if cost is None else cost
