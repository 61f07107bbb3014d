"""Users' columns and numbers, checked: what every way of making a book shares."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from allocation.core.arrays import Floats, Indices
from allocation.core.checks import LARGEST, TOO_LARGE, number_or_nan
from allocation.core.errors import InputError
from allocation.core.wording import listing, suggestion
from allocation.lines import LineTerms, by_line
from allocation.scenarios.events import UNNAMED, peril_key

Labels: TypeAlias = "pd.Index[Any]"
_NOT_LINES = (
    *("weight", "probability", "rate", "total"),
    *("scenario", "year", "period", "sim", "trial", "id", "event", "eventid"),
)


def labels_of(values: Any) -> list[str] | None:
    """The line names that a Series or dict carries."""
    return [str(name) for name, _ in values.items()] if isinstance(values, pd.Series | Mapping) else None


def named_lines(terms: LineTerms) -> list[str] | None:
    """The lines that have a premium by name, and then any reserves and assets, which need none."""
    priced = labels_of(terms.get("premium"))
    return priced and list(dict.fromkeys([*priced, *(labels_of(terms.get("kind")) or [])]))


def column_names(names: Sequence[str] | None, terms: LineTerms, width: int) -> list[str]:
    """An array's columns take their names from ``names``, else from a premium by name, else from their place."""
    if names is None:
        names = labels_of(terms.get("premium"))
    if names is not None and len(names) != width:
        raise InputError(f"The losses have {width} columns, but {len(names)} lines are named. Name each column once.")
    return [f"Line {place}" for place in range(1, width + 1)] if names is None else list(names)


def header_names(header: Labels, names: Sequence[str] | None, terms: LineTerms) -> tuple[list[str], list[str]]:
    """A DataFrame's line names, and a warning if one of its columns looks like no line at all."""
    own = [str(name) for name in header]
    if names is not None:
        if list(names) != own and sorted(names) == sorted(own):
            raise InputError("'names' lists the table's own columns in another order. Leave it out.")
        return list(names), []
    strays = [name for name in own if name.casefold().replace("_", "").replace(" ", "") in _NOT_LINES]
    if not strays or labels_of(terms.get("premium")):
        return own, []
    return own, [
        f"The column '{strays[0]}' is taken as a line's losses. If it is not, drop it; weights go in 'weights'."
    ]


def numbers_by_line(term: str, values: Any, names: Sequence[str]) -> Floats:
    """A finite number for each line, or NaN where none is given."""
    numbers = np.full(len(names), np.nan)
    for index, (name, value) in enumerate(zip(names, by_line(term, values, names), strict=True)):
        if pd.isna(value):
            continue
        numbers[index] = number_or_nan(value)
        if not np.isfinite(numbers[index]):
            raise InputError(f"The {term} of {name} is '{value}', not a finite number.", line=name, column=term)
        if abs(numbers[index]) > LARGEST:
            raise InputError(f"The {term} of {name} is {value}. {TOO_LARGE}", line=name, column=term)
    return numbers


def require_columns(table: Any, what: str, columns: Sequence[str]) -> None:
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"The {what} must be a DataFrame with the columns {listing(columns)}.")
    for column in columns:
        if (found := list(table.columns).count(column)) != 1:
            raise InputError(
                f"The {what} table has {found or 'no'} '{column}' column{'s' if found else ''}. "
                f"It needs {listing(columns)}, once each.",
                column=column,
            )


def number_column(table: pd.DataFrame, what: str, column: str, *, blanks: bool = False) -> Floats:
    """A column of finite numbers, with NaN for blanks if they are allowed."""
    cells = table[column]
    numbers = pd.to_numeric(cells, errors="coerce").to_numpy(dtype=np.float64, na_value=np.nan)
    if (bad := np.flatnonzero(~np.isfinite(numbers) & ~(blanks & cells.isna().to_numpy()))).size:
        row = int(bad[0])
        found = "blank" if pd.isna(cells.iloc[row]) else f"'{cells.iloc[row]}'"
        raise InputError(f"The {column} in row {row + 1} of the {what} is {found}. Write a number.", column=column)
    if (bad := np.flatnonzero(np.abs(numbers) > LARGEST)).size:
        row = int(bad[0])
        raise InputError(f"The {column} in row {row + 1} of the {what} is {numbers[row]}. {TOO_LARGE}", column=column)
    return numbers


def label_column(
    table: pd.DataFrame, what: str, column: str, key: Callable[[Labels], Labels] | None = None
) -> tuple[Indices, Labels]:
    """Each row's place among the column's distinct labels, and those labels: by ``key``, or as they first appear."""
    codes, found = pd.factorize(table[column])
    if (codes < 0).any():
        row = np.argmin(codes) + 1
        raise InputError(f"The {column} in row {row} of the {what} is blank. Fill it in.", column=column)
    labels = found.astype(found.categories.dtype) if isinstance(found, pd.CategoricalIndex) else pd.Index(found)
    if key is None:
        return codes, labels
    order, places = key(labels).argsort(), np.empty(len(labels), dtype=np.intp)
    places[order] = np.arange(len(labels))
    return places[codes], labels[order]


def peril_column(table: pd.DataFrame) -> tuple[Indices, tuple[str, ...]]:
    """Each row's place among the perils, and their names as first written."""
    if "peril" not in table.columns or table.empty:
        return np.zeros(len(table), dtype=np.intp), (UNNAMED,)
    codes, found = pd.factorize(table["peril"], use_na_sentinel=False)
    # A column of codes with a blank in it is held as floats.
    labels = [int(label) if isinstance(label, float) and label.is_integer() else label for label in found]
    names = [UNNAMED if pd.isna(label) else str(label).strip() or UNNAMED for label in labels]
    _, first, place = np.unique([peril_key(name) for name in names], return_index=True, return_inverse=True)
    return place[codes], tuple(names[each] for each in first)


def by_value(labels: Labels) -> Labels:
    """A sort key under which numbers written as text are numbers."""
    if not pd.api.types.is_string_dtype(labels.dtype):
        return labels
    try:
        labels[:1].astype(np.float64)  # Most text fails at once, which saves converting it all.
        return labels.astype(np.float64)
    except (TypeError, ValueError):
        return labels.astype(str)


def naturally(labels: Labels) -> Labels:
    """A slower key, under which ``Year 9`` comes before ``Year 10`` too."""
    values = by_value(labels)
    if not pd.api.types.is_string_dtype(values.dtype):
        return values
    return values.str.replace(r"\d+", lambda digits: digits[0].zfill(20), regex=True)


def line_places(found: Sequence[str], names: Sequence[str], what: str) -> Indices:
    """Where each line of a table stands in the book."""
    place = {name: index for index, name in enumerate(names)}
    for name in found:
        if name not in place:
            message = f"'{name}' is in the {what}, but is not one of the lines. {suggestion(name, names)}"
            raise InputError(message, line=name)
    return np.array([place[name] for name in found], dtype=np.intp)
