"""What must be seen to inside a zipped workbook before calamine reads it.

calamine reads an error cell, and a formula that was never calculated, as a blank, which would then take a default.
It also lays a sheet out as a full rectangle, so one stray cell in the far corner would exhaust memory.
"""

import html
import io
import re
import struct
import zipfile
from pathlib import Path

from linemix.tables import capacity
from linemix.tables.findings import Findings
from linemix.tables.numbers import UNCALCULATED

_ERROR = re.compile(rb'(<(?:\w+:)?c [^>]*\bt=)"e"')
_NO_VALUE = re.compile(rb'<c (r="\w+")(?: s="\d+")?(?: t="n")?><f\b[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>')
_ODS_ERROR = re.compile(rb'office:value-type="\w+" office:(?:string-)?value="[^"]*" calcext:value-type="error"')
_XLSB_EXTENT = re.compile(rb"\x94\x01\x10(.{16})", re.DOTALL)
_ODS_ROW = re.compile(rb"<table:table-row\b([^>]*)>(.*?)</table:table-row>", re.DOTALL)
_ODS_CELL = re.compile(rb"<table:(?:covered-)?table-cell\b[^>]*>")


def check_archive(path: Path, findings: Findings) -> None:
    with zipfile.ZipFile(path) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        capacity.check_expansion(findings, path.stat().st_size, unpacked)
        capacity.check_cells(findings, unpacked / 30, 120)
        if "content.xml" in archive.namelist():
            for sheet in archive.read("content.xml").split(b"<table:table ")[1:]:
                _check_extent(findings, *_ods_extent(sheet))
        for name in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.bin", name):
                with archive.open(name) as part:
                    stated = _XLSB_EXTENT.search(part.read(500))
                if stated:
                    _, last_row, _, last_column = struct.unpack("<4I", stated[1])
                    _check_extent(findings, last_row + 1, last_column + 1)


def with_errors_shown(path: Path, sheet: str, findings: Findings) -> io.BytesIO | None:
    """A copy of the workbook in which the sheet's errors are text; None if it has none."""
    with zipfile.ZipFile(path) as archive:
        if "content.xml" in archive.namelist():
            part = "content.xml"
            content, changes = _ODS_ERROR.subn(b'office:value-type="string"', archive.read(part))
        elif found := _sheet_part(archive, sheet):
            part, content, changes = found, archive.read(found), 0
            _check_extent(findings, *_xlsx_extent(content))
            if b't="e"' in content or b"<f" in content:
                content, errors = _ERROR.subn(rb'\1"str"', content)
                content, empty = _NO_VALUE.subn(rb'<c \1 t="str"><v>%s</v></c>' % UNCALCULATED.encode(), content)
                changes = errors + empty
        else:
            return None
        if not changes:
            return None
        copy = io.BytesIO()
        with zipfile.ZipFile(copy, "w") as mended:
            for name in dict.fromkeys(archive.namelist()):
                mended.writestr(name, content if name == part else archive.read(name))
    copy.seek(0)
    return copy


def _sheet_part(archive: zipfile.ZipFile, sheet: str) -> str | None:
    if "xl/workbook.xml" not in archive.namelist():
        return None
    sheets = _tags(archive.read("xl/workbook.xml"), "sheet")
    links = _tags(archive.read("xl/_rels/workbook.xml.rels"), "Relationship")
    link = next((tag.get("id") for tag in sheets if tag.get("name") == sheet), None)
    target = next((tag.get("Target", "") for tag in links if tag.get("Id") == link), "")
    part = target[1:] if target.startswith("/") else f"xl/{target}"
    return part if part in archive.namelist() else None


def _tags(content: bytes, name: str) -> list[dict[str, str]]:
    tags = re.findall(rf'<(?:\w+:)?{name}((?:\s+[\w:]+="[^"]*")+)', content.decode(errors="replace"))
    return [{key: html.unescape(value) for key, value in re.findall(r'(\w+)="([^"]*)"', tag)} for tag in tags]


def _xlsx_extent(content: bytes) -> tuple[int, int]:
    """Cells that are only formatted close themselves, and take no room."""
    rows = re.findall(rb'<row r="(\d+)"', content)
    if int(rows[-1] if rows else 0) * 16_384 <= capacity.MOST_SHEET_CELLS:
        return 0, 0
    last, columns = 0, set()
    for cell in re.finditer(rb'<c r="([A-Z]{1,3})(\d+)"[^>/]*>', content):
        columns.add(cell[1])
        last = int(cell[2])
    widest = max(columns, key=lambda letters: (len(letters), letters), default=b"")
    return last, sum((letter - 64) * 26**place for place, letter in enumerate(reversed(widest)))


def _ods_extent(sheet: bytes) -> tuple[int, int]:
    def repeats(tag: bytes) -> int:
        return int(found[1]) if (found := re.search(rb'-repeated="(\d+)"', tag)) else 1

    row = height = width = 0
    for tag, cells in _ODS_ROW.findall(sheet):
        row += repeats(tag)
        if b"value-type" in cells:
            used = cells[: cells.index(b">", cells.rindex(b"value-type")) + 1]
            height, width = row, max(width, sum(map(repeats, _ODS_CELL.findall(used))))
    return height, width


def _check_extent(findings: Findings, rows: int, columns: int) -> None:
    if rows * columns > capacity.MOST_SHEET_CELLS:
        findings.refuse(
            f"Its cells reach row {rows:,} and column {columns:,}, and a sheet may span "
            f"{capacity.MOST_SHEET_CELLS:,} cells. Delete any stray cells far from the table, or save it as CSV."
        )
    capacity.check_cells(findings, rows * columns, 72)
