"""One sheet with its markup, written in each workbook format."""

import io
import struct
import zipfile
from dataclasses import dataclass, field
from xml.sax.saxutils import escape

import xlsxwriter


class Percent(float):
    """A number in a cell that is formatted as a percentage."""


@dataclass
class Sheet:
    """Rows and columns count from 0. A merge is its first row and column, then its last."""

    rows: list
    merges: list = field(default_factory=list)
    hidden_rows: list = field(default_factory=list)
    hidden_columns: list = field(default_factory=list)
    hidden: bool = False


def xlsx(percent_format="0.0%", **sheets):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        percent = book.add_format({"num_format": percent_format})
        for name, given in sheets.items():
            sheet = book.add_worksheet(name)
            for merge in given.merges:
                sheet.merge_range(*merge, None)
            for row, values in enumerate(given.rows):
                for column, value in enumerate(values):
                    sheet.write(row, column, value, percent if isinstance(value, Percent) else None)
            for row in given.hidden_rows:
                sheet.set_row(row, options={"hidden": True})
            for column in given.hidden_columns:
                sheet.set_column(column, column, options={"hidden": True})
            if given.hidden:
                sheet.hide()
            else:
                sheet.activate()
    return content.getvalue()


def _zipped(parts):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return content.getvalue()


def ods(sheet):
    def cell(row, column, value):
        spans = "".join(
            f' table:number-columns-spanned="{right - left + 1}" table:number-rows-spanned="{bottom - top + 1}"'
            for top, left, bottom, right in sheet.merges
            if (top, left) == (row, column)
        )
        if value is None:
            return "<table:covered-table-cell/>"
        kind = "percentage" if isinstance(value, Percent) else "float"
        typed = '"string"' if isinstance(value, str) else f'"{kind}" office:value="{value}"'
        text = f"<text:p>{escape(str(value))}</text:p>"
        return f"<table:table-cell office:value-type={typed}{spans}>{text}</table:table-cell>"

    hide = ' table:visibility="collapse"'
    body = "".join(f"<table:table-column{hide if at in sheet.hidden_columns else ''}/>" for at in range(9))
    for row, values in enumerate(sheet.rows):
        cells = "".join(cell(row, column, value) for column, value in enumerate(values))
        body += f"<table:table-row{hide if row in sheet.hidden_rows else ''}>{cells}</table:table-row>"
    table = f'<table:table table:name="S">{body}</table:table>'
    return _zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": f"<office:document-content>{table}</office:document-content>",
        }
    )


def xlsb(sheet):
    def record(kind, body=b""):
        return (bytes([kind]) if kind < 128 else bytes([kind & 127 | 128, kind >> 7])) + bytes([len(body)]) + body

    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    content = record(129) + record(148, struct.pack("<4I", 0, len(sheet.rows) - 1, 0, 9))
    content += b"".join(record(60, struct.pack("<4IH", at, at, 0, 0, 1)) for at in sheet.hidden_columns) + record(145)
    for row, values in enumerate(sheet.rows):
        content += record(0, struct.pack("<2IH3BI", row, 0, 300, 0, 0x10 if row in sheet.hidden_rows else 0, 0, 0))
        for column, value in enumerate(values):
            place = struct.pack("<2I", column, isinstance(value, Percent))
            if isinstance(value, str):
                content += record(6, place + wide(value))
            elif value is not None:
                content += record(5, place + struct.pack("<d", value))
    content += record(146)
    for top, left, bottom, right in sheet.merges:
        content += record(176, struct.pack("<4I", top, bottom, left, right))
    styles = b"".join(record(47, struct.pack("<2H12x", 0, number)) for number in (0, 9))
    named = record(156, struct.pack("<2I", 0, 1) + wide("rId1") + wide("S"))
    links = '<Relationships><Relationship Id="rId1" Target="worksheets/sheet1.bin"/></Relationships>'
    return _zipped(
        {
            "xl/workbook.bin": record(131) + record(143) + named + record(144) + record(132),
            "xl/_rels/workbook.bin.rels": links,
            "xl/styles.bin": record(617, struct.pack("<I", 2)) + styles + record(618),
            "xl/worksheets/sheet1.bin": content + record(130),
        }
    )


def xls(sheet):
    def record(kind, body=b""):
        return struct.pack("<2H", kind, len(body)) + body

    def start(kind):
        return record(0x809, struct.pack("<2H12x", 0x600, kind))

    content = start(0x10)
    content += b"".join(record(0x7D, struct.pack("<6H", at, at, 0, 0, 1, 0)) for at in sheet.hidden_columns)
    content += b"".join(record(0x208, struct.pack("<H10xI", row, 0x20)) for row in sheet.hidden_rows)
    for row, values in enumerate(sheet.rows):
        for column, value in enumerate(values):
            place = struct.pack("<3H", row, column, isinstance(value, Percent))
            if isinstance(value, str):
                content += record(0x204, place + struct.pack("<HB", len(value), 1) + value.encode("utf-16-le"))
            elif value is not None:
                content += record(0x203, place + struct.pack("<d", value))
    for top, left, bottom, right in sheet.merges:
        content += record(0xE5, struct.pack("<5H", 1, top, bottom, left, right))
    head = start(5) + b"".join(record(0xE0, struct.pack("<2H16x", 0, number)) for number in (0, 9))
    head += record(0x85, struct.pack("<I4B", len(head) + 17, 0, 0, 1, 0) + b"S") + record(0x0A)
    return _compound((head + content + record(0x0A)).ljust(8192, b"\0"))


def _compound(stream):
    """Sector 0 is the table of sectors, 1 the directory, and the rest the stream."""

    def entry(name, kind, child, first, size):
        name = f"{name}\0".encode("utf-16-le")
        return struct.pack("<64sH2B3i36xiQ", name, len(name), kind, 1, -1, -1, child, first, size)

    signature = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
    header = struct.pack("<8s16x5H6x10i", signature, 62, 3, 0xFFFE, 9, 6, 0, 1, 1, 0, 4096, -2, 0, -2, 0, 0)
    following = [-3, -2, *range(3, len(stream) // 512 + 2), -2]
    table = struct.pack(f"<{len(following)}i", *following)
    directory = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, len(stream))
    return header.ljust(512, b"\xff") + table.ljust(512, b"\xff") + directory.ljust(512, b"\0") + stream


FORMATS = {"xlsx": lambda sheet: xlsx(S=sheet), "ods": ods, "xlsb": xlsb, "xls": xls}
