"""Simulated years, as a capital model gives them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from allocation.core.checks import LARGEST, TOO_LARGE
from allocation.core.errors import InputError
from allocation.lines import Lines, LineTerms
from allocation.scenarios.losses import Losses
from allocation.scenarios.matrices import as_matrix
from allocation.scenarios.matrices.protocol import Matrix
from allocation.sources.base import LossSource
from allocation.sources.columns import Labels, column_names, header_names
from allocation.sources.weights import checked, doubts, name_of, probabilities


def scenario_source(losses: Any, weights: Any, names: Sequence[str] | None, terms: LineTerms) -> LossSource:
    matrix = as_matrix(losses)
    # A DataFrame, whether pandas' or Dask's, names its columns.
    header = getattr(losses, "columns", None)
    names, warnings = header_names(header, names, terms) if isinstance(header, pd.Index) else (names, [])
    if isinstance(losses, pd.DataFrame):
        weights = in_order(weights, losses.index)
    lines = Lines.build(column_names(names, terms, matrix.shape[1]), terms)
    warnings += weight_doubts(weights, matrix.shape[0])
    return LossSource(lines=lines, losses=finite_losses(matrix, weights, lines.names), warnings=tuple(warnings))


def weight_doubts(weights: Any, count: int) -> list[str]:
    return [] if weights is None else doubts(checked(weights, count), name_of(weights))


def in_order(weights: Any, index: Labels) -> Any:
    """Weights by label, in the order of the scenarios' own index."""
    if not isinstance(weights, pd.Series) or weights.index.equals(index):
        return weights
    if weights.index.has_duplicates or len(weights) != len(index) or not index.isin(weights.index).all():
        raise InputError("The weights and the scenarios have different labels. Label them alike.", column="weight")
    return weights.reindex(index)


def finite_losses(matrix: Matrix, weights: Any, names: Sequence[str]) -> Losses:
    with np.errstate(invalid="ignore", over="ignore"):
        losses = Losses.of_matrix(matrix, probabilities(weights, matrix.shape[0]))
    # A blank or an absurd figure spoils its column's mean, so clean data needs no pass of its own.
    if not (sound := np.abs(losses.mean) <= LARGEST).all():
        column = int(sound.argmin())
        cells = matrix.columns(np.array([column]))[:, 0]
        row = int(np.argmax(np.where(np.isnan(cells), np.inf, np.abs(cells))))
        finite = "Every loss must be a finite number: write 0 where there is no loss."
        remedy = TOO_LARGE if np.isfinite(cells[row]) else finite
        raise InputError(f"The loss of {names[column]} in row {row + 1} is {cells[row]}. {remedy}", line=names[column])
    return losses
