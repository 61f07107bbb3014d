"""The files that a plan names: where they are, their units, and a record of each one read."""

import hashlib
import os
import re
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from threading import Event

from allocation.core.errors import InputError
from allocation.core.progress import announce
from linemix.inputs.settings.sections import TableFile
from linemix.inputs.settings.values import snake
from linemix.inputs.tables.findings import Findings
from linemix.inputs.tables.headings import CURRENCY_SIGNS, Layout
from linemix.inputs.tables.reader import read_table, reading
from linemix.inputs.tables.source import Source
from linemix.inputs.tables.table import Table

_SIZES = {
    1.0: r"units?|ones?",
    1e3: r"k|thousands?|'?000'?s?",
    1e6: r"m|mm|mn|mio|millions?",
    1e9: r"b|bn|billions?",
}


@dataclass(frozen=True)
class InputFile:
    """``name`` is as the plan has it."""

    name: str
    path: Path
    sha256: str


@dataclass
class Files:
    """Hashes are taken on another thread while the files are read."""

    folder: Path
    unit: str | None = None
    findings: list[Findings] = field(default_factory=list)
    _hashes: dict[Path, tuple[str, Future[str]]] = field(default_factory=dict)
    _pool: ThreadPoolExecutor = field(default_factory=lambda: ThreadPoolExecutor(1))
    _closed: Event = field(default_factory=Event)

    @property
    def currency(self) -> str | None:
        return money_unit(self.unit or "")[0]

    @property
    def size(self) -> float | None:
        """1,000,000 for a plan in millions."""
        return money_unit(self.unit or "")[1]

    def close(self) -> None:
        self._closed.set()
        self._pool.shutdown(cancel_futures=True)

    def source(self, spec: TableFile, layout: Layout) -> Source:
        name, sheet = spec.file, spec.sheet
        if "#" in name and not os.path.exists(self._find(name)):  # noqa: PTH110 (this one never raises)
            name, _, sheet = name.rpartition("#")
        columns = {}
        for ours, theirs in spec.columns.items():
            if _is_reversed(ours, theirs, layout):
                ours, theirs = theirs, ours
            columns[snake(ours) if snake(ours) in layout.fields else ours] = theirs
        options = spec.model_dump(include={"filter", "ignore", "names", "decimal", "delimiter", "encoding"})
        unit = 1.0 if spec.unit is None else _multiplier(name, spec.unit, self.unit)
        return Source(self._find(name), name, sheet or None, columns, unit=unit, **options)

    def _find(self, name: str) -> Path:
        """A plan written on Windows finds its files anywhere, whatever its slashes and letter case."""
        path = self.folder / os.path.expanduser(name.replace("\\", "/"))  # noqa: PTH111 (nor does this)
        with suppress(OSError):
            if not path.exists():
                found = Path(path.anchor)
                for part in path.relative_to(found).parts:
                    beside = [] if (found / part).exists() else found.iterdir()
                    alike = [each for each in beside if each.name.casefold() == part.casefold()]
                    found = alike[0] if len(alike) == 1 else found / part
                return found
        return path

    def record(self, name: str, path: Path) -> None:
        with reading(path, Findings(name)):
            if (place := path.resolve()) not in self._hashes:
                self._hashes[place] = name, self._pool.submit(self._sha256, place)

    def table(self, source: Source, layout: Layout, sheets: Sequence[str]) -> Table:
        announce(f"Reading {source}")
        self.record(source.name, source.path)
        table = read_table(source, layout, sheets)
        self.findings.append(table.findings)
        return table

    def inputs(self) -> tuple[InputFile, ...]:
        files = []
        for path, (name, digest) in self._hashes.items():
            with reading(path, Findings(name)):
                files.append(InputFile(name, path, digest.result()))
        return tuple(files)

    def _sha256(self, path: Path) -> str:
        digest, piece = hashlib.sha256(), bytearray(1 << 22)
        with path.open("rb", buffering=0) as stream:
            while not self._closed.is_set() and (count := stream.readinto(piece)):
                digest.update(memoryview(piece)[:count])
        return digest.hexdigest()


def _is_reversed(ours: str, theirs: str, layout: Layout) -> bool:
    """A mapping written the other way round can mean only one thing."""
    if snake(ours) in layout.extras:
        # Peril = "line" is reversed, and peril = "Event" is not.
        return snake(theirs) == "line" or (theirs in layout.fields and theirs not in layout.extras)
    return snake(theirs) in layout.fields and snake(ours) not in layout.fields and not layout.is_line(ours)


@contextmanager
def placed(place: str) -> Iterator[None]:
    """Say where the cause of the library's own complaint is to be found."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}", line=error.line, column=error.column) from None


def money_unit(unit: str) -> tuple[str | None, float | None]:
    """The currency and size in a unit such as ``USD m``, ``£000`` or ``thousands``."""
    currency, size = None, None
    for word in re.findall(r"(?:us)?\$|[£€]|[\w']+", unit.casefold()):
        if found := next((size for size, words in _SIZES.items() if re.fullmatch(words, word)), None):
            size = found
        elif currency is None and (word in CURRENCY_SIGNS or re.fullmatch(r"[a-z]{3}", word)):
            currency = CURRENCY_SIGNS.get(word, word)
        elif word not in ("in", "of"):
            return None, None
    return currency, size or (1.0 if currency else None)


def _multiplier(name: str, unit: float | str, plan_unit: str | None) -> float:
    """What one unit of a file's money is in the plan's."""
    if not isinstance(unit, str):
        return unit
    (currency, size), (plan_currency, plan_size) = money_unit(unit), money_unit(plan_unit or "")
    if size is None:
        fault = 'which is not known. Write one such as "thousands" or "USD m", or'
    elif plan_size is None:
        fault = 'and the plan\'s own unit is not known. Add one such as unit = "USD m" at the top of the plan, or'
    elif currency and plan_currency and currency != plan_currency:
        fault = f"and the plan is in '{plan_unit}'. To convert the currency,"
    else:
        return size / plan_size
    raise InputError(f"{name} has the unit '{unit}', {fault} give as its unit the number to multiply its amounts by.")
