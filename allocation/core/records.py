"""Results as plain data that strict JSON can hold."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

_TABLES = (dict, pd.Series, Mapping)


def plain(value: Any) -> Any:
    """Python's own types throughout, with None for whatever is not a finite number."""
    # Nearly all are one of these, and a wide book's results have a million.
    if type(value) is float:
        return value + 0.0 if math.isfinite(value) else None
    if value is None or type(value) is str:
        return value
    if isinstance(value, pd.DataFrame):
        return records(value)
    if isinstance(value, _TABLES):
        return {str(key): plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(each) for each in value]
    if isinstance(value, np.generic):
        return plain(value.item())
    return plain(float(value)) if isinstance(value, float) else value


def records(table: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """A table's rows by name."""
    keys, columns = list(map(str, table.columns)), [_cells(column) for _, column in table.items()]
    rows = zip(*columns, strict=True) if columns else [()] * len(table)
    return {str(name): dict(zip(keys, row, strict=True)) for name, row in zip(table.index.tolist(), rows, strict=True)}


def _cells(column: "pd.Series[Any]") -> list[Any]:
    if column.dtype != np.float64:
        return [None if cell is pd.NA else plain(cell) for cell in column.tolist()]
    # Adding 0 turns -0.0 into 0.0.
    values = column.to_numpy() + 0.0
    cells: list[Any] = values.tolist()
    for place in np.flatnonzero(~np.isfinite(values)).tolist():
        cells[place] = None
    return cells
