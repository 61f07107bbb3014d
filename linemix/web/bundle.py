"""The page's plan as files: ``plan.toml`` and its tables, which ``linemix run`` reads to the same figures."""

import io
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from typing import IO, Any

from linemix.inputs.books.folders import parquet_files
from linemix.inputs.plan.toml import as_lines
from linemix.inputs.tables.findings import Findings
from linemix.inputs.tables.headings import tidy
from linemix.inputs.tables.source import Source
from linemix.web.intake import specs_in
from linemix.web.shelf import PLAN, Shelf, Shelved, require_unchanged

_HEADING = "# Saved from linemix serve. For the same figures, keep its tables beside it, and use: linemix run plan.toml"


@dataclass(frozen=True)
class Bundle:
    """``lines`` is the name and the content of a table of lines, if the page has changed any."""

    plan: dict[str, Any]
    shelf: Shelf
    lines: tuple[str, bytes] | None = None
    remarks: Sequence[str] = ()

    @property
    def text(self) -> bytes:
        remarks = [f"# {tidy(remark)}" for remark in self.remarks]
        return "\n".join([_HEADING, *remarks, "", *as_lines(self.plan), ""]).encode(errors="replace")

    @property
    def tables(self) -> dict[str, Shelved]:
        """The files on the shelf that the plan names."""
        named = {spec["file"] for _, spec in specs_in(self.plan)}
        return {name: file for name, file in self.shelf.items() if name in named}

    def write_zip(self, stream: IO[bytes] | io.BufferedIOBase) -> None:
        require_unchanged(self.tables)
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False) as archive:
            archive.writestr(PLAN, self.text)
            if self.lines is not None:
                archive.writestr(*self.lines)
            for name, file in self.tables.items():
                if not file.path.is_dir():
                    archive.write(file.path, name)
                    continue
                for path in parquet_files(Source(file.path, name), Findings(name)):
                    archive.write(path, f"{name}/{path.relative_to(file.path).as_posix()}")
