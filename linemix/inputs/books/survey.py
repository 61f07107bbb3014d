"""What kind of table a user's file holds, and which lines: enough to start a plan around it."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from allocation.core.errors import InputError
from linemix.inputs.books.events import EVENTS, find_fields, read_events, wide_event_columns
from linemix.inputs.books.figures import adopt_combined
from linemix.inputs.books.folders import parquet_files
from linemix.inputs.books.history import HISTORY, read_history
from linemix.inputs.books.kinds import ULTIMATES, require_kind
from linemix.inputs.books.lines import LINES, LineTable, read_lines
from linemix.inputs.books.periods import are_dated, is_year
from linemix.inputs.books.ratios import bare_names, bare_ratios, is_bare, years_run
from linemix.inputs.books.rows import year_of_events
from linemix.inputs.books.scenarios import SCENARIOS, is_long, read_scenarios, wide_columns
from linemix.inputs.books.splits import splitting, telling_apart
from linemix.inputs.books.standalone import own_lines, source_of
from linemix.inputs.books.vocabulary import adopt, means, unused
from linemix.inputs.tables import binary, workbooks
from linemix.inputs.tables.findings import Findings
from linemix.inputs.tables.headings import Layout, name_key
from linemix.inputs.tables.reader import read_table, reading, signature
from linemix.inputs.tables.source import Source
from linemix.inputs.tables.table import Table

#: Every heading that tells one kind of table from another.
_ANY = Layout(
    labels=("line", "year", "event"),
    numbers=("premium", "loss", "loss_ratio"),
    aliases={"line": EVENTS.aliases["line"]},
    lenient=True,
)
_IDENTIFIER = re.compile(r"(?i:(^|[\W_])(id|no|nr|code|key|number|index))$|[a-z](Id|ID|No|Code|Key)$|[A-Z]CODE$")
#: Fewer rows than this may rise in ones by chance.
_FEW_ROWS = 8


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
    #: What the plan, once written, could no longer see.
    doubts: list[str] = field(default_factory=list)


def survey(name: str) -> list[Survey]:
    """One for a file; for a workbook with no sheet named, one for each sheet that holds a table of ours."""
    source = source_of(name)
    findings = Findings(str(source))
    if source.is_folder:
        first = _survey(Source(parquet_files(source, findings)[0]))
        if first.key != "scenarios":
            findings.refuse(f"Its files hold {first.key}, and only scenarios can be a folder. Join them in one file.")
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
    require_kind(table, "lines")
    if {"line", "year", "premium"} <= has:
        history = read_history(read_table(source, HISTORY), None)
        latest = history[history["premium"] > 0].sort_values("year").groupby("line")["premium"].last()
        premium = {str(line): float(latest.get(line, 0)) for line in history["line"].unique()}
        return Survey("history", source, list(premium), premium=premium)
    if "premium" in has and ("year" not in has or "line" in has):
        return Survey("lines", source, read_lines(read_table(source, LINES), needs_premium=True).names)
    if (square := _square(table)) is not None:
        return square
    require_kind(table, "events" if "event" in has and not _has(table, "claim") else "scenarios")
    if "premium" in has:
        table.require("line")
    adopt_combined(table)
    if "event" not in has and not _has(table, "simulation") and is_bare(table) and _is_dated(table):
        table = read_table(source, HISTORY)
        adopt_combined(table)
        names = bare_names(table)
        bare_ratios(table, LineTable(table, names, {"premium": np.ones(len(names))}))
        return Survey("history", source, names)
    dated_events = "event" in has and ("line" in has or "loss" in has or _has(table, "date", "event date"))
    table = read_table(source, SCENARIOS)
    if dated_events or _holds_events(table):
        return _events(read_table(source, EVENTS))
    return _scenarios(table)


def _has(table: Table, *meanings: str) -> bool:
    return any(means(heading, *meanings) for heading in table.grid.headings)


def _holds_events(table: Table) -> bool:
    """Whether several rows make up a year, for a table that has no column of events to say so."""
    if not is_long(table):
        if "line" in table.fields and _has(table, "year", "simulation"):
            _refuse_unknown_figures(table)
        return year_of_events(table, wide_columns(table)[2]) is not None
    adopt(table, "scenario", "simulation", "year")
    if "scenario" not in table.fields:
        return False
    lines = table.distinct(table.fields["line"])
    keys = table.distinct(table.fields["scenario"]).codes * (len(lines.names) + 1) + lines.codes
    sets = splitting(table, telling_apart(table, keys))
    return len(np.unique(keys)) < len(keys) and "loss" in table.fields and not sets


def _refuse_unknown_figures(table: Table) -> None:
    """Lines down a column beside years, and figures under headings that are not known."""
    line = table.fields["line"]
    if len(table.distinct(line).names) == len(table) or np.isfinite(table.peek(line)).all():
        return
    stages = unused(table, "development")
    triangle = f" With {table.headings(stages)}, it looks like a development triangle. {ULTIMATES}" if stages else ""
    table.findings.refuse(
        f"It names its lines under {table.headings([line])}, but no heading shows which figures are the losses."
        f"{triangle} Head them loss, and any premiums premium; or write the plan yourself, and map them with columns."
    )


def _scenarios(table: Table) -> Survey:
    lines = own_lines(table, wide=not is_long(table))
    if not is_long(table):
        _require_only_lines(table, lines.names)
    doubts = [
        f"{table.source}: {table.headings([column])} goes up by one on every row, and was taken as a line's losses. "
        "If it numbers the rows, head it sim, and start again."
        for column in _counters(table, lines.names)
    ]
    scenarios = read_scenarios(table, lines, None, None)
    names = [lines.names[line] for line in scenarios.lines]
    weights = np.ones(scenarios.cells.shape[0]) if scenarios.weights is None else scenarios.weights
    mean = dict(zip(names, (weights @ scenarios.cells / weights.sum()).tolist(), strict=True))
    return Survey("scenarios", table.source, names, mean if scenarios.values == "losses" else {}, doubts=doubts)


def _require_only_lines(table: Table, names: list[str]) -> None:
    """A table is taken for years only if every column could be a line's losses."""
    columns = [column for column in table.others if table.heading(column) in names]
    strays = [column for column in columns if _is_no_line(table, column)]
    # Losses in whole numbers might go up in ones. Beside losses with decimals, such a column is a counter.
    if any(table.whole_numbers(column) is None for column in columns):
        strays = strays or _counters(table, names)
    if strays:
        table.findings.refuse(
            f"It is not clear what kind of table this is: {table.headings(strays)} cannot be the losses of a line of "
            "business. If each row is a simulated year, head the column that numbers them sim, and delete the others; "
            "or write the plan yourself, and list them under ignore. For events, head the columns year and event."
        )


def _is_no_line(table: Table, column: int) -> bool:
    heading = table.heading(column)
    if means(heading, "moment", "rate", "exceedance", "development", "part of a year", "date", "sample", "summary"):
        return True
    return table.whole_numbers(column) is not None and _IDENTIFIER.search(heading) is not None


def _counters(table: Table, names: list[str]) -> list[int]:
    """The columns, among those of the lines, that go up by one on every row."""
    columns = [column for column in table.others if table.heading(column) in names and len(table) >= _FEW_ROWS]
    numbers = {column: table.whole_numbers(column) for column in columns}
    return [column for column, values in numbers.items() if values is not None and (np.diff(values) == 1).all()]


def _is_dated(table: Table) -> bool:
    """Calendar years mark a history, where simulated ones are numbered from 1."""
    if {"year", "line"} <= table.fields.keys():
        return are_dated(table.distinct(table.fields["year"]).names[:20])
    run, column = years_run(table), table.fields.get("year", 0)
    if run == "down" and not any(map(is_year, table.distinct(column).names)):
        # Under dates, sums of money are a year's losses each.
        return bool(np.nanmedian(np.append(table.peek(len(table.grid.headings) - 1), 0)) <= 3)
    return run is not None


def _events(table: Table) -> Survey:
    find_fields(table)
    if "line" in table.fields:
        lines = own_lines(table, wide=False)
    else:
        columns = wide_event_columns(table)[0]
        if not columns:
            table.require("loss")
        names = [table.heading(column) for column in columns or [table.fields["loss"]]]
        _require_only_lines(table, names)
        lines = LineTable(table, names, {})
    weighted = "weight" in table.fields
    events = read_events(table, lines, None)
    year = events.frame["year"]
    years = events.years or (int(year.max() - year.min()) + 1 if year.dtype.kind == "i" else year.nunique())
    if events.years is None and year.dtype.kind == "i" and 0 < year.min() < 1000:
        years = _likely_count(int(year.max()), year.nunique())
    chances = 1 / years if events.weights is None else year.map(events.weights)
    mean = (events.frame["loss"] * chances).groupby(events.frame["line"], observed=False).sum()
    settings = {} if weighted else {"years": years}
    names = [lines.names[line] for line in events.lines]
    return Survey("events", table.source, names, {str(k): float(v) for k, v in mean.items()}, settings=settings)


def _likely_count(last: int, with_losses: int) -> int:
    """The last years may be loss-free, so a round number just past the last with a loss is the likelier count."""
    size = 10 ** (len(str(last)) - 1)
    round_count = -(-last // size) * size
    return round_count if last > 50 and (last / round_count) ** with_losses > 0.01 else last


def _square(table: Table) -> Survey | None:
    names = table.grid.headings[1:]
    if len(names) != len(table) or set(map(name_key, names)) != set(map(name_key, table.distinct(0).names)):
        return None
    largest = max(np.nanmax(np.abs(table.peek(column)), initial=0) for column in range(1, len(names) + 1))
    return Survey("correlation" if largest <= 1 else "covariance", table.source, names)
