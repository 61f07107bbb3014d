"""Sheets of xlsx, xlsm, xlsb, xls and ods workbooks."""

import struct
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from allocation.core.arrays import Mask
from allocation.core.errors import InputError
from allocation.core.wording import listing, suggestion
from linemix.inputs.tables import xls
from linemix.inputs.tables.archives import check_archive, inspect_sheet
from linemix.inputs.tables.findings import Findings, shown
from linemix.inputs.tables.grid import HEAD_ROWS, Grid, find_header
from linemix.inputs.tables.headers import read_header
from linemix.inputs.tables.headings import Layout, Names
from linemix.inputs.tables.markup import Markup, Merge, cell_name, spread_merges, warn_of_hidden
from linemix.inputs.tables.numbers import STORED, STORED_PERCENT
from linemix.inputs.tables.source import Source, signature

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_DAMAGE = (
    CalamineError,
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    KeyError,
    RuntimeError,
    ValueError,
    OverflowError,
    IndexError,
    struct.error,
)
#: Terms that are rates, and so hold alike for each of the lines that share a merged cell.
_RATES = ("ratio", "change", "discount", "slope", "cv", "segment")


def _is_zip(path: Path) -> bool:
    """By its first bytes. Excel embeds a zipped theme in an xls file, which would satisfy ``zipfile.is_zipfile``."""
    return signature(path).startswith(SIGNATURES[0])


@contextmanager
def _opened(path: Path, findings: Findings) -> Iterator[CalamineWorkbook]:
    try:
        if _is_zip(path):
            check_archive(path, findings)
        # From the stream, calamine goes by the content, whatever the file is called.
        with path.open("rb") as stream:
            yield CalamineWorkbook.from_filelike(stream)
    except PasswordError:
        findings.refuse("It is protected by a password. Save a copy without one.")
    except BaseException as error:
        # A panic in calamine's Rust arrives as a class that cannot be imported, and is not an Exception.
        is_damage = isinstance(error, _DAMAGE) or type(error).__name__ == "PanicException"
        if isinstance(error, InputError) or not is_damage:
            raise
        is_archive = path.suffix.casefold() == ".zip"
        remedy = "Unzip it, and give the files inside" if is_archive else "Save it again as xlsx or CSV"
        findings.refuse(f"It is not a workbook that can be read ({shown(error)}). {remedy}.")


def sheet_visibility(path: Path, findings: Findings) -> dict[str, bool]:
    """Every sheet of cells, and whether its user can see it."""
    with _opened(path, findings) as book:
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        return {sheet.name: sheet.visible == SheetVisibleEnum.Visible for sheet in sheets}


def sheet_names(path: Path, findings: Findings) -> list[str]:
    """The sheets that are not hidden."""
    return [name for name, visible in sheet_visibility(path, findings).items() if visible]


def _load(path: Path, sheet: str, findings: Findings) -> tuple[list[list[Any]], Markup]:
    """Every row from the first, with errors as text wherever the format lets them be told from blanks."""
    with _opened(path, findings) as book:
        if _is_zip(path):
            markup, mended = inspect_sheet(path, sheet, findings)
            if mended is not None:
                book = CalamineWorkbook.from_filelike(mended)
        else:
            markup = xls.read_markup(path.read_bytes(), sheet, findings)
        return book.get_sheet_by_name(sheet).to_python(skip_empty_area=False), markup


def sheet_cells(path: Path, sheet: str, findings: Findings) -> list[list[Any]]:
    """Every row from the first, as it is shown: a merged cell in all that it spans, and a percentage with its sign."""
    findings = replace(findings, place=f"{findings.place}, sheet {sheet}")
    cells, markup = _load(path, sheet, findings)
    warn_of_hidden(cells, markup, findings)
    spread_merges(cells, markup)
    for column, rows in markup.percent.items():
        for row in rows:
            if row < len(cells) and column < len(cells[row]) and type(cells[row][column]) in (float, int):
                cells[row][column] = f"{100 * cells[row][column]:.15g}%"
    return cells


def hides_errors(path: Path) -> bool:
    """In the binary formats, xls and xlsb, an error cell reads as a blank."""
    if not _is_zip(path):
        return True
    with zipfile.ZipFile(path) as archive:
        return "xl/workbook.bin" in archive.namelist()


def choose_sheet(source: Source, findings: Findings, usual: Sequence[str]) -> str:
    """The sheet named; else the visible one called after the table; else the only visible one with anything on it."""
    visible = sheet_visibility(source.path, findings)
    names = [name for name in visible if visible[name]]
    hidden = [name for name in visible if not visible[name]]
    if source.sheet is not None:
        if (place := Names(visible).find(source.sheet)) is None:
            findings.refuse(f"There is no such sheet. {suggestion(source.sheet, names)}")
        if (name := list(visible)[place]) in hidden:
            findings.warn("The sheet is hidden, but was read. Check that it is the one meant.")
        return name
    if called := _called(names, usual):
        return called
    if len(names) > 1 or hidden:
        # What is amiss on a sheet matters only once it is chosen.
        names = [name for name in names if _load(source.path, name, Findings(f"{source}, sheet {name}"))[0]]
    if not names and hidden:
        findings.refuse(f'Its visible sheets are empty. To read a hidden one, name it, as in "{source}#{hidden[0]}".')
    if not names:
        findings.refuse("Its sheets are all empty.")
    if len(names) > 1:
        findings.refuse(f'It has the sheets {listing(names)}. Name one, as in "{source}#{names[0]}".')
    if passed := _called(hidden, usual):
        findings.warn(f'Read the sheet {names[0]}, as {passed} is hidden. To read that one, name "{source}#{passed}".')
    return names[0]


def _called(names: Sequence[str], usual: Sequence[str]) -> str | None:
    return next((names[place] for name in usual if (place := Names(names).find(name)) is not None), None)


def as_text(cell: Any) -> str:
    """A cell as its user sees it: the code 7 is not 7.0."""
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e16 else repr(cell)
    return str(cell).strip()


def read_sheet(source: Source, layout: Layout, findings: Findings) -> Grid:
    cells, markup = _load(source.path, source.sheet or "", findings)
    start = next((place for place, row in enumerate(cells) if any(map(as_text, row))), None)
    if start is None:
        findings.refuse("The sheet is empty. It needs a row of headings, and rows under them.")
    if source.names is None:
        head = [list(map(as_text, row)) for row in cells[start : start + HEAD_ROWS]]
        header = read_header(head, find_header(head, layout)[0], layout, findings)
        headings, blocks, start = header.headings, header.blocks, start + header.last + 1
    else:
        headings, blocks = list(source.names), None
    warn_of_hidden(cells, markup, findings, start)
    numeric = [place < len(headings) and not layout.holds_labels(headings[place]) for place in range(len(cells[0]))]
    for merge in spread_merges(cells, markup, start):
        if numeric[merge.left] and _is_amount(cells, markup, merge, headings[merge.left], layout):
            findings.warn(
                f"The figure in the merged cell {cell_name(merge.top, merge.left)} was read in full for each cell that "
                "it spans, as was any other. If it is their total, unmerge it and give each its share."
            )
            break
    columns = []
    for place, column in enumerate(zip(*cells[start:], strict=True)):
        rows = np.array(markup.percent.get(place, []), dtype=np.intp) - start
        percent = np.zeros(len(column), dtype=bool)
        percent[rows[(rows >= 0) & (rows < len(column))]] = True
        columns.append(_column(column, numeric[place], percent))
    rows = np.arange(start + 1, len(cells) + 1)
    return Grid(headings, columns, rows, hides_errors=hides_errors(source.path), blocks=blocks)


def _is_amount(cells: list[list[Any]], markup: Markup, merge: Merge, heading: str, layout: Layout) -> bool:
    if not heading or (layout.meaning(heading) or "").endswith(_RATES):
        return False
    value = cells[merge.top][merge.left]
    return type(value) in (float, int) and value != 0 and merge.top not in markup.percent.get(merge.left, ())


def _column(cells: Sequence[Any], numeric: bool, percent: Mask) -> pa.ChunkedArray:
    """``percent`` marks the cells that are formatted as percentages."""
    if numeric and set(map(type, cells)) <= {float, int}:
        numbers = pa.chunked_array([np.array(cells, dtype=np.float64)])
        if not percent.any():
            return numbers
        marks = pc.if_else(percent, STORED_PERCENT, STORED)
        return pc.binary_join_element_wise(pc.cast(numbers, pa.string()), marks, "")
    texts = [
        f"{float(cell)!r}{STORED_PERCENT if is_percent else STORED}"
        if numeric and type(cell) in (float, int)
        else as_text(cell) or None
        for cell, is_percent in zip(cells, percent.tolist(), strict=True)
    ]
    return pa.chunked_array([pa.array(texts, pa.string())])
