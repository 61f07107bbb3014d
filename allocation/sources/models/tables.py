"""What tables of rates and of curves share: their usual headings, and losses down one column or in several."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from allocation.core.arrays import Floats, Indices, Mask
from allocation.core.errors import InputError
from allocation.core.wording import listing, quoted, suggestion
from allocation.scenarios.events import UNNAMED
from allocation.sources.columns import label_column, line_places, number_column, peril_column
from allocation.sources.models.base import RowError

#: Each peril is a source of its own, and a report could not show more.
MOST_PERILS = 200


@dataclass(frozen=True, eq=False)
class ModelTable:
    table: pd.DataFrame = field(repr=False)
    line: str | None = None
    peril: str | None = None
    name: str | None = None

    #: What it is called, if it has no name.
    noun: ClassVar[str]
    #: Its columns, each with its other usual headings.
    headings: ClassVar[Mapping[str, Sequence[str]]]

    def __post_init__(self) -> None:
        if not isinstance(self.table, pd.DataFrame) or self.table.empty:
            raise InputError(f"{self.noun.capitalize()} must be a DataFrame with at least one row.")

    @property
    def what(self) -> str:
        return self.name or self.noun

    def columns(self, names: Sequence[str]) -> pd.DataFrame:
        """The table under our headings. A line's name keeps its column, whatever else it could mean."""
        meanings = {_key(each): ours for ours, others in self.headings.items() for each in (ours, *others)}
        given = [str(heading) for heading in self.table.columns]
        ours = [heading if heading in names else meanings.get(_key(heading), heading) for heading in given]
        for heading in set(ours):
            if len(rivals := [each for each, name in zip(given, ours, strict=True) if name == heading]) > 1:
                raise InputError(f"In {self.what}, {quoted(rivals)} could each be the {heading}. Keep one.")
        return self.table.set_axis(ours, axis=1)

    def lines_named(self) -> list[str]:
        """The lines that it names itself."""
        table = self.columns(())
        if "line" in table:
            return [str(name) for name in label_column(table, self.what, "line")[1]]
        if "loss" in table:
            return [] if self.line is None else [str(self.line)]
        return [heading for heading in table.columns if heading not in self.headings]


def _key(heading: str) -> str:
    return re.sub(r"[\W_]+", "", heading.casefold())


@dataclass(frozen=True, eq=False)
class Cells:
    """A table's losses, one for each row and line. ``row`` is each one's row in the ``table``."""

    source: ModelTable
    table: pd.DataFrame
    row: Indices
    line: Indices
    loss: Floats
    peril: Indices
    perils: tuple[str, ...]
    is_wide: bool
    warnings: tuple[str, ...]

    @classmethod
    def of(cls, source: ModelTable, names: Sequence[str]) -> "Cells":
        table, what = source.columns(names), source.what
        others = [heading for heading in table.columns if heading not in source.headings]
        is_wide = "line" not in table and ("loss" not in table or any(heading in names for heading in others))
        if source.line is not None and (is_wide or "line" in table) and (others or "line" in table):
            raise InputError(f"{_upper(what)} names its own lines, so leave out the option 'line'.", column="line")
        if source.peril is not None and "peril" in table:
            raise InputError(f"{_upper(what)} has a column of perils, so leave out the option 'peril'.", column="peril")
        if ("loss" not in table and not is_wide) or (is_wide and not others):
            raise InputError(f"{_upper(what)} has no 'loss' column, and no column for any line.", column="loss")
        if is_wide:
            row, line = (
                np.tile(np.arange(len(table)), len(others)),
                np.repeat(line_places(others, names, what), len(table)),
            )
            loss = np.concatenate([_amounts(source, table, heading, blanks=True) for heading in others])
            row, line, loss = row[~np.isnan(loss)], line[~np.isnan(loss)], loss[~np.isnan(loss)]
        else:
            row, line, loss = np.arange(len(table)), _lines(source, table, names), _amounts(source, table, "loss")
        peril, perils = peril_column(table)
        if len(perils) > MOST_PERILS:
            raise InputError(
                f"{_upper(what)} has {len(perils):,} perils, and the most is {MOST_PERILS}. If that column names the "
                "events, leave it out.",
                column="peril",
            )
        if source.peril is not None:
            perils = (str(source.peril).strip() or UNNAMED,)
        unused = [] if is_wide else [each for each in others if pd.api.types.is_numeric_dtype(table[each])]
        unused += ["loss"] if is_wide and "loss" in table else []
        warnings = [f"In {what}, the figures under {listing(unused)} were not used."] if unused else []
        return cls(source, table, row, line, loss, peril[row], perils, is_wide, tuple(warnings))

    def amounts(self, column: str, *, blanks: bool = False) -> Floats:
        """A column of figures that cannot be negative, for each loss. Where blanks are allowed, it may be absent."""
        if column in self.table:
            return _amounts(self.source, self.table, column, blanks=blanks)[self.row]
        if not blanks:
            raise InputError(f"{_upper(self.source.what)} has no '{column}' column. Add one.", column=column)
        return np.full(len(self.row), np.nan)

    def refuse(self, faulty: Mask, column: str, sentence: Callable[[int], str]) -> None:
        if faulty.any():
            first = int(faulty.argmax())
            raise RowError(sentence(first), self.source, self.source.what, int(self.row[first]), column)


def _upper(text: str) -> str:
    return f"T{text[1:]}" if text.startswith("the ") else text


def _amounts(source: ModelTable, table: pd.DataFrame, column: str, *, blanks: bool = False) -> Floats:
    numbers = number_column(table, source.what.removeprefix("the "), column, blanks=blanks)
    if (numbers < 0).any():
        row = int(np.argmax(numbers < 0))
        raise RowError(f"It is {numbers[row]:g}, and must be 0 or more.", source, source.what, row, column)
    return numbers


def _lines(source: ModelTable, table: pd.DataFrame, names: Sequence[str]) -> Indices:
    if "line" not in table:
        return np.full(len(table), one_line(source.line, names, source.what))
    codes, found = label_column(table, source.what.removeprefix("the "), "line")
    return line_places([str(name) for name in found], names, source.what.removeprefix("the "))[codes]


def one_line(line: Any, names: Sequence[str], what: str) -> int:
    """The place of the line that is named, in any case, or of the book's only one."""
    if line is None:
        if len(names) > 1:
            raise InputError(
                f"{_upper(what)} must say whose losses these are, since the book has {len(names):,} lines. Give the "
                f'line, as in line = "{names[0]}".',
                column="line",
            )
        return 0
    alike = [place for place, name in enumerate(names) if name.casefold() == str(line).strip().casefold()]
    if str(line) in names or len(alike) == 1:
        return names.index(str(line)) if str(line) in names else alike[0]
    raise InputError(f"'{line}', in {what}, is not one of the lines. {suggestion(line, names)}", column="line")
