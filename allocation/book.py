"""The book: the lines, their terms and their random losses."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Unpack

import numpy as np
import pandas as pd

from allocation.arrays import Floats
from allocation.errors import InputError
from allocation.events import Events
from allocation.lines import Lines, LineTerms
from allocation.losses import Losses, Volumes
from allocation.matrices import as_matrix


@dataclass(frozen=True, eq=False, repr=False)
class Book:
    """An insurer's lines and what they may lose in a year. Make one with a ``from_`` method.

    ``terms`` and ``losses`` (the undiscounted X) are the library's own working parts; ``lines`` is the view for users.
    """

    terms: Lines
    losses: Losses
    events: Events | None = None
    warnings: tuple[str, ...] = ()

    @classmethod
    def from_scenarios(
        cls, losses: Any, *, weights: Any = None, names: Sequence[str] | None = None, **terms: Unpack[LineTerms]
    ) -> "Book":
        """A book from simulated years: a row a year and a column a line.

        ``losses`` is a DataFrame, an array (also float32 or memory-mapped), a sparse matrix or a Dask array. It is not
        copied, so leave it unchanged while the book is in use. ``weights`` are normalised to probabilities.
        """
        matrix = as_matrix(losses)
        count, width = matrix.shape
        if isinstance(losses, pd.DataFrame):
            names = [str(name) for name in losses.columns] if names is None else names
            if isinstance(weights, pd.Series) and not weights.index.equals(losses.index):
                weights = weights.reindex(losses.index)
        lines = Lines.build(_names(names, terms, width), terms)
        with np.errstate(invalid="ignore", over="ignore"):
            gross = Losses.of_matrix(matrix, probabilities(weights, count))
        # A blank or an infinity spoils its column's mean, so clean data needs no pass of its own.
        for column in np.flatnonzero(~np.isfinite(gross.mean)):
            cells = matrix.columns(np.array([column]))[:, 0]
            row = int(np.argmax(np.where(np.isnan(cells), np.inf, np.abs(cells))))
            raise InputError(
                f"The loss of {lines.names[column]} in row {row + 1} is {cells[row]}. "
                "Every loss must be a finite number: write 0 where there is no loss.",
                line=lines.names[column],
            )
        return cls(lines, gross)

    @property
    def lines(self) -> pd.DataFrame:
        """A row a line: its terms and its expected loss."""
        return self.terms.frame().assign(expected_loss=self.losses.mean)

    @cached_property
    def net(self) -> Losses:
        """Each line's net loss at today's plan: ``f X + e P - P``."""
        terms = self.terms
        net = self.losses.adjusted(terms.loss_discount, (terms.expense_ratio - 1) * terms.premium)
        if net.volumes is not None:
            return net
        segments = (terms.segment == np.arange(1, 13)[:, None]).astype(np.float64)
        missing = np.isnan(terms.segment) & (terms.premium + terms.reserves > 0)
        unplaced = tuple(name if absent else "" for name, absent in zip(terms.names, missing, strict=True))
        return replace(net, volumes=Volumes(segments * terms.premium, segments * terms.reserves, unplaced))

    def warned(self, *warnings: str) -> "Book":
        """The same book, with more for its reader to know."""
        return replace(self, warnings=(*self.warnings, *warnings))

    def __repr__(self) -> str:
        source = "moments" if self.losses.matrix is None else f"{self.losses.count:,} scenarios"
        return f"<Book: {len(self.terms)} lines, {source}>"

    def _repr_html_(self) -> str:
        return self.lines.dropna(axis=1, how="all").to_html()


def _names(names: Sequence[str] | None, terms: LineTerms, width: int) -> list[str]:
    """An array's columns take their names from ``names``, else from a premium by name, else from their place."""
    premium = terms.get("premium")
    if names is None and isinstance(premium, pd.Series | Mapping):
        names = [str(name) for name, _ in premium.items()]
    if names is not None and len(names) != width:
        raise InputError(f"The losses have {width} columns, but {len(names)} lines are named. Name each column once.")
    return [f"Line {place}" for place in range(1, width + 1)] if names is None else list(names)


def probabilities(weights: Any, count: int) -> Floats | None:
    """Scenario weights, checked and normalised. None stands for equal ones, which are quicker to work with."""
    if weights is None:
        return None
    try:
        values = np.asarray(weights, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("The weights must all be numbers.", column="weight") from None
    if values.shape != (count,):
        raise InputError(f"There are {values.size:,} weights for {count:,} scenarios. Give one each.", column="weight")
    for row in np.flatnonzero(~(np.isfinite(values) & (values >= 0))):
        raise InputError(f"The weight in row {row + 1} is {values[row]}. It must be 0 or more.", column="weight")
    if not values.any():
        raise InputError("The weights are all 0. Give some scenario a weight, or leave them out.", column="weight")
    return None if values.min() == values.max() else values / values.sum()
