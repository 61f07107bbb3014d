"""What calamine does not tell of an xlsb sheet, taken from its records. [MS-XLSB] gives their numbers and fields."""

import re
import struct
import zipfile
from collections.abc import Iterator

from linemix.inputs.tables import capacity
from linemix.inputs.tables.findings import Findings
from linemix.inputs.tables.markup import BUILT_IN_PERCENT, Markup, Merge, is_percent_format
from linemix.inputs.tables.xlsx import linked_part

_ROW, _FORMAT, _STYLE, _COLUMNS, _SHEET, _MERGE, _CELL_STYLES = 0, 44, 47, 60, 156, 176, 617
_NUMBERS = (2, 5, 9)
_EXTENT = re.compile(rb"\x94\x01\x10(.{16})", re.DOTALL)
_SMALLEST_CELL_BYTES = 10


def _varying(content: bytes, place: int) -> tuple[int, int]:
    """A number in seven bits a byte, and the place after it."""
    number = shift = 0
    while content[place] & 128:
        number, shift, place = number | (content[place] & 127) << shift, shift + 7, place + 1
    return number | content[place] << shift, place + 1


def _records(content: bytes, skip: re.Pattern[bytes] | None = None) -> Iterator[tuple[int, bytes]]:
    place = 0
    while place < len(content):
        kind, place = _varying(content, place)
        size, place = _varying(content, place)
        yield kind, content[place : place + size]
        place += size
        if skip and (run := skip.match(content, place)):
            place = run.end()


def _text(body: bytes, place: int) -> tuple[str, int]:
    end = place + 4 + 2 * struct.unpack_from("<I", body, place)[0]
    return body[place + 4 : end].decode("utf-16-le", errors="replace"), end


def sheet_part(archive: zipfile.ZipFile, sheet: str) -> str | None:
    for kind, body in _records(archive.read("xl/workbook.bin")):
        if kind == _SHEET:
            link, place = _text(body, 8)
            if _text(body, place)[0] == sheet:
                return linked_part(archive, "xl/_rels/workbook.bin.rels", link)
    return None


def check_extent(content: bytes, findings: Findings) -> None:
    if stated := _EXTENT.search(content, 0, 500):
        _, row, _, column = struct.unpack("<4I", stated[1])
        capacity.check_extent(findings, (row, column), (row, column), len(content) // _SMALLEST_CELL_BYTES)


def read_markup(archive: zipfile.ZipFile, content: bytes) -> Markup:
    markup, row = Markup(), 0
    styles = [struct.pack("<I", style)[:3] for style in _percent_styles(archive)]
    # Runs of plain numbers and shared text are nearly all of a large sheet, and are passed over at once.
    plain = b"".join(b"(?!%s)" % re.escape(style) for style in styles)
    skip = re.compile(rb"(?:\x05\x10.{4}%s.{12}|\x02\x0c.{4}%s.{8}|\x07\x0c.{12})+" % (plain, plain), re.DOTALL)
    for kind, body in _records(content, skip):
        if kind == _ROW:
            row = struct.unpack_from("<I", body)[0]
            if body[11] & 0x10:
                markup.hidden_rows.append(range(row, row + 1))
        elif kind in _NUMBERS and body[4:7] in styles:
            markup.percent[struct.unpack_from("<I", body)[0]].append(row)
        elif kind == _COLUMNS and body[16] & 1:
            first, last = struct.unpack_from("<2I", body)
            markup.hidden_columns.append(range(first, last + 1))
        elif kind == _MERGE:
            top, bottom, left, right = struct.unpack_from("<4I", body)
            markup.merges.append(Merge(top, left, bottom, right))
    return markup


def _percent_styles(archive: zipfile.ZipFile) -> list[int]:
    if "xl/styles.bin" not in archive.namelist():
        return []
    percent = dict.fromkeys(BUILT_IN_PERCENT, True)
    formats: list[int] = []
    for kind, body in _records(archive.read("xl/styles.bin")):
        if kind == _FORMAT:
            percent[struct.unpack_from("<H", body)[0]] = is_percent_format(_text(body, 2)[0])
        elif kind == _CELL_STYLES:
            # Those so far were the named styles, which cells do not refer to.
            formats.clear()
        elif kind == _STYLE:
            formats.append(struct.unpack_from("<H", body, 2)[0])
    return [style for style, number in enumerate(formats) if percent.get(number)]
