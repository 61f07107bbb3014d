"""The bounds of a risk profile's bands, from columns of their own or from text such as ``1m - 2.5m``."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from allocation.core.arrays import Floats, Indices
from linemix.inputs.books.files import money_unit
from linemix.inputs.books.sizes import heading_factor, stated_size
from linemix.inputs.tables.grid import is_text
from linemix.inputs.tables.headings import name_key
from linemix.inputs.tables.numbers import STORED, as_shown
from linemix.inputs.tables.table import Table

_CURRENCY = r"(?:(?:us)?\$|[£€¥]|usd|gbp|eur|chf)"
_SIZE = r"k|thousand|m|mm|mn|mio|million|b|bn|billion"
_AMOUNT = rf"{_CURRENCY}? ?\d[\d.,' ]*?(?: ?(?:{_SIZE})\.?)?(?: ?{_CURRENCY})?"
_UPWARDS = r"\+|(?:and|&|or) (?:above|over|more|up|higher)|plus|upwards?"
_NO_END = rf"{_UPWARDS}|above|over|more|unlimited|no limit|open|max(?:imum)?|inf(?:inity)?|∞|-+"
_FROM = r">=?|≥|over|above|more than|greater than|from"
_TO = r"(?:-|to|and|up to|<=?|≤|;|, )(?: ?<=?)?"
_BANDS = [
    re.compile(form)
    for form in (
        rf"(?:{_FROM}|between|[(\[])? ?(?P<lower>{_AMOUNT}) ?{_TO} ?(?P<upper>{_AMOUNT})[)\]]?",
        rf"(?:<=?|≤|up ?to|under|below|less than|to) ?(?P<upper>{_AMOUNT})",
        rf"(?P<upper>{_AMOUNT}) (?:and|&|or) (?:below|under|less)",
        rf"(?:{_FROM}) ?(?P<lower>{_AMOUNT})",
        rf"(?P<lower>{_AMOUNT}) ?(?:- ?|to )?(?:{_NO_END})",
    )
]
_SIZED = re.compile(rf"(.*\d) ?({_SIZE})\.?( ?{_CURRENCY})?")
#: No band is this many times the one before it, so a figure so far below the next has lost its size.
_FAR_BELOW = 100
#: A band's lower and upper bound as they are written. None is an end that is not stated.
_Ends = tuple[str | None, str | None]


@dataclass(frozen=True, eq=False)
class Bands:
    """In the plan's unit. An open top band's ``upper`` is infinite. ``column`` is where a message points."""

    lower: Floats
    upper: Floats
    column: int


def holds_bands(table: Table, column: int) -> bool:
    return is_text(table.grid.columns[column]) and any(_split(cell) for cell in _cells(table, column) if cell)


def has_sizes(table: Table, column: int) -> bool:
    """Whether its cells state their own size, as ``2.5m`` does."""
    return any(re.search(rf"\d ?({_SIZE})\b", cell or "") for cell in _cells(table, column))


def read_bands(table: Table, lines: Indices, usual: float | None) -> Bands | None:
    """``lines`` tells each line's bands apart, and ``usual`` is the size of the file's amounts, if it is known."""
    fields = table.fields
    if stated := table.columns_of("lower", "upper"):
        columns = stated[0], stated[-1]
        lowers, uppers = (_bounds(table, name) for name in ("lower", "upper"))
        ends = list(zip(lowers, uppers, strict=True))
    elif "band" in fields and holds_bands(table, fields["band"]):
        columns = fields["band"], fields["band"]
        ends = _written(table, fields["band"])
    else:
        return None
    lower, upper = _amounts(table, ends, columns, usual)
    table.problems(
        (lower < 0) | (upper < 0), columns[0], lambda _: "The band has a negative bound. It must be 0 or more."
    )
    table.problems(lower > upper, columns[0], lambda _: "The band ends below its start. Correct its bounds.")
    if "lower" in fields or "upper" not in fields:
        table.problems(np.isnan(lower) & np.isnan(upper), columns[0], lambda _: "The band has no bounds. Give them.")
    table.findings.settle()
    return _joined(table, Bands(lower, upper, columns[1]), lines)


def _cells(table: Table, column: int) -> list[str | None]:
    """A true number keeps its mark, so that no decimal comma applies to it."""
    cells = table.grid.columns[column]
    if not is_text(cells):
        return [None if cell is None or not np.isfinite(cell) else f"{cell!r}{STORED}" for cell in cells.to_pylist()]
    # name_key would take 1.000 for the code 1.
    return [
        cell if cell is None or re.fullmatch(r"[\d.]+", cell) or as_shown(cell) != cell else name_key(cell)
        for cell in cells.to_pylist()
    ]


def _split(cell: str) -> _Ends | None:
    found = next((match.groupdict() for form in _BANDS if (match := form.fullmatch(cell[:100]))), None)
    return None if found is None else (found.get("lower"), found.get("upper"))


def _written(table: Table, column: int) -> list[_Ends]:
    ends = [_split(cell or "") for cell in _cells(table, column)]
    table.problems(
        np.array([each is None for each in ends]),
        column,
        lambda index: f"'{table.cell(index, column)}' is not a band. Write one such as 1m - 2.5m, or over 10m.",
    )
    table.findings.settle()
    return [each for each in ends if each is not None]


def _bounds(table: Table, name: str) -> list[str | None]:
    if name not in table.fields:
        return [None] * len(table)
    bounds: list[str | None] = []
    for cell in _cells(table, table.fields[name]):
        ends = _split(cell or "")
        if name == "upper" and cell and re.fullmatch(_NO_END, cell):
            bounds.append(None)
        elif ends is not None and None in ends:
            # 'Over 10m' starts a band, and in a column of upper bounds it leaves one open.
            bounds.append(ends[name == "upper"])
        else:
            bounds.append(cell)
    return bounds


def _amounts(table: Table, ends: list[_Ends], columns: tuple[int, int], usual: float | None) -> Floats:
    """The lower bounds and the upper. Their figures go through the table, to be read as its other numbers are."""
    sizes, places = np.full((2, len(table)), np.nan), []
    for side, column in enumerate(columns):
        figures = [each[side] for each in ends]
        for index, cell in enumerate(figures):
            if sized := _SIZED.fullmatch(cell or ""):
                figures[index], sizes[side, index] = sized[1], money_unit(sized[2])[1]
        places.append(len(table.grid.columns))
        table.grid.headings.append(table.heading(column))
        table.grid.columns.append(pa.chunked_array([[_as_typed(cell) for cell in figures]], pa.string()))
        table.spent.add(places[-1])
    # Either bound may prove the decimal mark for the other.
    for place in places:
        table.peek(place)
    values = np.array([table.numbers(place, "money", required=False) for place in places])
    table.findings.settle()
    if np.isnan(sizes).all():
        return np.asarray(values * [[heading_factor(table, column, usual)] for column in columns])
    if usual is None:
        table.findings.refuse(
            "The bands are written with sizes, such as k or m, but the unit to put them in is not known. Add one "
            'such as unit = "USD m" at the top of the plan, or write the bounds as plain figures.',
            table.row(int(np.argmax(np.isfinite(sizes).any(axis=0)))),
            table.heading(columns[1]),
        )
    # In '1 - 2.5m' the size is both bounds', and in '500,000 - 1m' it is not.
    sizes[0] = np.where(np.isnan(sizes[0]) & (values[0] < values[1]), sizes[1], sizes[0])
    bare = np.array([[stated_size(table.heading(column)) or 1.0] for column in columns])
    amounts = values * np.where(np.isnan(sizes), bare, sizes)
    unsized = np.isnan(sizes) & (values > 1)
    if unsized.any() and _FAR_BELOW * amounts[unsized].max() < amounts[np.isfinite(sizes) & (values > 0)].min():
        table.findings.refuse(
            "The band has no size, such as k or m, where others have one. Write it on every bound, or on none.",
            table.row(int(np.argmax(unsized.any(axis=0)))),
            table.heading(columns[0]),
        )
    return np.asarray(amounts / usual)


def _as_typed(cell: str | None) -> str | None:
    return cell and re.sub(_CURRENCY, lambda found: found[0].upper(), cell)


def _joined(table: Table, bands: Bands, lines: Indices) -> Bands:
    """An end that is not stated is the neighbouring band's. No two bands of a line may overlap."""
    lower, upper = bands.lower.copy(), bands.upper.copy()
    starts = np.nan_to_num(np.where(np.isnan(lower), upper, lower), nan=np.inf)
    order = np.lexsort((np.nan_to_num(upper, nan=np.inf), starts, lines))
    same = lines[order][1:] == lines[order][:-1]
    below, above = order[:-1][same], order[1:][same]
    if np.isnan(upper).all():
        upper[below] = lower[above]
    upper = np.where(np.isnan(upper), np.inf, upper)
    lower[above] = np.where(np.isnan(lower[above]), upper[below], lower[above])
    lower = np.where(np.isnan(lower), 0.0, lower)
    overlapping, neighbour = np.zeros(len(table), dtype=bool), np.zeros(len(table), dtype=np.intp)
    repeated = (upper[above] == upper[below]) | (lower[above] == lower[below])
    # The allowance is for rounding in a change of unit.
    overlapping[above], neighbour[above] = (lower[above] < upper[below] * (1 - 1e-12)) | repeated, below
    table.problems(
        overlapping,
        bands.column,
        lambda index: (
            f"The band overlaps the one on row {table.row(neighbour[index])}. Give each sum insured one band. If the "
            "table holds several profiles, head their column line, or pick one with filter in the plan."
        ),
    )
    table.findings.settle()
    return Bands(lower, upper, bands.column)
