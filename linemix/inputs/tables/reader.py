"""From a file to a table: its format, its headings and the plan's filter."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from allocation.core.wording import listing, suggestion
from linemix.inputs.tables import binary, workbooks
from linemix.inputs.tables.findings import Findings, shown
from linemix.inputs.tables.grid import Grid
from linemix.inputs.tables.headings import VAGUE, Layout, heading_key, name_key
from linemix.inputs.tables.reshaping import fill_labels, is_written_once
from linemix.inputs.tables.source import Source, signature
from linemix.inputs.tables.table import Table
from linemix.inputs.tables.text import read_text
from linemix.inputs.tables.tidying import tidy_table

_UNREAD: dict[bytes | tuple[bytes, ...], str] = {
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): "a Python pickle, which is never loaded",
    b"%PDF": "a PDF",
    b"version https://git-lfs": "a Git LFS pointer to a file that has not been fetched",
}


@contextmanager
def reading(path: Path, findings: Findings) -> Iterator[None]:
    """Put the system's complaints about a file into the user's terms."""
    try:
        if not path.is_file():
            if path.is_dir():
                findings.refuse("It is a folder. Name a file.")
            if path.exists():
                findings.refuse("It is not an ordinary file. Save it to disk first.")
            beside = [file.name for file in path.parent.iterdir()] if path.parent.is_dir() else []
            hint = suggestion(path.name, beside[:2000])
            findings.refuse(
                f"There is no such file in {path.parent.absolute()}. {hint if 'Did you' in hint else ''}".strip()
            )
        yield
    except OSError as error:
        findings.refuse(
            f"It cannot be read: {error.strerror or error}. If another program has it open, close it there."
        )


def read_table(source: Source, layout: Layout, sheets: Sequence[str] = ()) -> Table:
    """``sheets`` are the usual names for this table's sheet, for a workbook in which the plan names none."""
    layout = replace(layout, mapped=source.columns, filtered=tuple(source.filter))
    findings = Findings(str(source))
    with reading(source.path, findings):
        start = signature(source.path)
        if start.startswith(workbooks.SIGNATURES):
            source = replace(source, sheet=workbooks.choose_sheet(source, findings, sheets))
            findings.place = str(source)
        table = Table(source, layout, _grid(source, layout, findings, start), findings)
    tidy_table(table)
    if not len(table):
        findings.refuse("It has headings but no rows under them.")
    recognise(table)
    fill_labels(table)
    _filter(table)
    if source.unit != 1:
        findings.note(f"Its amounts were multiplied by {source.unit:g}.")
    return table


def _grid(source: Source, layout: Layout, findings: Findings, start: bytes) -> Grid:
    if start.startswith(workbooks.SIGNATURES):
        return workbooks.read_sheet(source, layout, findings)
    if source.sheet is not None:
        findings.refuse("It is not a workbook, so it has no sheets. Name just the file.")
    for mark, what in _UNREAD.items():
        if start.startswith(mark):
            findings.refuse(f"It is {what}. Save the table as CSV, xlsx or Parquet.")
    if start.startswith(binary.NPY_SIGNATURE):
        return binary.read_npy(source, layout, findings)
    if start.startswith(binary.PARQUET_SIGNATURE) and not start.decode("latin-1").isprintable():
        return binary.read_parquet(source, layout, findings)
    return read_text(source, layout, findings)


def _column(table: Table, heading: str, purpose: str) -> int | None:
    headings = table.grid.headings
    for key in (name_key, heading_key):
        if len(places := [place for place, text in enumerate(headings) if key(text) == key(heading)]) == 1:
            return places[0]
    fault = "More than one column is" if places else "No column is"
    hint = "Rename one." if places else suggestion(heading, filter(None, headings))
    table.findings.problem(f"{fault} headed '{shown(heading)}', which the plan {purpose}. {hint}")
    return None


def recognise(table: Table) -> None:
    """The plan's own mapping comes first, then the lines' names, then our headings, then the trade's."""
    source, layout, headings = table.source, table.layout, table.grid.headings
    for ours, theirs in source.columns.items():
        if (place := _column(table, theirs, f"maps to {ours}")) is not None:
            if ours in layout.fields:
                table.fields[ours] = place
            elif layout.is_line(ours):
                headings[place] = ours
            elif ours == "year" and "scenario" in layout.fields:
                table.fields["scenario"] = place
            else:
                hint = suggestion(ours, [*layout.fields, *layout.lines])
                table.findings.problem(f"The plan maps a column to '{shown(ours)}', which it cannot have. {hint}")
    table.spent |= {place for name in source.ignore if (place := _column(table, name, "ignores")) is not None}
    candidates: dict[str, list[int]] = {}
    for place in table.others:
        name = layout.meaning(headings[place])
        if name is not None and name not in (*table.fields, *layout.extras) and not layout.is_line(headings[place]):
            candidates.setdefault(name, []).append(place)
    for name, places in candidates.items():
        keys = {place: heading_key(headings[place]) for place in places}
        exact = [place for place in places if keys[place] == heading_key(name)]
        places = exact or [place for place in places if keys[place] not in VAGUE] or places
        # A wide table may carry several identifiers, and needs none of them.
        if len(places) > 1 and name != "scenario" and not layout.lenient:
            likeliest = next((place for place in places if "ultimate" in keys[place]), places[0])
            table.findings.problem(
                f"The columns {table.headings(places)} could each be the {name}. Delete all but one, or choose in "
                f'the plan: columns = {{ {name} = "{shown(headings[likeliest])}" }}.'
            )
        table.fields[name] = places[0]
        if not exact and name != "scenario":
            table.findings.note(f"Took the column {shown(headings[places[0]])} as the {name}.")
    table.findings.settle()


def _filter(table: Table) -> None:
    keep = np.ones(len(table), dtype=bool)
    for heading, values in table.source.filter.items():
        column = table.fields.get(heading)
        if column is None and (column := _column(table, heading, "filters on")) is None:
            continue
        if is_written_once(table, column, []):
            table.findings.warn(
                f"The filter left out the rows that are blank under {shown(table.heading(column))}. If each label "
                "there holds for the rows below it, as in a pivot table, write it on every row."
            )
        labels = table.distinct(column)
        wanted = {name_key(value): value for value in values}
        for key in wanted.keys() - set(map(name_key, labels.names)):
            hint = suggestion(wanted[key], labels.names[:5000])
            table.findings.problem(
                f"No row has '{wanted[key]}', which the plan's filter asks for. {hint}", column=heading
            )
        keep &= labels.where(lambda name: name_key(name) in wanted)  # noqa: B023
        table.spent.add(column)
    table.findings.settle()
    if table.source.filter:
        if not keep.any():
            table.findings.refuse(f"No row passes the filters on {listing(table.source.filter)} together.")
        table.findings.note(f"The filter kept {keep.sum():,} of {len(keep):,} rows.")
        table.keep(keep)
