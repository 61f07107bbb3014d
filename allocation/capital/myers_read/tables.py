"""Checks on the small tables that the papers' models take."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from allocation.core.arrays import Floats
from allocation.core.errors import InputError
from allocation.core.wording import figure, listing
from allocation.sources.estimation.correlations import ROUNDING, clashing_lines, least_eigenvalue


def numbers(what: str, values: Any, least: float = -np.inf) -> Floats:
    try:
        cells = np.array(values, dtype=np.float64)
    except (TypeError, ValueError):
        cells = np.array(np.nan)
    if not (cells.size and np.isfinite(cells).all() and (cells >= least).all()):
        bound = f", {figure(least)} or more" if np.isfinite(least) else ""
        raise InputError(f"The {what} must all be numbers{bound}, with none missing.")
    return cells


def table(what: str, values: Any, rows: Sequence[str], columns: Sequence[str]) -> Floats:
    """A DataFrame is matched by name, and anything else is taken in the order of the names."""
    if isinstance(values, pd.DataFrame):
        values = values.rename(index=str, columns=str).reindex(index=list(rows), columns=list(columns))
    cells = numbers(what, values)
    if cells.shape != (len(rows), len(columns)):
        raise InputError(f"The {what} need a row for each of {listing(rows)}, and a column for {listing(columns)}.")
    return cells


def square(what: str, values: Any, names: Sequence[str]) -> Floats:
    cells = table(what, values, names, names)
    if not np.allclose(cells, cells.T, rtol=1e-9, atol=1e-12 * np.abs(cells).max()):
        raise InputError(f"The {what} must be the same either side of the diagonal.")
    return cells


def check_correlation(matrix: Floats, names: Sequence[str]) -> None:
    if not np.allclose(np.diag(matrix), 1):
        raise InputError("The correlations must have 1 all down the diagonal.")
    if (least := least_eigenvalue(matrix)) < -ROUNDING:
        raise InputError(
            f"The correlations of {listing(names[index] for index in clashing_lines(matrix))} are impossible together "
            f"(an eigenvalue is {figure(least, 3)}). Correct them, or pass check=False to run the formulas regardless."
        )
