"""Books whose losses are added up from several sources, or come from the lines table alone."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from allocation.book import Book
from allocation.core.errors import InputError
from allocation.core.wording import suggestion
from allocation.sources.models.base import RowError
from allocation.sources.models.large import LargeLosses
from allocation.sources.stated import stated_source
from linemix.inputs.books.files import placed
from linemix.inputs.books.lines import LineTable
from linemix.inputs.settings.sections import TableFile
from linemix.inputs.sources.base import Reading
from linemix.inputs.sources.models.listings import read_listing
from linemix.inputs.sources.moments import expected_losses
from linemix.inputs.sources.registry import MODEL_READERS, READERS
from linemix.inputs.tables.headings import Names, heading_key


@dataclass(frozen=True)
class LargeEntry:
    """One of a plan's ``[[large_losses]]``, whose listing is still to be read. ``place`` is where it stands."""

    losses: LargeLosses
    listing: TableFile | None
    place: str


def states_losses(lines: LineTable) -> bool:
    return bool({"loss_ratio", "expected_loss"} & lines.columns.keys())


def combined_book(reading: Reading, large: Sequence[LargeEntry]) -> Book:
    lines, options, plan = reading.required_lines, reading.options, reading.files.findings[0]
    lines.checked()
    tables = {
        key: [reader.read(reading, spec) for spec in getattr(options, key)] for key, reader in MODEL_READERS.items()
    }
    read = [each for found in tables.values() for each in found]
    claims = [_with_claims(reading, entry) for entry in large]
    hit = {line for each in read for line in each.losses} | {str(each.line) for each in claims}

    events = None
    yearly_key = next((key for key in reading.tables if key in READERS and key != "events"), None)
    if "events" in reading.tables and yearly_key == READERS["events"].adds_to:
        yearly_key = "events"
    elif "events" in reading.tables:
        # Whatever lines it lacks are the yearly losses' to account for.
        events = READERS["events"].read(_beside(reading, set(lines.names), columns_used=True))
        hit |= set(events.terms.names)
    yearly = _stated(lines, hit) if yearly_key is None else READERS[yearly_key].read(_beside(reading, hit))

    sources: dict[str, Any] = {key: [each.source for each in found] for key, found in tables.items()}
    simulate = None if options.simulate is None else options.simulate.given()
    try:
        return Book.from_sources(
            yearly, events=events, large_losses=claims, simulate=simulate, **sources, **lines.terms
        )
    except RowError as error:
        raise next(each for each in read if each.source is error.table).placed(error) from None
    except InputError:
        with placed(plan.place):
            raise


def _beside(reading: Reading, hit: set[str], *, columns_used: bool = False) -> Reading:
    """The reading, for a table that need not have the lines that are ``hit`` by other sources."""
    lines = reading.required_lines
    elsewhere = frozenset(place for place, name in enumerate(lines.names) if name in hit)
    lines = replace(lines, elsewhere=elsewhere, columns=dict(lines.terms) if columns_used else lines.columns)
    return replace(reading, lines=lines, scheduler=None, is_combined=True)


def _stated(lines: LineTable, hit: set[str]) -> Book | None:
    """The yearly losses in the lines table, if there are any."""
    lines = replace(lines, elsewhere=frozenset(place for place, name in enumerate(lines.names) if name in hit))
    findings = lines.table.findings
    near = [
        each for each in lines.table.others if re.search("attrition|lossratio", heading_key(lines.table.heading(each)))
    ]
    if near and not states_losses(lines):
        findings.refuse(
            "If this is each line's attritional loss ratio, head it loss_ratio. If not, list it under ignore in the "
            "plan.",
            column=lines.table.heading(near[0]),
        )
    if not states_losses(lines) and len(lines.elsewhere) == len(lines.names):
        lines.leave_unused((), "no line has a loss_ratio")
        findings.note("It has no loss_ratio, so there are no attritional losses.")
        return None
    if not states_losses(lines):
        idle = next(place for place, name in enumerate(lines.names) if name not in hit)
        findings.refuse(
            f"No table has any losses for {lines.names[idle]}. Add the columns loss_ratio and cv, for each line's "
            "attritional losses, or take the line out.",
            lines.table.row(idle),
        )
    terms, mean = lines.checked(), expected_losses(lines)
    if hit:
        findings.note("Its loss ratios were taken as attritional, and the events were added to them.")
    with lines.locating(findings):
        source = stated_source(
            terms, hit, loss_ratio=None, expected_loss=mean, cv=lines.series("cv"), sd=lines.series("sd")
        )
    return None if source is None else Book.of(source)


def _with_claims(reading: Reading, entry: LargeEntry) -> LargeLosses:
    names, line = reading.required_lines.names, entry.losses.line
    if line is None and len(names) > 1:
        raise InputError(f"{entry.place}: 'line' is missing. Say whose losses these are, as in line = \"{names[0]}\".")
    if (place := 0 if line is None else Names(names).find(line)) is None:
        raise InputError(f"{entry.place}: 'line' is '{line}', which is not a line. {suggestion(line, names)}")
    losses = replace(entry.losses, line=names[place])
    return losses if entry.listing is None else read_listing(reading, entry.listing, losses)
