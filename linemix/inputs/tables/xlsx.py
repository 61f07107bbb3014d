"""What calamine does not tell of an xlsx sheet, taken from its XML.

calamine reads an error cell, and a formula that was never calculated, as a blank, which would then take a default.
A sheet may be large, so each pattern starts with plain text, which is quick to search for.
"""

import html
import re
import zipfile
from functools import cache

from linemix.inputs.tables import capacity
from linemix.inputs.tables.findings import Findings
from linemix.inputs.tables.markup import BUILT_IN_PERCENT, Markup, Merge, is_percent_format
from linemix.inputs.tables.numbers import UNCALCULATED

_ERROR = re.compile(rb'(<(?:\w+:)?c [^>]*\bt=)"e"')
_FORMULA = rb'<c (r="\w+")(?: s="\d+")?(?: t="n")?><f\b[^<]*(?:</f>)?'
_NO_VALUE = re.compile(_FORMULA + rb"(?:<v ?/>|<v></v>)?</c>")
_ZERO = re.compile(_FORMULA + rb"<v>0</v></c>")
_SAVED_VALUE = re.compile(rb"<f\b[^<]*(?:</f>)?<v>(?!0?</v>)")
_REFERENCE = re.compile(rb' r="([A-Z]{0,3})(\d+)"')
_MERGE = re.compile(rb'mergeCell ref="([A-Z]+)(\d+):([A-Z]+)(\d+)"')
_HIDDEN = re.compile(rb' hidden="(?:1|true)"')


def sheet_part(archive: zipfile.ZipFile, sheet: str) -> str | None:
    link = next((tag.get("id") for tag in _tags(archive.read("xl/workbook.xml"), "sheet") if tag["name"] == sheet), "")
    return linked_part(archive, "xl/_rels/workbook.xml.rels", link)


def linked_part(archive: zipfile.ZipFile, links: str, link: str | None) -> str | None:
    tags = _tags(archive.read(links), "Relationship")
    target = next((tag.get("Target", "") for tag in tags if tag.get("Id") == link), "")
    part = target[1:] if target.startswith("/") else f"xl/{target}"
    return part if part in archive.namelist() else None


def _tags(content: bytes, name: str) -> list[dict[str, str]]:
    tags = re.findall(rf'<(?:\w+:)?{name}\b((?:\s+[\w:]+="[^"]*")*)', content.decode(errors="replace"))
    return [{key: html.unescape(value) for key, value in re.findall(r'(\w+)="([^"]*)"', tag)} for tag in tags]


@cache
def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1


def check_extent(content: bytes, findings: Findings) -> None:
    """Cells that are only formatted have no value, and take no room."""
    end = content.rfind(b"sheetData>")
    last_value = max(content.rfind(b"v>", 0, end), content.rfind(b"is>", 0, end))
    last = _REFERENCE.match(content, max(content.rfind(b' r="', 0, max(last_value, 0)), 0))
    if last is None:
        return
    rows, in_use = int(last[2]), (content.count(b"v>") + content.count(b"is>")) // 2
    room = capacity.sheet_room(in_use) // max(rows, 1)
    # Only columns with more letters than those that surely fit need be looked for.
    letters = 1 + sum(room > _column(name) for name in (b"Z", b"ZZ", b"ZZZ"))
    wide = rb' r="([A-Z]{%d,4})\d+"[^>/]*><(?!/)' % letters
    if columns := set(re.findall(wide, content)):
        widest = max(columns, key=_column)
        its_row = max(map(int, re.findall(rb' r="%s(\d+)"[^>/]*><(?!/)' % widest, content)))
        lowest = rows - 1, max(_column(last[1]), 0)
        capacity.check_extent(findings, lowest, (its_row - 1, _column(widest)), in_use)


def with_errors_shown(archive: zipfile.ZipFile, content: bytes, findings: Findings) -> bytes:
    """The sheet with its errors, and its formulas that were never calculated, as text."""
    if b't="e"' not in content and b"<f" not in content:
        return content
    marked = rb'<c \1 t="str"><v>%s</v></c>' % UNCALCULATED.encode()
    # Programs that write formulas without calculating them save 0 for each, and ask Excel to calculate on opening.
    if re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml")) and (zero := _ZERO.search(content)):
        sheets = (archive.read(name) for name in archive.namelist() if re.fullmatch(r"xl/worksheets/[^/]+", name))
        if _SAVED_VALUE.search(content) or any(map(_SAVED_VALUE.search, sheets)):
            findings.warn(
                f"The formula in {zero[1][3:-1].decode()} was read as its saved value of 0, but the workbook is marked "
                "as still to be calculated. If that or another 0 is wrong, open the workbook in Excel and save it."
            )
        else:
            content = _ZERO.sub(marked, content)
    return _NO_VALUE.sub(marked, _ERROR.sub(rb'\1"str"', content))


def read_markup(archive: zipfile.ZipFile, content: bytes) -> Markup:
    markup = Markup()
    for left, top, right, bottom in _MERGE.findall(content, max(content.rfind(b"sheetData>"), 0)):
        markup.merges.append(Merge(int(top) - 1, _column(left), int(bottom) - 1, _column(right)))
    for hidden in _HIDDEN.finditer(content):
        tag = content[content.rfind(b"<", 0, hidden.start()) : content.find(b">", hidden.end())]
        markup.hidden_rows += [range(int(row["r"]) - 1, int(row["r"])) for row in _tags(tag, "row") if "r" in row]
        markup.hidden_columns += [range(int(span["min"]) - 1, int(span["max"])) for span in _tags(tag, "col")]
    styles = b"|".join(b"%d" % style for style in _percent_styles(archive))
    if styles and re.search(rb' s="(?:%s)"' % styles, content):
        for cell in re.finditer(rb' r="([A-Z]{1,3})(\d+)"(?: t="\w+"|) s="(?:%s)"' % styles, content):
            markup.percent[_column(cell[1])].append(int(cell[2]) - 1)
    return markup


def _percent_styles(archive: zipfile.ZipFile) -> list[int]:
    if "xl/styles.xml" not in archive.namelist():
        return []
    content = archive.read("xl/styles.xml")

    def section(name: bytes) -> bytes:
        return content[content.find(name) : content.rfind(name)]

    percent = dict.fromkeys(map(str, BUILT_IN_PERCENT), True)
    for tag in _tags(section(b"numFmts"), "numFmt"):
        percent[tag.get("numFmtId", "")] = is_percent_format(tag.get("formatCode", ""))
    return [style for style, tag in enumerate(_tags(section(b"cellXfs"), "xf")) if percent.get(tag.get("numFmtId", ""))]
