"""The report's sections, in the order of the page."""

from collections.abc import Sequence

from linemix.report.document import Document
from linemix.report.sections import (
    appetite,
    basis,
    certainty,
    entry,
    forecast,
    frontier,
    optimum,
    options,
    overview,
    picker,
    programme,
    reinsurance,
    returns,
    sources,
)
from linemix.report.sections.section import Section, View
from linemix.report.table import Table

SECTIONS: list[type[Section]] = [
    overview.WhatWasRead,
    picker.ProfitForRisk,
    optimum.TodayAgainstOptimum,
    entry.NewLines,
    options.Options,
    appetite.Appetite,
    returns.Returns,
    forecast.NextYear,
    programme.TheProgramme,
    reinsurance.Reinsurance,
    certainty.Certainty,
    sources.Sources,
    frontier.FrontierPoints,
    optimum.EveryLine,
    basis.Basis,
]


def sections_for(document: Document, view: View) -> list[Section]:
    wanted = [each(document, view) for each in SECTIONS if view in ("page", "workbook", *each.commands)]
    return [section for section in wanted if section.applies()]


def tables_for(document: Document, view: View, order: Sequence[str]) -> list[Table]:
    """The tables that have rows. One whose name is not in ``order`` follows the one before it in the sections."""
    tables = [table for section in sections_for(document, view) for table in section.tables()]
    places, place = {}, 0
    for table in tables:
        if table.name in order:
            place = order.index(table.name)
        places[table.name] = place, table.name not in order
    return sorted((table for table in tables if table.rows), key=lambda table: places[table.name])
