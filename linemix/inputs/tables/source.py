"""Where a table is, and what a plan may say about how to read it."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class Source:
    """A file or a sheet. ``name`` is the file as the user wrote it, and ``unit`` multiplies its money."""

    path: Path
    name: str = ""
    sheet: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    filter: Mapping[str, Sequence[object]] = field(default_factory=dict)
    ignore: Sequence[str] = ()
    names: Sequence[str] | None = None
    unit: float = 1.0
    decimal: str | None = None
    delimiter: str | None = None
    encoding: str | None = None

    @property
    def is_folder(self) -> bool:
        return os.path.isdir(self.path)  # noqa: PTH112 (this one never raises)

    def __str__(self) -> str:
        file = self.name or str(self.path)
        return file if self.sheet is None else f"{file}, sheet {self.sheet}"


def signature(path: Path) -> bytes:
    """A file's first bytes, which tell its format better than its name does."""
    with path.open("rb") as stream:
        return stream.read(32)
