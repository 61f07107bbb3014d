"""From a plan file to a ``Plan``."""

import os
from contextlib import closing
from functools import partial
from pathlib import Path

from linemix.plan import schema, toml
from linemix.plan.books import read_book
from linemix.plan.entries import Entries
from linemix.plan.files import Files
from linemix.plan.plan import Plan
from linemix.plan.workbook import WorkbookPlan
from linemix.tables.findings import Findings
from linemix.tables.reader import reading, signature
from linemix.tables.workbooks import SIGNATURES


def load_plan(path: str | os.PathLike[str], *, scheduler: str | None = None) -> Plan:
    """Read a plan, in TOML or as a workbook, and the tables that it names.

    ``scheduler`` is the address of a Dask scheduler, whose workers will then hold the scenarios.
    """
    path = Path(path)
    findings = Findings(path.name or str(path))
    settings, locate = _settings(path, findings)
    entries = Entries(settings, locate, findings)
    with closing(Files(path.parent, settings.unit, [findings])) as files:
        files.record(path.name, path)
        book = read_book(settings.book, files, scheduler)
        entries.check_against(book)
        inputs = files.inputs()
    warnings = tuple(warning for each in files.findings for warning in each.warnings)
    sampling, simulate = settings.sampling.given(), settings.book.simulate
    seeds = {
        "simulate": simulate and simulate.seed,
        "sampling": sampling.get("seed"),
        "pricing": settings.pricing.get("seed"),
    }
    return Plan(
        **settings.model_dump(
            include={"name", "unit", "risk", "goal", "cost_of_capital", "capital", "robust", "time_limit"}
        ),
        book=book.warned(*warnings),
        limits=entries.limits,
        covers=entries.covers,
        stresses=entries.stresses,
        sweeps=entries.sweeps,
        pricing=entries.pricing,
        sampling=sampling,
        inputs=inputs,
        notes=tuple(note for each in files.findings for note in each.notes),
        warnings=warnings,
        seeds={use: seed for use, seed in seeds.items() if isinstance(seed, int)},
    )


def _settings(path: Path, findings: Findings) -> tuple[schema.Settings, schema.Locate]:
    locate: schema.Locate
    with reading(path, findings):
        if signature(path).startswith(SIGNATURES):
            workbook = WorkbookPlan(path, findings)
            document, locate = workbook.read(), workbook.locate
        else:
            document, locate = toml.read_toml(path, findings), partial(toml.locate, findings.place)
    return schema.validate(document, findings.place, locate), locate
