"""A book's simulated years: their checks as plain data, and the files from which a plan can read them again."""

import io
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from allocation.book import Book
from allocation.core.errors import InputError
from allocation.core.memory import require_memory
from allocation.lines import Lines
from allocation.scenarios.events import UNNAMED
from allocation.sources.combined import Combined
from allocation.sources.models.checks import SourceCheck
from allocation.sources.models.large import Claims
from allocation.sources.simulation import Simulated
from linemix.inputs.books.lines import EXAMPLE_PREMIUM
from linemix.inputs.plan import Plan
from linemix.inputs.plan.starter import as_csv
from linemix.inputs.plan.toml import as_lines
from linemix.inputs.settings.values import listed, snake
from linemix.inputs.tables.headings import heading_key, tidy

#: The first line of a plan that ``linemix simulate`` wrote, and so may replace.
MARK = "# Written by linemix simulate, which may write it again. Copy it before you change it."
#: What is left of a year's loss, after its events are taken off, is rounding if it is under this part of it.
_ROUNDING = 1e-12


def simulation_of(plan: Plan) -> dict[str, Any] | None:
    """None unless sources were simulated together."""
    if not isinstance(source := plan.book.source, Combined):
        return None
    return {
        "years": source.recipe.simulation.years,
        "seed": source.recipe.simulation.seed,
        "sources": {check.name: _check(check) for check in source.checks},
        "fits": {title: _fit(model) for title, model in source.fitted.items()},
    }


def _check(check: SourceCheck) -> dict[str, Any]:
    return {
        "kind": "yearly" if check.model is None else check.model.key,
        "perils": [] if check.model is None else list(check.model.perils),
        "events_a_year": check.frequency and asdict(check.frequency),
        "mean": asdict(check.mean),
        "sd": asdict(check.sd),
        "curve": [{"return_period": period, **asdict(pair)} for period, pair in check.curve.items()],
        "lines": {line: asdict(pair) for line, pair in check.lines.items()},
        "differs": list(check.faults),
    }


def _fit(model: Claims) -> dict[str, Any]:
    fit = model.fit
    assert fit is not None
    points = zip(*fit.against_claims(), strict=True)
    return {
        "line": model.names[model.line],
        "severity": fit.severity.name,
        "threshold": float(fit.severity.threshold),
        "claims": len(fit.claims),
        "years": fit.years and float(fit.years),
        "parameters": {name: {"estimate": x, "standard_error": error} for name, (x, error) in fit.parameters.items()},
        "points": [{"loss": loss, "listed": seen, "fitted": fitted} for loss, seen, fitted in points],
    }


def saved_years(plan: Plan, settings: dict[str, Any], warnings: list[str]) -> dict[str, bytes]:
    """By name, a plan and its tables. ``settings`` are those of the plan file, as they were written."""
    book = plan.book
    if not isinstance(book.source, Combined | Simulated):
        remedy = "Its losses have their years already, so use it as it is."
        if book.losses.matrix is None:
            remedy = "Add simulate = { years = 100000, seed = 1 } under [book]."
        raise InputError(f"The plan simulates nothing. {remedy}")
    rows = 0 if book.events is None else book.events.losses.nnz
    require_memory(10 * rows + 4 * book.losses.count * len(book.terms), "Saving the years", "Simulate fewer.")
    made_up = any(EXAMPLE_PREMIUM in warning for warning in warnings)
    files = {"lines.csv": as_csv(_lines(book.terms, made_up)), "years.parquet": _parquet(_years(book))}
    tables: dict[str, Any] = {"lines": "lines.csv", "scenarios": "years.parquet"}
    if rows:
        files["events.parquet"], tables["events"] = _parquet(_events(book)), "events.parquet"
    kept = {snake(key): value for key, value in settings.items() if snake(key) not in ("book", "large_losses")}
    for number, cover in enumerate(plan.covers):
        if cover.profile is not None:
            name, profile = f"profile-{number + 1}.csv", pd.DataFrame(cover.profile)
            files[name] = as_csv([list(profile.columns), *profile.to_numpy().tolist()])
            entries = kept["cover"] = listed(kept["cover"])
            entries[number] = {snake(key): value for key, value in entries[number].items()} | {"profile": name}
    remarks = [f"The losses are {book.source.origin}.", *warnings]
    return {"plan.toml": "\n".join(_plan(kept | {"book": tables}, remarks)).encode(errors="replace"), **files}


def _plan(settings: dict[str, Any], remarks: list[str]) -> Iterator[str]:
    yield MARK
    yield from (f"# {tidy(remark)}" for remark in remarks)
    yield ""
    yield from as_lines(settings)
    yield ""


def _lines(lines: Lines, made_up: bool) -> list[list[Any]]:
    """The terms that differ from their defaults."""
    frame, plain = lines.frame(), Lines.build(lines.names, {}).frame()
    frame = frame[[term for term in frame if term == "premium" or not frame[term].equals(plain[term])]]
    cells = frame.astype(object).where(frame.notna(), "").reset_index()
    return [
        [EXAMPLE_PREMIUM if made_up and term == "premium" else term for term in cells.columns],
        *cells.to_numpy().tolist(),
    ]


def _years(book: Book) -> pd.DataFrame:
    """The losses that belong to no event."""
    every, count = np.arange(len(book.terms)), book.losses.count
    cells = book.losses.columns(every)
    if book.events is not None:
        in_events = book.events.by_year(count).columns(every)
        cells -= in_events
        cells[np.abs(cells) <= _ROUNDING * np.abs(in_events)] = 0
    frame, taken = pd.DataFrame(cells, columns=list(book.terms.names)), set(map(heading_key, book.terms.names))
    frame.insert(0, next(name for name in ("year", "sim", "trial") if name not in taken), np.arange(1, count + 1))
    if book.losses.probability is not None:
        frame.insert(1, next(name for name in ("weight", "probability") if name not in taken), book.losses.probability)
    return frame


def _events(book: Book) -> pd.DataFrame:
    assert book.events is not None
    rows = book.events.in_rows
    columns: dict[str, Any] = {
        "year": book.events.year[rows.occurrence] + 1,
        "event": rows.occurrence + 1,
        "line": pd.Categorical.from_codes(rows.line, pd.Index(book.terms.names)).remove_unused_categories(),
        "loss": rows.loss,
    }
    if rows.perils != (UNNAMED,):
        columns["peril"] = pd.Categorical.from_codes(rows.peril, pd.Index(rows.perils))
    if rows.label is not None:
        columns["risk"] = pd.arrays.IntegerArray(rows.label, rows.label < 0)
    if rows.sum_insured is not None:
        columns["sum_insured"] = rows.sum_insured
    return pd.DataFrame(columns, copy=False)


def _parquet(frame: pd.DataFrame) -> bytes:
    content = io.BytesIO()
    frame.to_parquet(content, index=False)
    return content.getvalue()
