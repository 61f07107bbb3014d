"""Sheets of xlsx, xlsm, xlsb, xls and ods workbooks."""

import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum

from allocation.errors import InputError
from allocation.wording import listing, suggestion
from linemix.tables.archives import check_archive, with_errors_shown
from linemix.tables.findings import Findings, shown
from linemix.tables.grid import HEAD_ROWS, Grid, clean_heading, find_header, note_title
from linemix.tables.headings import Layout, Names
from linemix.tables.numbers import STORED
from linemix.tables.source import Source

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_DAMAGE = (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, KeyError, RuntimeError, ValueError, OverflowError)


def _is_zip(path: Path) -> bool:
    """By its first bytes. Excel embeds a zipped theme in an xls file, which would satisfy ``zipfile.is_zipfile``."""
    with path.open("rb") as stream:
        return stream.read(4) == SIGNATURES[0]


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
        if isinstance(error, InputError) or not (
            isinstance(error, _DAMAGE) or type(error).__name__ == "PanicException"
        ):
            raise
        findings.refuse(f"It is not a workbook that can be read ({shown(error)}). Save it again as xlsx or CSV.")


def sheet_names(path: Path, findings: Findings) -> list[str]:
    with _opened(path, findings) as book:
        return [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]


def sheet_cells(path: Path, sheet: str, findings: Findings) -> list[list[Any]]:
    """Every row from the first, with errors as text wherever the format lets them be told from blanks."""
    with _opened(path, findings) as book:
        if _is_zip(path) and (mended := with_errors_shown(path, sheet, findings)):
            book = CalamineWorkbook.from_filelike(mended)
        return book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)


def hides_errors(path: Path) -> bool:
    """In the binary formats, xls and xlsb, an error cell reads as a blank."""
    if not _is_zip(path):
        return True
    with zipfile.ZipFile(path) as archive:
        return "xl/workbook.bin" in archive.namelist()


def choose_sheet(source: Source, findings: Findings, usual: Sequence[str]) -> str:
    """The sheet named; else the one called after the table; else the only one with anything on it."""
    names = sheet_names(source.path, findings)
    if source.sheet is not None:
        if (place := Names(names).find(source.sheet)) is None:
            findings.refuse(f"There is no such sheet. {suggestion(source.sheet, names)}")
        return names[place]
    if len(names) > 1:
        if called := [place for name in usual if (place := Names(names).find(name)) is not None]:
            return names[called[0]]
        names = [name for name in names if sheet_cells(source.path, name, findings)]
    if not names:
        findings.refuse("Its sheets are all empty.")
    if len(names) > 1:
        findings.refuse(f'It has the sheets {listing(names)}. Name one, as in "{source}#{names[0]}".')
    return names[0]


def as_text(cell: Any) -> str:
    """A cell as its user sees it: the code 7 is not 7.0."""
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e16 else repr(cell)
    return str(cell).strip()


def read_sheet(source: Source, layout: Layout, findings: Findings) -> Grid:
    cells = sheet_cells(source.path, source.sheet or "", findings)
    start = next((place for place, row in enumerate(cells) if any(map(as_text, row))), None)
    if start is None:
        findings.refuse("The sheet is empty. It needs a row of headings, and rows under them.")
    if source.names is None:
        head = [list(map(as_text, row)) for row in cells[start : start + HEAD_ROWS]]
        header, _ = find_header(head, layout)
        note_title(findings, head[:header])
        headings, start = list(map(clean_heading, head[header])), start + header + 1
    else:
        headings = list(source.names)
    columns = [
        _column(column, place < len(headings) and not layout.holds_labels(headings[place]))
        for place, column in enumerate(zip(*cells[start:], strict=True))
    ]
    return Grid(headings, columns, np.arange(start + 1, len(cells) + 1), hides_errors=hides_errors(source.path))


def _column(cells: Sequence[Any], numeric: bool) -> pa.ChunkedArray:
    if numeric and set(map(type, cells)) <= {float, int}:
        return pa.chunked_array([np.array(cells, dtype=np.float64)])
    stored = [numeric and type(cell) in (float, int) for cell in cells]
    texts = [
        f"{float(cell)!r}{STORED}" if number else as_text(cell) or None
        for cell, number in zip(cells, stored, strict=True)
    ]
    return pa.chunked_array([pa.array(texts, pa.string())])
