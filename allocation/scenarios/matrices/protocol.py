"""The few things that the rest of linemix may ask of a scenario matrix."""

from typing import Protocol, runtime_checkable

from allocation.core.arrays import Block, Floats, Indices
from allocation.core.errors import InputError


@runtime_checkable
class Matrix(Protocol):
    """A row for each scenario and a column for each line. Every answer is float64, however the cells are stored."""

    @property
    def shape(self) -> tuple[int, int]: ...

    def totals(self, amounts: Floats) -> Floats:
        """``matrix @ amounts``, for a vector of amounts or a few columns of them."""

    def weighted_sum(self, weights: Floats, rows: Indices | None = None) -> Floats:
        """``weights @ matrix[rows]``; all the rows by default."""

    def rows(self, rows: Indices) -> Block:
        """A copy of the chosen rows, in the order asked. They are sparse if the matrix is."""

    def columns(self, columns: Indices) -> Floats:
        """A dense copy of the chosen columns."""

    def covariance(self, probability: Floats | None) -> Floats:
        """The columns' probability-weighted covariance, with no N-1 correction. None means equally likely rows."""


def require_table(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or 0 in shape:
        raise InputError(f"The losses need a row for each scenario and a column for each line, not shape {shape}.")
