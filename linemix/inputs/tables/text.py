"""CSV, TSV and other text, gzipped or not. Large regular files go through pyarrow; the rest row by row."""

import csv
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from itertools import islice
from typing import IO, cast

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from linemix.inputs.tables import capacity
from linemix.inputs.tables.dialects import Dialect, detect_dialect, split_rows
from linemix.inputs.tables.encodings import detect_encoding
from linemix.inputs.tables.findings import Findings
from linemix.inputs.tables.grid import Blocks, Grid, Row, filled, text_columns, trimmed
from linemix.inputs.tables.headers import read_header
from linemix.inputs.tables.headings import Layout
from linemix.inputs.tables.numbers import read_numbers
from linemix.inputs.tables.source import Source, signature

#: Files larger than this are worth handing to pyarrow.
SMALL_BYTES = 1 << 17
_PIECE_BYTES = 1 << 25
_BATCH_CELLS = 200_000
_FOOT_BYTES = 1 << 14


def read_text(source: Source, layout: Layout, findings: Findings) -> Grid:
    try:
        size = _size(source, findings)
        with _open(source) as stream:
            sample = stream.read(capacity.MOST_ROW_BYTES)
        try:
            return _read(source, layout, findings, sample, size, detect_encoding(sample, findings, source.encoding))
        except UnicodeDecodeError:
            if source.encoding is not None or size == len(sample):
                raise
        # The first accent may come long after the sample.
        with _open(source) as stream:
            foreign = b"".join(islice((line for line in stream if not line.isascii()), 1000))
        return _read(source, layout, findings, sample, size, detect_encoding(foreign, findings))
    except UnicodeError as error:
        findings.refuse(f"It is not all in one encoding ({error}). Save it as UTF-8, or state its encoding.")
    except (EOFError, zlib.error, gzip.BadGzipFile):
        findings.refuse("The gzip file is damaged or cut short. Make it again.")
    except csv.Error as error:
        findings.refuse(f"It cannot be split into cells ({error}). Look for a quotation mark that is never closed.")


def _is_gzip(source: Source) -> bool:
    return signature(source.path).startswith(b"\x1f\x8b")


def _open(source: Source) -> IO[bytes]:
    return cast(IO[bytes], gzip.open(source.path)) if _is_gzip(source) else source.path.open("rb")


def _size(source: Source, findings: Findings) -> int:
    """The size in bytes once unpacked. A gzip file's own word for it cannot be trusted, and wraps at 4 GiB."""
    packed, unpacked = source.path.stat().st_size, 0
    if not _is_gzip(source):
        return packed
    with _open(source) as stream:
        while piece := stream.read(1 << 22):
            unpacked += len(piece)
            capacity.check_expansion(findings, packed, unpacked)
    return unpacked


def _lines(stream: IO[bytes], encoding: str) -> Iterator[str]:
    """Lines with any ending, without stray byte-order marks or the end-of-file marks of old programs."""
    with io.TextIOWrapper(stream, encoding=encoding) as lines:
        for line in lines:
            yield line.lstrip("\ufeff").rstrip("\x1a\0")


def _read(source: Source, layout: Layout, findings: Findings, sample: bytes, size: int, encoding: str) -> Grid:
    text = sample.decode(encoding, errors="replace").lstrip("\ufeff")
    doubled = "\r\r\n" in text
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if size > len(sample):
        text = text[: text.rfind("\n") + 1]
        if not text:
            findings.refuse(f"Its first row is longer than {capacity.MOST_ROW_BYTES >> 20} MiB, so it is not a table.")
    dialect = detect_dialect(text, layout, source.delimiter)
    if not any(filled(cells) for _, cells in dialect.head):
        findings.refuse("It holds no table. It needs a row of headings, and rows under them.")
    headings, skip, blocks = _headings(source, layout, dialect, findings)
    capacity.check_width(findings, len(headings))
    cells = size / len(sample) * text.count("\n") * len(headings)
    # A filter may keep few rows, but they are all read first.
    capacity.check_cells(findings, cells)
    if size > SMALL_BYTES and dialect.delimiter != " " and not doubled:
        body = [cells for number, cells in dialect.head if number > skip and filled(cells)]
        decimal, floats = _float_columns(source, layout, dialect.delimiter, headings, body)
        # A footnote or the word Total may stand in the first column, below its figures.
        for chosen in dict.fromkeys([tuple(floats), (False, *floats[1:]), (False,) * len(headings)]):
            if not all(chosen):
                capacity.check_cells(findings, cells, 16 + size / max(cells, 1) * (1 - np.mean(chosen)))
            if (columns := _with_arrow(source, encoding, dialect.delimiter, skip, decimal, chosen)) is not None:
                rows = np.arange(skip + 1, skip + 1 + len(columns[0]))
                return Grid(headings, columns, rows, decimal if any(chosen) else None, dialect.delimiter, blocks=blocks)
    with _open(source) as stream:
        lines = (
            line
            for number, line in enumerate(_lines(stream, encoding))
            if not (doubled and number % 2 and line == "\n")
        )
        skip = (skip + 1) // 2 if doubled else skip
        rest = (row for row in split_rows(lines, dialect.delimiter) if row[0] > skip)
        columns, rows = text_columns(findings, _batches(rest, findings), len(headings))
    return Grid(headings, columns, rows, delimiter=dialect.delimiter, blocks=blocks)


def _headings(
    source: Source, layout: Layout, dialect: Dialect, findings: Findings
) -> tuple[list[str], int, Blocks | None]:
    """The headings, how many lines come before the first row of data, and any blocks of columns."""
    if source.names is not None:
        return list(source.names), 0, None
    rows = [list(cells) for _, cells in dialect.head]
    # numpy.savetxt puts a hash before its header.
    rows[dialect.header][0] = rows[dialect.header][0].removeprefix("# ")
    header = read_header(rows, dialect.header, layout, findings)
    return header.headings, dialect.head[header.last][0], header.blocks


def _batches(rows: Iterator[Row], findings: Findings) -> Iterator[list[Row]]:
    batch: list[Row] = []
    count, last = 0, None
    for number, cells in rows:
        if last is not None and number > last + 1 and any(map(_swallows_rows, cells)):
            findings.refuse("A quotation mark opens here and is not closed on this row. Close or remove it.", last + 1)
        batch.append((number, cells))
        count, last = count + len(cells) + 1, number
        if count > _BATCH_CELLS:
            # The estimate from the first rows may have been too low.
            capacity.check_cells(findings, count, 400)
            yield batch
            batch, count = [], 0
    if batch:
        yield batch


def _swallows_rows(cell: str) -> bool:
    """A cell may hold a line break, but not what are plainly further rows of figures."""
    return re.search(r"\n[^\n]*[,;\t|]\d[^\n]*(\n|$)", cell) is not None


def _float_columns(
    source: Source, layout: Layout, delimiter: str, headings: list[str], body: list[list[str]]
) -> tuple[str, list[bool]]:
    """The decimal mark, if the first rows settle it, and the columns that start out as plain numbers."""
    columns = {
        place: filled(cells[place] for cells in body if place < len(cells))
        for place, heading in enumerate(headings)
        if heading and not layout.holds_labels(heading)
    }
    marks = read_numbers(pa.array([cell for cells in columns.values() for cell in cells], pa.string())).marks
    decimal = source.decimal or (marks.pop() if len(marks) == 1 else "." if delimiter == "," and not marks else None)
    if decimal is None:
        return ".", [False] * len(headings)
    plain = re.compile(rf"\s*-?\d*[{decimal}]?\d+([eE][+-]?\d+)?\s*")
    return decimal, [
        bool(columns.get(place)) and all(map(plain.fullmatch, columns[place])) for place in range(len(headings))
    ]


def _pieces(source: Source, encoding: str) -> Iterator[pa.Buffer]:
    """The file as UTF-8, in whole rows. Left to itself, pyarrow would read far ahead and hold much of it at once."""
    rest, size, is_gzip = b"", _PIECE_BYTES, _is_gzip(source)
    if not is_gzip:
        # A whole piece takes longer to clear than a small file does to read. UTF-8 at most triples its length.
        size = min(size, 3 * source.path.stat().st_size + 1)
    with pa.input_stream(source.path, compression="gzip" if is_gzip else None) as raw:
        stream = raw if encoding.startswith("utf-8") else pa.transcoding_input_stream(raw, encoding, "utf-8")
        piece = bytearray(size)
        while count := stream.readinto(memoryview(piece)[len(rest) :]):
            piece[: len(rest)], filled_to = rest, len(rest) + count
            end = piece.rfind(b"\n", 0, filled_to) + 1 or piece.rfind(b"\r", 0, filled_to - 1) + 1
            if not end and filled_to == size:
                raise pa.ArrowInvalid("a row is longer than a piece")
            rest = bytes(piece[end:filled_to])
            if end:
                yield pa.py_buffer(memoryview(piece)[:end])
    if rest:
        yield pa.py_buffer(rest)


def _padded(piece: pa.Buffer, delimiter: str, width: int) -> pa.Buffer:
    """With blank cells after the lone remarks at its foot, since pyarrow takes only rows of one length."""
    tail = piece[max(0, len(piece) - _FOOT_BYTES) :].to_pybytes()
    mark, foot, end = delimiter.encode(), [], len(tail)
    # Unless the tail is the whole piece, its first line is only part of one.
    for line in reversed(tail.splitlines(keepends=True)[1 if len(tail) < len(piece) else 0 :]):
        text = line.rstrip(b"\r\n")
        missing = width - 1 - re.sub(rb'"[^"]*"', b"", text).count(mark)
        # End-of-file and byte-order marks are left to the reader that goes row by row.
        if missing <= 0 or re.search(rb"[\x00\x1a]|\xef\xbb\xbf", text):
            break
        foot.append(text + mark * missing + b"\n")
        end -= len(line)
    if not foot:
        return piece
    return pa.py_buffer(b"".join([memoryview(piece)[: len(piece) - len(tail) + end], *foot[::-1]]))


def _with_arrow(
    source: Source, encoding: str, delimiter: str, skip: int, decimal: str, floats: tuple[bool, ...]
) -> list[pa.ChunkedArray] | None:
    """None if some row has another length, or some cell is not of its column's type."""
    types = {str(place): pa.float64() if is_float else pa.string() for place, is_float in enumerate(floats)}
    parse = pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False)
    convert = pyarrow.csv.ConvertOptions(
        column_types=types, null_values=[""], strings_can_be_null=True, decimal_point=decimal
    )
    read = pyarrow.csv.ReadOptions(column_names=list(types), skip_rows=skip, block_size=max(1 << 20, 1024 * len(types)))
    parts = []
    try:
        for piece in _pieces(source, encoding):
            # Small chunks would pin the parser's freed working memory between them.
            parts.append(
                pyarrow.csv.read_csv(
                    pa.BufferReader(_padded(piece, delimiter, len(floats))), read, parse, convert
                ).combine_chunks()
            )
            read.skip_rows = 0
        table = pa.concat_tables(parts)
        pa.default_memory_pool().release_unused()
    except pa.ArrowInvalid:
        return None
    texts = [column for column, is_float in zip(table.columns, floats, strict=True) if not is_float]
    # Line breaks inside cells would put the row numbers out, and may be a quotation mark left open.
    if any(pc.any(pc.match_substring(column, "\n")).as_py() for column in texts):
        return None
    return [column if is_float else trimmed(column) for column, is_float in zip(table.columns, floats, strict=True)]
