"""Stated means and covariances, matched by name and checked."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from allocation.core.arrays import Floats, Mask
from allocation.core.checks import LARGEST, TOO_LARGE, is_number
from allocation.core.errors import InputError
from allocation.core.wording import figure, listing
from allocation.lines import LineTerms, line_names
from allocation.sources.base import LossSource
from allocation.sources.columns import column_names, labels_of, line_places, numbers_by_line
from allocation.sources.estimation.correlations import (
    ROUNDING,
    clashing_lines,
    correlation_of,
    largest_gap,
    least_eigenvalue,
    nearest_valid,
)


class Moments(LossSource):
    """Means and covariances, with no scenarios."""

    @property
    def origin(self) -> str:
        return "means and covariances"


def moment_names(names: Sequence[str] | None, expected_loss: Any, table: Any, terms: LineTerms) -> list[str]:
    """The lines' names, in the order that any values given without names are taken to follow."""
    if names is None:
        names = labels_of(expected_loss)
    if names is None and (names := _header(table)) is not None:
        by_premium = labels_of(terms.get("premium")) or names
        if by_premium != names and sorted(by_premium) == sorted(names):
            raise InputError(
                "The expected losses have no names, and the premium and the matrix list the lines in different "
                "orders. Give the expected losses as a Series or dict by line."
            )
    return column_names(names, terms, int(np.size(expected_loss)) if names is None else len(names))


def stated_means(expected_loss: Any, names: Sequence[str]) -> Floats:
    mean = numbers_by_line("expected_loss", expected_loss, names)
    if np.isnan(mean).any():
        name = names[int(np.isnan(mean).argmax())]
        message = f"The expected loss of {name} is missing. Give one for each line."
        raise InputError(message, line=name, column="expected_loss")
    return mean


def stated_covariance(
    names: Sequence[str], mean: Floats, covariance: Any, correlation: Any, sd: Any, cv: Any, *, repair: bool
) -> tuple[Floats, list[str]]:
    """A valid covariance matrix in the lines' order, and a warning if it had to be repaired."""
    if covariance is not None:
        if correlation is not None or sd is not None or cv is not None:
            raise InputError("Give a covariance matrix, or a correlation matrix with each line's sd or cv: not both.")
        spread, stated = _split_covariance(_square("covariance", covariance, names), names)
    elif correlation is not None or len(names) == 1:
        spread, stated = _spread(names, mean, sd, cv), _correlation(1 if correlation is None else correlation, names)
    else:
        raise InputError("Give a covariance matrix, or a correlation matrix with each line's sd or cv.")
    valid, warnings = _valid(stated, names, repair)
    return valid * np.outer(spread, spread), warnings


def _unnamed(index: "pd.Index[Any]") -> bool:
    return isinstance(index, pd.RangeIndex) and index.start == 0 and index.step == 1


def _header(table: Any) -> list[str] | None:
    if not isinstance(table, pd.DataFrame):
        return None
    return next(([str(name) for name in axis] for axis in (table.columns, table.index) if not _unnamed(axis)), None)


def _square(what: str, table: Any, names: Sequence[str]) -> Floats:
    """The table in the lines' order. One triangle is enough."""
    try:
        cells = np.atleast_2d(np.array(table, dtype=np.float64))
    except (TypeError, ValueError) as error:
        raise InputError(f"The {what} matrix must be a square table of numbers: {error}.") from None
    if isinstance(table, pd.DataFrame) and _header(table) is None and sorted(names) == sorted(map(str, table.columns)):
        table = table.rename(index=str, columns=str)
    if header := _header(table):
        down = header if _unnamed(table.index) else list(table.index)
        if cells.shape == (len(down), len(header)):
            cells = cells[np.ix_(_order(what, "row", down, names), _order(what, "column", header, names))]
    if cells.shape != (len(names), len(names)):
        raise InputError(
            f"The {what} matrix is {' by '.join(map(str, cells.shape))}, and there are {len(names)} lines. "
            "Give it a row and a column for each line."
        )
    cells = np.where(np.isnan(cells), cells.T, cells)
    if what == "correlation":
        np.fill_diagonal(cells, np.where(np.isnan(np.diag(cells)), 1, np.diag(cells)))
    if pair := _first_pair(~np.isfinite(cells)):
        row, column = pair
        raise InputError(f"The {what} of {names[row]} with {names[column]} is blank or infinite. Write a number.")
    if pair := _first_pair(np.abs(cells) > LARGEST**2):
        row, column = pair
        raise InputError(f"The {what} of {names[row]} with {names[column]} is {cells[row, column]}. {TOO_LARGE}")
    size = np.sqrt(np.abs(np.diag(cells)))
    if pair := _first_pair(np.abs(cells - cells.T) > ROUNDING * np.outer(size, size)):
        row, column = pair
        raise InputError(
            f"The {what} of {names[row]} with {names[column]} is {figure(cells[row, column], 7)} on one side of the "
            f"diagonal and {figure(cells[column, row], 7)} on the other. Make them equal, or leave one blank."
        )
    return np.asarray((cells + cells.T) / 2)


def _first_pair(faulty: Mask) -> tuple[int, int] | None:
    """The row and column of the first cell that is at fault."""
    return divmod(int(faulty.argmax()), len(faulty)) if faulty.any() else None


def _order(what: str, axis: str, labels: Sequence[object], names: Sequence[str]) -> list[int]:
    places = line_places(line_names(labels), names, f"{what} matrix")
    if missing := [names[index] for index in np.setdiff1d(np.arange(len(names)), places)]:
        raise InputError(f"The {what} matrix has no {axis} for {listing(missing)}. Add one.", line=missing[0])
    return np.argsort(places).tolist()  # type: ignore[no-any-return]


def _split_covariance(covariance: Floats, names: Sequence[str]) -> tuple[Floats, Floats]:
    for name, row, variance in zip(names, covariance, np.diag(covariance), strict=True):
        if variance < 0:
            raise InputError(f"The variance of {name} is {figure(variance)}. It must be 0 or more.", line=name)
        if variance == 0 and row.any():
            raise InputError(f"The variance of {name} is 0, so its covariances must all be 0 too.", line=name)
    return correlation_of(covariance)


def _correlation(table: Any, names: Sequence[str]) -> Floats:
    if is_number(table):
        table = np.where(np.eye(len(names), dtype=bool), 1.0, table)
    correlation = _square("correlation", table, names)
    if (wrong := np.abs(np.diag(correlation) - 1) > ROUNDING).any():
        index = int(wrong.argmax())
        raise InputError(
            f"The correlation of {names[index]} with itself is {figure(correlation[index, index])}, not 1. "
            "Write 25% as 0.25; if these are covariances, give them as 'covariance'."
        )
    if pair := _first_pair(np.abs(correlation) > 1 + ROUNDING):
        row, column = pair
        raise InputError(
            f"The correlation of {names[row]} with {names[column]} is {figure(correlation[row, column])}. "
            "It must be from -1 to 1: write 25% as 0.25."
        )
    np.fill_diagonal(correlation, 1)
    return correlation


def _spread(names: Sequence[str], mean: Floats, sd: Any, cv: Any) -> Floats:
    """Each line's standard deviation, from whichever of ``sd`` and ``cv`` it has."""
    direct, relative = numbers_by_line("sd", sd, names), numbers_by_line("cv", cv, names)
    implied = relative * np.abs(mean)
    faults = [
        (np.isnan(direct) & np.isnan(relative), "sd", "has neither an sd nor a cv. Give one of them."),
        (direct < 0, "sd", "has a negative sd. It must be 0 or more."),
        (relative < 0, "cv", "has a negative cv. It must be 0 or more."),
        (np.isnan(direct) & (relative > 0) & (mean == 0), "cv", "has a cv but no expected loss. Give its sd instead."),
        (np.abs(direct - implied) > ROUNDING * direct, "cv", "has an sd and a cv that disagree. Give only one."),
    ]
    for found, column, fault in faults:
        if found.any():
            name = names[int(found.argmax())]
            raise InputError(f"{name} {fault}", line=name, column=column)
    return np.where(np.isnan(direct), implied, direct)


def _valid(stated: Floats, names: Sequence[str], repair: bool) -> tuple[Floats, list[str]]:
    least = least_eigenvalue(stated)
    if least >= -ROUNDING:
        return nearest_valid(stated), []
    fault = (
        f"The correlations of {listing(names[index] for index in clashing_lines(stated))} cannot all hold together: "
        f"the matrix has the eigenvalue {figure(least, 3)}, so some mix would have a negative variance."
    )
    if not repair:
        raise InputError(f"{fault} Correct them, or set repair = true to take the nearest valid matrix.")
    valid = nearest_valid(stated)
    row, column = largest_gap(stated, valid)
    was, now = stated[row, column], valid[row, column]
    return valid, [
        f"{fault} It was repaired to the nearest valid one. The largest change is {figure(abs(now - was), 3)}, for "
        f"{names[row]} with {names[column]}: from {figure(was, 3)} to {figure(now, 3)}."
    ]
