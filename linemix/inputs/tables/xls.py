"""What calamine does not tell of an xls sheet, taken from its records. [MS-CFB] and [MS-XLS] give their fields."""

import struct
from collections.abc import Iterator, Sequence

from linemix.inputs.tables import capacity
from linemix.inputs.tables.findings import Findings
from linemix.inputs.tables.markup import BUILT_IN_PERCENT, Markup, Merge, is_percent_format

_START, _END, _SHEET, _FORMAT, _STYLE = 0x809, 0x0A, 0x85, 0x41E, 0xE0
_ROW, _COLUMNS, _MERGES, _RUN_OF_NUMBERS = 0x208, 0x7D, 0xE5, 0xBD
_CELLS = (0x203, 0x27E, 0x06, 0xFD, 0x204)
#: A stream shorter than this is kept in small sectors, inside the root's stream.
_SMALL_STREAM = 4096


def _integers(content: bytes) -> tuple[int, ...]:
    return struct.unpack_from(f"<{len(content) // 4}i", content)


def _chain(content: bytes, size: int, following: Sequence[int], sector: int) -> bytes:
    parts: list[bytes] = []
    # A damaged file's chain may be a loop.
    while sector >= 0 and len(parts) * size <= len(content):
        parts.append(content[sector * size : (sector + 1) * size])
        sector = following[sector]
    return b"".join(parts)


def _workbook_stream(file: bytes) -> bytes:
    """Empty for a file from before Excel 97, whose records differ."""
    size = 1 << struct.unpack_from("<H", file, 30)[0]
    directory, _, _, small_table, _, more, count = struct.unpack_from("<7i", file, 48)
    sectors, listed = file[size:], list(_integers(file[76:512]))
    for _ in range(min(count, len(sectors) // size)):
        *further, more = _integers(sectors[more * size : (more + 1) * size])
        listed += further
    listed = [sector for sector in dict.fromkeys(listed) if sector >= 0]
    following = _integers(b"".join(sectors[sector * size : (sector + 1) * size] for sector in listed))
    entries = _chain(sectors, size, following, directory)
    for place in range(0, len(entries), 128):
        if entries[place : place + 18].lower() == "workbook\0".encode("utf-16-le"):
            start, length = struct.unpack_from("<iI", entries, place + 116)
            if length >= _SMALL_STREAM:
                return _chain(sectors, size, following, start)[:length]
            root = _chain(sectors, size, following, struct.unpack_from("<i", entries, 116)[0])
            return _chain(root, 64, _integers(_chain(sectors, size, following, small_table)), start)[:length]
    return b""


def _records(stream: bytes, place: int) -> Iterator[tuple[int, bytes]]:
    """The records of the part that starts at ``place``, without those of the charts inside it."""
    depth = 0
    while place + 4 <= len(stream):
        kind, size = struct.unpack_from("<2H", stream, place)
        place += 4 + size
        if kind == _START:
            depth += 1
        elif kind == _END and (depth := depth - 1) == 0:
            return
        elif depth == 1:
            yield kind, stream[place - size : place]


def _text(body: bytes) -> str:
    """The first byte tells whether each letter takes two."""
    return body[1:].decode("utf-16-le" if body[0] & 1 else "latin-1", errors="replace")


def read_markup(file: bytes, sheet: str, findings: Findings) -> Markup:
    stream, start = _workbook_stream(file), None
    percent = dict.fromkeys(BUILT_IN_PERCENT, True)
    formats = []
    for kind, body in _records(stream, 0):
        if kind == _FORMAT:
            percent[struct.unpack_from("<H", body)[0]] = is_percent_format(_text(body[4:]))
        elif kind == _STYLE:
            formats.append(struct.unpack_from("<H", body, 2)[0])
        elif kind == _SHEET and _text(body[7:]) == sheet:
            start = struct.unpack_from("<I", body)[0]
    if start is None:
        findings.warn("Its merged, hidden and percentage cells cannot be told from others. Save it as xlsx.")
        return Markup()
    styles = {style for style, number in enumerate(formats) if percent.get(number)}
    return _sheet_markup(_records(stream, start), styles, findings)


def _sheet_markup(records: Iterator[tuple[int, bytes]], percent_styles: set[int], findings: Findings) -> Markup:
    markup = Markup()
    lowest = widest = (0, 0)
    in_use = 0
    for kind, body in records:
        if kind in _CELLS or kind == _RUN_OF_NUMBERS:
            row, first, style = struct.unpack_from("<3H", body)
            styles = struct.unpack_from(f"<{len(body) // 2 - 3}H", body, 4)[::3] if kind == _RUN_OF_NUMBERS else [style]
            if not percent_styles.isdisjoint(styles):
                for column, style in enumerate(styles, first):
                    if style in percent_styles:
                        markup.percent[column].append(row)
            in_use += len(styles)
            last = row, first + len(styles) - 1
            if last > lowest:
                lowest = last
            if last[1] >= widest[1]:
                widest = last
        elif kind == _ROW and body[12] & 0x20:
            row = struct.unpack_from("<H", body)[0]
            markup.hidden_rows.append(range(row, row + 1))
        elif kind == _COLUMNS and body[8] & 1:
            first, final = struct.unpack_from("<2H", body)
            markup.hidden_columns.append(range(first, final + 1))
        elif kind == _MERGES:
            for top, bottom, left, right in struct.iter_unpack("<4H", body[2:]):
                markup.merges.append(Merge(top, left, bottom, right))
    capacity.check_extent(findings, lowest, widest, in_use)
    return markup
