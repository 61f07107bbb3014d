"""What kind of table a user's file holds, and which lines: enough to start a plan around it."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from allocation.errors import InputError
from linemix.plan.events import EVENTS, is_ord, read_events
from linemix.plan.history import HISTORY, read_history
from linemix.plan.lines import LINES, LineTable, read_lines
from linemix.plan.ratios import bare_names, bare_ratios, is_bare, is_year, years_run
from linemix.plan.scenarios import SCENARIOS, is_long, read_scenarios
from linemix.plan.standalone import own_lines, source_of
from linemix.plan.stored import parquet_files
from linemix.tables import binary, workbooks
from linemix.tables.findings import Findings
from linemix.tables.headings import Layout, name_key
from linemix.tables.reader import read_table, reading, signature
from linemix.tables.source import Source
from linemix.tables.table import Table

#: Every heading that tells one kind of table from another.
_ANY = Layout(
    labels=("line", "year", "event"),
    numbers=("premium", "loss", "loss_ratio"),
    aliases={"line": EVENTS.aliases["line"]},
    lenient=True,
)


@dataclass(frozen=True)
class Survey:
    """``key`` is the table's key under ``[book]``, and ``settings`` are the other keys that it needs there.

    ``premium`` is a history's latest, if it has any; ``mean`` is each line's expected loss, where the table shows it.
    """

    key: str
    source: Source
    lines: list[str]
    mean: dict[str, float] = field(default_factory=dict)
    premium: dict[str, float] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)


def survey(name: str) -> list[Survey]:
    """One for a file; for a workbook with no sheet named, one for each sheet that holds a table of ours."""
    source = source_of(name)
    findings = Findings(str(source))
    if source.is_folder:
        first = _survey(Source(parquet_files(source, findings)[0]))
        return [replace(first, source=source)]
    with reading(source.path, findings):
        start = signature(source.path)
        if start.startswith(binary.NPY_SIGNATURE) and not (cells := binary.open_npy(source, findings)).dtype.names:
            names = [f"Line {number}" for number in range(1, cells.shape[1] + 1)]
            mean = dict(zip(names, cells.mean(axis=0, dtype=np.float64).tolist(), strict=True))
            return [Survey("scenarios", replace(source, names=names), names, mean)]
        if source.sheet is not None or not start.startswith(workbooks.SIGNATURES):
            return [_survey(source)]
        sheets = workbooks.sheet_names(source.path, findings)
    found, faults = [], []
    for sheet in sheets:
        try:
            found.append(_survey(replace(source, sheet=sheet)))
        except InputError as error:
            faults.append(str(error))
    if not found or (faults and all(each.key == "lines" for each in found)):
        raise InputError("\n".join(faults) or f"{source} has no sheets.")
    return found


def _survey(source: Source) -> Survey:
    table = read_table(source, _ANY)
    has = table.fields.keys()
    if {"line", "year", "premium"} <= has:
        history = read_history(read_table(source, HISTORY), None)
        latest = history[history["premium"] > 0].sort_values("year").groupby("line")["premium"].last()
        premium = {str(line): float(latest.get(line, 0)) for line in history["line"].unique()}
        return Survey("history", source, list(premium), premium=premium)
    if "premium" in has:
        return Survey("lines", source, read_lines(read_table(source, LINES), needs_premium=True).names)
    if {"line", "event"} <= has:
        return _events(read_table(source, EVENTS))
    if (square := _square(table)) is not None:
        return square
    if is_bare(table) and _is_dated(table):
        table = read_table(source, HISTORY)
        names = bare_names(table)
        bare_ratios(table, LineTable(table, names, {"premium": np.ones(len(names))}))
        return Survey("history", source, names)
    table = read_table(source, SCENARIOS)
    lines = own_lines(table, wide=not is_long(table))
    scenarios = read_scenarios(table, lines, None, None)
    names = [lines.names[line] for line in scenarios.lines]
    mean = dict(zip(names, np.asarray(scenarios.cells.mean(axis=0)).tolist(), strict=True))
    return Survey("scenarios", source, names, mean if scenarios.values == "losses" else {})


def _is_dated(table: Table) -> bool:
    """Calendar years mark a history, where simulated ones are numbered from 1."""
    if {"year", "line"} <= table.fields.keys():
        return all(map(is_year, table.distinct(table.fields["year"]).names[:2]))
    return years_run(table) is not None


def _events(table: Table) -> Survey:
    table.require("line")
    lines = own_lines(table, wide=False)
    events = read_events(table, lines, None)
    year = events.frame["year"]
    years = events.years or (int(year.max() - year.min()) + 1 if year.dtype.kind == "i" else year.nunique())
    if year.dtype.kind == "i" and 0 < year.min() < 1000:
        years = max(years, int(year.max()))
    mean = events.frame.groupby("line", observed=False)["loss"].sum() / years
    settings = {} if is_ord(table) or events.weights is not None else {"years": years}
    return Survey("events", table.source, lines.names, {str(k): float(v) for k, v in mean.items()}, settings=settings)


def _square(table: Table) -> Survey | None:
    names = table.grid.headings[1:]
    if len(names) != len(table) or set(map(name_key, names)) != set(map(name_key, table.distinct(0).names)):
        return None
    largest = max(np.nanmax(np.abs(table.peek(column)), initial=0) for column in range(1, len(names) + 1))
    return Survey("correlation" if largest <= 1 else "covariance", table.source, names)
