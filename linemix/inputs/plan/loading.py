"""From a plan file to a ``Plan``."""

import os
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from allocation.book import Book
from allocation.core.settings import declared
from allocation.core.wording import counting_in
from linemix.inputs.books.files import Files
from linemix.inputs.books.plausibility import doubts_among
from linemix.inputs.plan import schema, toml
from linemix.inputs.plan.entries import Entries
from linemix.inputs.plan.plan import Plan
from linemix.inputs.plan.workbook import WorkbookPlan
from linemix.inputs.sources.reading import read_book
from linemix.inputs.tables.findings import Findings
from linemix.inputs.tables.reader import reading
from linemix.inputs.tables.source import signature
from linemix.inputs.tables.workbooks import SIGNATURES
from optimiser.problem.problem import Settings


def load_plan(path: str | os.PathLike[str], *, scheduler: str | None = None) -> Plan:
    """Read a plan, and the tables that it names.

    Parameters
    ----------
    path : str or path-like
        A TOML file or a workbook. The paths in it are relative to its own folder.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers will then hold the scenarios, and share a run's resamples and
        frontier points. It needs the ``dask`` extra.

    Returns
    -------
    Plan
        The settings, with the tables read into ``book``. Its ``notes`` say what was read, dropped or assumed.

    Raises
    ------
    InputError
        If a file or a setting cannot be used.

    Examples
    --------
    >>> from pathlib import Path
    >>> import linemix as lm
    >>> files = {
    ...     "plan.toml": ['risk = "tvar 75%"', "[book]", 'lines = "lines.csv"', 'scenarios = "losses.csv"'],
    ...     "lines.csv": ["line,premium", "A,10", "B,10"],
    ...     "losses.csv": ["A,B", "0,0", "0,0", "0,28", "36,0"],
    ... }
    >>> for name, rows in files.items():
    ...     with Path(name).open("w") as file:
    ...         for row in rows:
    ...             print(row, file=file)
    >>> lm.load_plan("plan.toml").check()
    <Mix: premium 20, profit 4, tvar 75% 16>
    """
    return _load(Path(path), scheduler, simulated=True)


def load_unsimulated(path: Path) -> Plan:
    """The plan without the years that it would simulate, for a quick look at what it reads."""
    return _load(path, None, simulated=False)


def _load(path: Path, scheduler: str | None, *, simulated: bool) -> Plan:
    findings = Findings(path.name or str(path))
    document, locate = _document(path, findings)
    settings = schema.validate(document, findings.place, locate)
    if not simulated:
        settings = settings.model_copy(update={"book": settings.book.model_copy(update={"simulate": None})})
    entries, files = Entries(settings, locate, findings), Files(path.parent, settings.unit, [findings])
    files.record(path.name, path)
    return plan_of(entries, files, scheduler=scheduler)


def plan_of(entries: Entries, files: Files, *, scheduler: str | None = None, book: Book | None = None) -> Plan:
    """The plan with its tables read, unless its ``book`` has been read already. It closes ``files``."""
    settings = entries.settings
    with closing(files), counting_in(settings.unit):
        if book is None:
            book = read_book(settings.book, entries.large_losses, files, scheduler)
        entries.read_profiles(files, book)
        entries.check_against(book)
        inputs = files.inputs()
    read = [warning for each in files.findings for warning in each.warnings]
    # An implausible book puts all else in doubt, so that is said first.
    doubts = doubts_among(book, read)
    warnings = (*doubts, *(warning for warning in read if warning not in doubts))
    book = replace(book, warnings=(*doubts, *book.warnings, *warnings[len(doubts) :]))
    sampling = settings.sampling.given()
    seeds = {**book.source.seeds, "sampling": sampling.get("seed"), "pricing": settings.pricing.get("seed")}
    return Plan(
        **{key: value for key, value in settings.given().items() if key in ("name", "unit", *declared(Settings))},
        book=book,
        limits=entries.limits,
        covers=entries.covers,
        stresses=entries.stresses,
        sweeps=entries.sweeps,
        options=entries.options,
        pricing=entries.pricing,
        sampling=sampling,
        inputs=inputs,
        notes=tuple(note for each in files.findings for note in each.notes),
        warnings=warnings,
        scheduler=scheduler,
        seeds={use: seed for use, seed in seeds.items() if isinstance(seed, int)},
    )


def written_settings(path: Path, findings: Findings | None = None) -> dict[str, Any]:
    """The plan's keys and values, as TOML would have them."""
    return _document(path, findings or Findings(path.name))[0]


def _document(path: Path, findings: Findings) -> tuple[dict[str, Any], schema.Locate]:
    locate: schema.Locate
    with reading(path, findings):
        if signature(path).startswith(SIGNATURES):
            workbook = WorkbookPlan(path, findings)
            document, locate = workbook.read(), workbook.locate
        else:
            document, locate = toml.read_toml(path, findings), partial(toml.locate, findings.place)
    return document, locate
