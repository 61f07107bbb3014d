"""The only files that the page's plan can read: its own, and those that were dropped on it."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

from allocation.core.errors import InputError
from linemix.inputs.books.files import Files
from linemix.inputs.settings.sections import TableFile
from linemix.inputs.tables.findings import shown
from linemix.inputs.tables.headings import Layout
from linemix.inputs.tables.source import Source
from linemix.inputs.tables.table import Table

PLAN = "plan.toml"


@dataclass(frozen=True)
class Shelved:
    """A file, or a folder of Parquet files, with its size and its time as they were when it was first seen."""

    path: Path
    stamp: tuple[int, int] | None

    @classmethod
    def of(cls, path: Path) -> "Shelved":
        try:
            status = path.stat()
        except OSError:
            return cls(path, None)
        return cls(path, (status.st_size, status.st_mtime_ns))


#: By the name that the page's plan has for it, which is also its name in a download.
Shelf = Mapping[str, Shelved]
#: For each file and sheet that has been read, what each heading was taken as.
Meanings = dict[Path, dict[str | None, dict[str, str]]]


def unused_name(name: str, taken: Iterable[str]) -> str:
    """Some systems take no notice of letter case."""
    used, (stem, dot, ending) = {PLAN, *map(str.casefold, taken)}, name.partition(".")
    names = (name if number == 1 else f"{stem}-{number}{dot}{ending}" for number in count(1))
    return next(each for each in names if each.casefold() not in used)


def require_unchanged(shelf: Shelf) -> None:
    """Figures from a file as it was must not go out with the file as it is."""
    for name, file in shelf.items():
        if Shelved.of(file.path) != file:
            raise InputError(
                f"{name} has changed since it was read, so it would no longer give these figures. Put it back as it "
                "was, or run linemix serve again to read it afresh."
            )


@dataclass
class ShelfFiles(Files):
    """Finds a file on the shelf or nowhere: a name is never taken as a path."""

    shelf: Shelf = field(default_factory=dict)
    meanings: Meanings = field(default_factory=dict)

    @classmethod
    def on(cls, shelf: Shelf, unit: str | None = None) -> "ShelfFiles":
        return cls(Path(os.devnull), unit, shelf=shelf)

    def _find(self, name: str) -> Path:
        if name not in self.shelf:
            raise InputError(f"The plan names {shown(name)}, which is not among the files. Add it to them.")
        return self.shelf[name].path

    def source(self, spec: TableFile, layout: Layout) -> Source:
        if (file := self.shelf.get(spec.file)) is not None:
            require_unchanged({spec.file: file})
        return super().source(spec, layout)

    def table(self, source: Source, layout: Layout, sheets: Sequence[str]) -> Table:
        table = super().table(source, layout, sheets)
        fields = {table.heading(column): term for term, column in table.fields.items()}
        self.meanings.setdefault(source.path, {})[source.sheet] = fields
        return table
