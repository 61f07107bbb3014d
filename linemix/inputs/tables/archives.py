"""What must be seen to inside a zipped workbook before calamine reads it."""

import io
import zipfile
from pathlib import Path

from linemix.inputs.tables import capacity, ods, xlsb, xlsx
from linemix.inputs.tables.findings import Findings
from linemix.inputs.tables.markup import Markup


def check_archive(path: Path, findings: Findings) -> None:
    with zipfile.ZipFile(path) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        capacity.check_expansion(findings, path.stat().st_size, unpacked)
        capacity.check_cells(findings, unpacked / 30, 120)
        if "content.xml" in archive.namelist():
            ods.check_extents(archive.read("content.xml"), findings)


def inspect_sheet(path: Path, sheet: str, findings: Findings) -> tuple[Markup, io.BytesIO | None]:
    """The sheet's markup; and, if it has errors, a copy of the workbook in which they are text."""
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
        if "content.xml" in names:
            content = archive.read("content.xml")
            markup = ods.read_markup(ods.sheets(content).get(sheet, b""))
            return markup, _copy(archive, "content.xml", content, ods.with_errors_shown(content))
        if "xl/workbook.bin" in names and (part := xlsb.sheet_part(archive, sheet)):
            content = archive.read(part)
            xlsb.check_extent(content, findings)
            return xlsb.read_markup(archive, content), None
        if "xl/workbook.xml" in names and (part := xlsx.sheet_part(archive, sheet)):
            content = archive.read(part)
            xlsx.check_extent(content, findings)
            mended = xlsx.with_errors_shown(archive, content, findings)
            return xlsx.read_markup(archive, content), _copy(archive, part, content, mended)
    return Markup(), None


def _copy(archive: zipfile.ZipFile, part: str, content: bytes, mended: bytes) -> io.BytesIO | None:
    if mended == content:
        return None
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as written:
        for name in dict.fromkeys(archive.namelist()):
            written.writestr(name, mended if name == part else archive.read(name))
    copy.seek(0)
    return copy
