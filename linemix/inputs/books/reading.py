"""From a plan's ``[book]`` table to the book."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from allocation.book import Book
from linemix.inputs.books.events import EVENTS, read_events
from linemix.inputs.books.files import Files, placed
from linemix.inputs.books.folders import folder_scenarios
from linemix.inputs.books.history import HISTORY, book_from_history
from linemix.inputs.books.kinds import require_kind
from linemix.inputs.books.lines import LINES, LineTable, read_lines
from linemix.inputs.books.moments import SQUARE, book_from_square
from linemix.inputs.books.occurrences import EventTable
from linemix.inputs.books.plausibility import doubt_book
from linemix.inputs.books.scenarios import SCENARIOS, SHEETS, Scenarios, read_scenarios
from linemix.inputs.books.stored import mapped_scenarios
from linemix.inputs.books.unread import doubt_units
from linemix.inputs.settings.schema import BookSection, TableFile
from linemix.inputs.tables.capacity import check_cells
from linemix.inputs.tables.findings import Findings
from linemix.inputs.tables.headings import Layout
from linemix.inputs.tables.table import Table


def read_book(spec: BookSection, files: Files, scheduler: str | None) -> Book:
    def table(file: TableFile, layout: Layout, *sheets: str) -> Table:
        # In a history the lines may run down the side, where they would draw the search for the header.
        if lines and (layout is SQUARE or (layout is HISTORY and file.columns)):
            layout = layout.with_lines(lines.names)
        found = files.table(files.source(file, layout), layout, sheets)
        require_kind(found, sheets[0], lines.names if lines else ())
        doubt_units(found, files.currency)
        return found

    lines = None
    if spec.lines is not None:
        lines = read_lines(table(spec.lines, LINES, "lines"), needs_premium=spec.history is None)
    if spec.history is not None:
        book = book_from_history(table(spec.history, HISTORY, "history"), lines, spec.shrinkage)
    elif lines is not None and (square := spec.correlation or spec.covariance) is not None:
        kind = "correlation" if spec.correlation else "covariance"
        book = book_from_square(table(square, SQUARE, kind, f"{kind}s"), lines, kind, spec.repair)
    else:
        assert lines is not None
        lines.checked()
        lines.leave_unused((), "the losses come from the scenarios or events")
        if spec.events is not None:
            book = _from_events(
                spec, read_events(table(spec.events, EVENTS, "events"), lines, spec.years), lines, files
            )
        else:
            book = _from_scenarios(spec, lines, files, scheduler)
    if scheduler is not None and (spec.scenarios is None or spec.events is not None):
        files.findings[0].warn("The scheduler was not used: only a book of scenarios alone is spread over a cluster.")
    doubt_book(book, files.findings[-1])
    if spec.simulate is not None:
        with placed(f"{files.findings[0].place}, simulate"):
            book = book.simulate(**spec.simulate.model_dump())
    return book


def _scenarios(
    spec: BookSection, lines: LineTable, files: Files, scheduler: str | None, years: int | None
) -> tuple[Scenarios, float | None]:
    """The scenarios; and the file's unit where they are not ours to change, and so are still to be converted."""
    assert spec.scenarios is not None
    layout = SCENARIOS.with_lines(lines.names)
    source = files.source(spec.scenarios, layout)
    if source.is_folder and spec.events is not None:
        Findings(str(source)).refuse("A folder of Parquet files cannot be added to events. Give one file.")
    if source.is_folder or scheduler is not None:
        from allocation.scenarios.matrices.cluster import connect

        connect(scheduler)
    if source.is_folder:
        stored: Scenarios | None = folder_scenarios(source, layout, lines, files, spec.values or "losses", years)
    else:
        stored = mapped_scenarios(source, lines, files)
    if stored is None:
        table = files.table(source, layout, SHEETS)
        require_kind(table, "scenarios", lines.names)
        doubt_units(table, files.currency)
        scenarios = read_scenarios(table, lines, spec.values, years)
        return scenarios.as_losses(lines.checked()), None
    if years not in (None, count := stored.cells.shape[0]):
        files.findings[-1].refuse(f"It has {count:,} scenarios, but the plan says years = {years}. Make them agree.")
    return replace(stored, values=spec.values or "losses"), source.unit


def _from_scenarios(spec: BookSection, lines: LineTable, files: Files, scheduler: str | None) -> Book:
    scenarios, unit = _scenarios(spec, lines, files, scheduler, spec.years)
    findings, cells = files.findings[-1], scenarios.cells
    lines.require_all(scenarios.lines, findings, "losses")
    findings.settle()
    if scheduler is not None and isinstance(cells, np.ndarray):
        import dask.array as da

        cells = da.from_array(cells, chunks=("auto", -1), name=False)
    elif scheduler is not None and sp.issparse(cells):
        findings.warn("The scheduler was not used: the losses are sparse, and are held on this machine.")
    names = [lines.names[line] for line in scenarios.lines]
    with lines.locating(findings):
        book = Book.from_scenarios(cells, weights=scenarios.weights, names=names, **lines.terms)
    if unit is None or (unit == 1 and scenarios.values == "losses"):
        return book
    return replace(book, losses=book.losses.adjusted(*scenarios.conversion(lines.checked(), unit)))


def _from_events(spec: BookSection, events: EventTable, lines: LineTable, files: Files) -> Book:
    findings = files.findings[-1]
    present, yearly, years = events.lines, None, events.years
    weights: Any = events.weights
    if spec.scenarios is not None:
        scenarios, unit = _scenarios(spec, lines, files, None, None if events.is_ord else spec.years)
        if unit is not None:
            check_cells(files.findings[-1], scenarios.cells.size, 8)
            scenarios = replace(scenarios, cells=np.array(scenarios.cells, dtype=np.float64))
            scenarios = scenarios.as_losses(lines.checked(), unit)
        yearly, listed = _by_year(scenarios, events, lines, files.findings[-1])
        if weights is not None and np.ptp(weights) == 0:
            weights = None
        if listed is not None and weights is not None:
            findings.refuse("Both the events and the scenarios have weights. Keep those of one.")
        present, weights = np.union1d(present, scenarios.lines), weights if listed is None else listed
    lines.require_all(present, findings, "losses")
    findings.settle()
    with lines.locating(findings):
        return Book.from_events(events.frame, years=years, scenarios=yearly, weights=weights, **lines.terms)


def _by_year(
    scenarios: Scenarios, events: EventTable, lines: LineTable, findings: Findings
) -> tuple[pd.DataFrame, Any]:
    """The yearly losses and their weights, labelled as the events' years are."""
    cells, ids, weights = scenarios.dense(findings), scenarios.ids, scenarios.weights
    if ids is None:
        ids = np.arange(1, len(cells) + 1)
        findings.warn(
            f"It has no column of years, so its rows were added to the events' years 1 to {len(ids):,} in order."
        )
    if events.samples > 1 and events.years == len(ids) * events.samples and ids.dtype.kind == "i":
        findings.note(f"Each of its rows was added to all {events.samples:,} samples of its period.")
        check_cells(findings, cells.size * events.samples, 8)
        ids = ((ids[:, None] - 1) * events.samples + np.arange(1, events.samples + 1)).ravel()
        cells = np.repeat(cells, events.samples, axis=0)
        weights = None if weights is None else np.repeat(weights, events.samples)
    elif events.is_ord and events.years != len(ids):
        periods = (events.years or 0) // events.samples
        findings.refuse(f"It has {len(ids):,} rows, and the events have {periods:,} periods. Give a row for each.")
    return pd.DataFrame(cells, index=ids, columns=[lines.names[line] for line in scenarios.lines], copy=False), weights
