"""Books from simulated years."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from allocation.book.book import Book
from linemix.inputs.books.folders import folder_scenarios
from linemix.inputs.books.kinds import require_kind
from linemix.inputs.books.lines import LineTable
from linemix.inputs.books.scenarios import SCENARIOS, SHEETS, Scenarios, is_long, read_scenarios
from linemix.inputs.books.standalone import own_lines
from linemix.inputs.books.stored import mapped_scenarios
from linemix.inputs.books.strays import counters, require_only_lines
from linemix.inputs.books.unread import doubt_units
from linemix.inputs.sources.base import Reading, SourceReader, Survey
from linemix.inputs.tables.findings import Findings
from linemix.inputs.tables.reader import read_table
from linemix.inputs.tables.table import Table


class ScenarioReader(SourceReader):
    key = "scenarios"
    other_sheets = ("losses",)
    about = "A row a simulated year and a column a line."
    options = ("values", "years")
    uses_scheduler = True

    def read(self, reading: Reading) -> Book:
        lines, scheduler = terms_alone(reading), reading.scheduler
        scenarios, unit = yearly_losses(reading, scheduler, reading.options.years)
        findings, cells = reading.files.findings[-1], scenarios.cells
        lines.require_all(scenarios.lines, findings, "losses")
        findings.settle()
        if scheduler is not None and isinstance(cells, np.ndarray):
            import dask.array as da

            cells = da.from_array(cells, chunks=("auto", -1), name=False)
        elif scheduler is not None and sp.issparse(cells):
            findings.note("The losses are sparse, and are held on this machine, not on the cluster.")
        names = [lines.names[line] for line in scenarios.lines]
        with lines.locating(findings):
            book = Book.from_scenarios(cells, weights=scenarios.weights, names=names, **lines.terms_of(names))
        if unit is None or (unit == 1 and scenarios.values == "losses"):
            return book
        return replace(book, losses=book.losses.adjusted(*scenarios.conversion(lines.checked(), unit)))

    def infer(self, table: Table) -> Survey:
        table = read_table(table.source, SCENARIOS)
        lines = own_lines(table, wide=not is_long(table))
        if not is_long(table):
            require_only_lines(table, lines.names)
        doubts = [
            f"{table.source}: {table.headings([column])} goes up by one on every row, and was taken as a line's "
            "losses. If it numbers the rows, head it sim, and start again."
            for column in counters(table, lines.names)
        ]
        scenarios = read_scenarios(table, lines, None, None)
        names = [lines.names[line] for line in scenarios.lines]
        weights = np.ones(scenarios.cells.shape[0]) if scenarios.weights is None else scenarios.weights
        mean = dict(zip(names, (weights @ scenarios.cells / weights.sum()).tolist(), strict=True))
        return Survey("scenarios", table.source, names, mean if scenarios.values == "losses" else {}, doubts=doubts)


def terms_alone(reading: Reading) -> LineTable:
    """The lines table, where it is to say nothing of the losses."""
    lines = reading.required_lines
    lines.checked()
    reason = "the losses come from the scenarios or events"
    if "scenarios" not in reading.tables and "loss_ratio" in lines.columns:
        reason += ". To add attritional losses to the events, set simulate = true under [book]"
    lines.leave_unused((), reason)
    return lines


def yearly_losses(reading: Reading, scheduler: str | None, years: int | None) -> tuple[Scenarios, float | None]:
    """The scenarios; and the file's unit where they are not ours to change, and so are still to be converted."""
    lines, files, values = reading.required_lines, reading.files, reading.options.values
    layout = SCENARIOS.with_lines(lines.names)
    source = files.source(reading.tables["scenarios"], layout)
    if source.is_folder and ("events" in reading.tables or reading.is_combined):
        Findings(str(source)).refuse("A folder of Parquet files cannot be added to events. Give one file.")
    if source.is_folder or scheduler is not None:
        from allocation.scenarios.matrices.cluster import connect

        connect(scheduler)
    if source.is_folder:
        stored: Scenarios | None = folder_scenarios(source, layout, lines, files, values or "losses", years)
    else:
        stored = mapped_scenarios(source, lines, files)
    if stored is None:
        table = files.table(source, layout, SHEETS)
        require_kind(table, "scenarios", lines.names)
        doubt_units(table, files)
        scenarios = read_scenarios(table, lines, values, years)
        return scenarios.as_losses(lines.checked()), None
    if years not in (None, count := stored.cells.shape[0]):
        files.findings[-1].refuse(f"It has {count:,} scenarios, but the plan says years = {years}. Make them agree.")
    return replace(stored, values=values or "losses"), source.unit
