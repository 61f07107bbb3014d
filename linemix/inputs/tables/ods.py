"""What calamine does not tell of an ods sheet, taken from its XML."""

import html
import re
from collections.abc import Iterator
from dataclasses import replace

from linemix.inputs.tables import capacity
from linemix.inputs.tables.findings import Findings
from linemix.inputs.tables.markup import Markup, Merge

_ERROR = re.compile(rb'office:value-type="\w+" office:(?:string-)?value="[^"]*" calcext:value-type="error"')
_ROW = re.compile(rb"<table:table-row(?=[\s/>])([^>]*)>")
_COLUMN = re.compile(rb"<table:table-column(?=[\s/>])[^>]*>")
_CELL = re.compile(rb"<table:(?:covered-)?table-cell\b[^>]*>")
_HIDDEN = re.compile(rb'table:visibility="(?:collapse|filter)"')
_PERCENT = b'office:value-type="percentage"'


def sheets(content: bytes) -> dict[str, bytes]:
    """Each sheet's XML, by its name."""
    found = {}
    for sheet in content.split(b"<table:table ")[1:]:
        name = re.search(rb'table:name="([^"]*)"', sheet)
        found[html.unescape(name[1].decode(errors="replace")) if name else ""] = sheet
    return found


def with_errors_shown(content: bytes) -> bytes:
    return _ERROR.sub(b'office:value-type="string"', content)


def _count(tag: bytes, attribute: bytes = b'-repeated="') -> int:
    _, found, rest = tag.partition(attribute)
    return int(rest.partition(b'"')[0]) if found else 1


def _rows(sheet: bytes) -> Iterator[tuple[range, bytes, bytes]]:
    """The rows that each element stands for, with its attributes and its cells."""
    parts = _ROW.split(sheet)
    return ((rows, tag, cells) for (rows, tag), cells in zip(_spans(parts[1::2]), parts[2::2], strict=True))


def _spans(tags: list[bytes]) -> Iterator[tuple[range, bytes]]:
    """Each tag with the rows or columns that it stands for."""
    span = range(0)
    for tag in tags:
        span = range(span.stop, span.stop + _count(tag))
        yield span, tag


def check_extents(content: bytes, findings: Findings) -> None:
    """calamine lays out every sheet as it opens the file."""
    for name, sheet in sheets(content).items():
        lowest = widest = (0, 0)
        in_use = 0
        for rows, _, cells in _rows(sheet):
            if b"value-type" in cells:
                tags = _CELL.findall(cells, 0, cells.index(b">", cells.rindex(b"value-type")) + 1)
                counts = list(map(_count, tags))
                in_use += len(rows) * sum(n for n, tag in zip(counts, tags, strict=True) if b"value-type" in tag)
                lowest = rows[-1], sum(counts) - 1
                if lowest[1] >= widest[1]:
                    widest = lowest
        place = f"{findings.place.partition(', sheet ')[0]}, sheet {name}"
        capacity.check_extent(replace(findings, place=place), lowest, widest, in_use)


def read_markup(sheet: bytes) -> Markup:
    markup = Markup()
    markup.hidden_columns = [columns for columns, tag in _spans(_COLUMN.findall(sheet)) if _HIDDEN.search(tag)]
    for rows, row_tag, cells in _rows(sheet):
        if _HIDDEN.search(row_tag):
            markup.hidden_rows.append(rows)
        if b"-spanned=" not in cells and _PERCENT not in cells:
            continue
        for columns, tag in _spans(_CELL.findall(cells)):
            if b"-spanned=" in tag:
                bottom = rows.start + _count(tag, b'rows-spanned="') - 1
                right = columns.start + _count(tag, b'columns-spanned="') - 1
                markup.merges.append(Merge(rows.start, columns.start, bottom, right))
            if _PERCENT in tag:
                for column in columns:
                    markup.percent[column] += rows
    return markup
