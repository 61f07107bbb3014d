"""Random losses by column: what a risk measure is taken of."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress

import numpy as np
import scipy.sparse as sp

from allocation.core.arrays import Block, Floats, Indices, Mask, Sparse
from allocation.core.errors import InputError
from allocation.scenarios.matrices.composite import Mapped, scale_columns
from allocation.scenarios.matrices.dense import DenseMatrix
from allocation.scenarios.matrices.protocol import Matrix
from allocation.scenarios.products import Products

#: Slack on cumulative probabilities, so that 10% of ten rows is one row.
MASS_SLACK = 1e-12


@dataclass(frozen=True, eq=False)
class Weights:
    """A risk measure's own scenario weights at one mix: the measure is ``weights @ totals[rows] + on_mean * mean``."""

    weights: Floats
    rows: Indices | None = None
    on_mean: float = 0.0

    def applied_to(self, totals: Floats, mean: float) -> float:
        return float(self.weights @ (totals if self.rows is None else totals[self.rows])) + self.on_mean * mean


@dataclass(frozen=True, eq=False)
class Volumes:
    """Solvency II volumes, a row for each segment and a column for each of the losses' columns.

    Premium moves with a column's amount. Reserves do not, and nor does ``last``, last year's premium. ``presumed`` is
    what may stand in for that where it is not given: today's net premium. A segment has non-proportional cover in
    place if ``layers @ amounts`` is above 0. ``unplaced`` names, for each column, the line whose volume has no
    segment; it is empty text where nothing is missing.
    """

    premium: Floats
    reserves: Floats
    unplaced: tuple[str, ...]
    last: Floats
    presumed: Floats
    layers: Floats

    def only(self, columns: Mask) -> "Volumes":
        """The chosen columns on their own: the others have no volume."""
        unplaced = tuple(name if chosen else "" for name, chosen in zip(self.unplaced, columns, strict=True))
        return self._changed(lambda table: table * columns, unplaced)

    def chosen(self, columns: Mask) -> "Volumes":
        """Just these columns."""
        return self._changed(lambda table: table[:, columns], tuple(compress(self.unplaced, columns)))

    def widened(self, count: int) -> "Volumes":
        """With more columns, which have no volume."""
        return self._changed(lambda table: np.pad(table, ((0, 0), (0, count))), self.unplaced + ("",) * count)

    def _changed(self, change: Callable[[Floats], Floats], unplaced: tuple[str, ...]) -> "Volumes":
        tables = {name: change(table) for name, table in vars(self).items() if name != "unplaced"}
        return Volumes(unplaced=unplaced, **tables)


@dataclass(frozen=True, eq=False)
class Losses:
    """The columns ``matrix * factor + shift``, or just their moments where there is no matrix.

    Discounting, premiums and most stresses change only the two vectors, and the matrix is never copied.
    ``probability`` is None where scenarios are equally likely. ``stated_covariance`` is that of the matrix's own
    columns, where it is known without sampling.
    """

    mean: Floats
    factor: Floats
    shift: Floats
    matrix: Matrix | None = None
    probability: Floats | None = None
    stated_covariance: Floats | None = None
    volumes: Volumes | None = None
    #: Shared by all the losses that are made from these and keep their matrix.
    products: Products = field(default_factory=Products, repr=False)

    def __post_init__(self) -> None:
        if self.products.matrix is not self.matrix:
            object.__setattr__(self, "products", Products(self.matrix))

    @classmethod
    def of_matrix(cls, matrix: Matrix, probability: Floats | None = None) -> "Losses":
        count, width = matrix.shape
        mean = _sums(matrix) / count if probability is None else matrix.weighted_sum(probability)
        return cls(mean, np.ones(width), np.zeros(width), matrix, probability)

    @classmethod
    def of_moments(cls, mean: Floats, covariance: Floats) -> "Losses":
        return cls(mean, np.ones(len(mean)), np.zeros(len(mean)), stated_covariance=covariance)

    @property
    def scenarios(self) -> Matrix:
        if self.matrix is None and self.stated_covariance is None:
            raise InputError(
                "This needs the spread of the losses, and the book has only their means, which serve the measure "
                "'solvency2' alone. Give each line a cv, or name a table of losses under [book]."
            )
        if self.matrix is None:
            raise InputError(
                "This needs scenarios, and the book has only means and covariances. Use the measure 'sd' or "
                "'variance', or model the tail: add simulate = { years = 100000, seed = 1 } under [book] "
                "(in Python, book.simulate())."
            )
        return self.matrix

    @property
    def count(self) -> int:
        """The number of scenarios."""
        return self.scenarios.shape[0]

    def probabilities(self) -> Floats:
        return np.full(self.count, 1 / self.count) if self.probability is None else self.probability

    def adjusted(self, factor: Floats | float = 1.0, shift: Floats | float = 0.0) -> "Losses":
        """``self * factor + shift``, column by column."""
        columns = self.mean * factor + shift, self.factor * factor, self.shift * factor + shift
        # A search makes thousands of these, and dataclasses.replace takes several times as long.
        return Losses(*columns, self.matrix, self.probability, self.stated_covariance, self.volumes, self.products)

    def only(self, columns: Mask) -> "Losses":
        """The chosen columns on their own: the others lose nothing."""
        volumes = None if self.volumes is None else self.volumes.only(columns)
        return replace(self.adjusted(columns.astype(np.float64)), volumes=volumes)

    def combined(self, mapping: Sparse) -> "Losses":
        """Combinations of the columns, with their stated covariance if they have one."""
        on_matrix, stated = sp.csr_array(sp.diags_array(self.factor) @ mapping), self.stated_covariance
        return Losses(
            np.asarray(self.mean @ mapping),
            np.ones(mapping.shape[1]),
            np.asarray(self.shift @ mapping),
            None if self.matrix is None else Mapped(self.matrix, on_matrix),
            self.probability,
            None if stated is None else np.asarray(on_matrix.T @ (on_matrix.T @ stated).T),
        )

    def reweighted(self, probability: Floats) -> "Losses":
        """The same scenarios with other probabilities. Zeros leave rows out, as a fold or a resample does."""
        return self._with_chances(probability, self.scenarios.weighted_sum(probability))

    def reweighted_each(self, probabilities: Floats) -> list["Losses"]:
        """The same for each row of probabilities, in one reading of a dense matrix."""
        if not isinstance(self.matrix, DenseMatrix) or len(probabilities) == 1:
            return [self.reweighted(each) for each in probabilities]
        return list(map(self._with_chances, probabilities, self.matrix.weighted_sums(probabilities)))

    def _with_chances(self, probability: Floats, summed: Floats) -> "Losses":
        return replace(self, mean=summed * self.factor + self.shift, probability=probability, stated_covariance=None)

    def bootstrap(self, rng: np.random.Generator) -> Floats:
        """The probabilities after drawing as many scenarios as can happen, with replacement."""
        if self.probability is None:
            return np.bincount(rng.integers(self.count, size=self.count), minlength=self.count) / self.count
        probability = self.probability
        possible = np.flatnonzero(probability)
        drawn = probability * np.bincount(rng.choice(possible, len(possible)), minlength=len(probability))
        return np.asarray(drawn / drawn.sum())

    def totals(self, amounts: Floats) -> Floats:
        """Each scenario's total for a vector of amounts, or for each of a few columns of them."""
        return np.asarray(self.unshifted_totals(amounts) + self.shift @ amounts)

    def unshifted_totals(self, amounts: Floats) -> Floats:
        """The totals without ``shift``, which are enough to rank the scenarios. They must not be written to."""
        _ = self.scenarios
        return self.products.of((amounts.T * self.factor).T)

    def columns(self, columns: Indices) -> Floats:
        cells = self.scenarios.columns(columns) * self.factor[columns]
        cells += self.shift[columns]
        return cells

    @property
    def held_by_column(self) -> bool:
        """Whether a few columns can be read without touching the others."""
        return isinstance(self.matrix, DenseMatrix) and self.matrix.by_column

    def unshifted_rows(self, rows: Indices) -> Block:
        """The chosen scenarios without ``shift``, which would fill a sparse row."""
        block = self.scenarios.rows(rows)
        if (self.factor == 1).all():
            return block
        if isinstance(block, np.ndarray) and block.flags.owndata and block.flags.writeable:
            return np.multiply(block, self.factor, out=block)
        return scale_columns(block, self.factor)

    def under(self, weights: Weights) -> Floats:
        """Each column's loss under a measure's scenario weights: the co-measure."""
        return self._from_sum(self.scenarios.weighted_sum(weights.weights, weights.rows), weights)

    def under_each(self, several: list[Weights]) -> list[Floats]:
        """The same for several sets of weights, in one reading of a dense matrix."""
        if not isinstance(self.matrix, DenseMatrix) or any(each.rows is not None for each in several):
            return [self.under(each) for each in several]
        sums = self.matrix.weighted_sums(np.array([each.weights for each in several]))
        return list(map(self._from_sum, sums, several))

    def _from_sum(self, summed: Floats, weights: Weights) -> Floats:
        return summed * self.factor + float(weights.weights.sum()) * self.shift + weights.on_mean * self.mean

    @cached_property
    def tails(self) -> dict[Hashable, tuple[Weights, float]]:
        """The tail that was last ranked and its measure's value, for whatever is next asked of the same amounts."""
        return {}

    @cached_property
    def covariance(self) -> Floats:
        stated = self.stated_covariance
        unscaled = self.scenarios.covariance(self.probability) if stated is None else stated
        return unscaled * np.outer(self.factor, self.factor)


def _sums(matrix: Matrix) -> Floats:
    return matrix.sums() if isinstance(matrix, DenseMatrix) else matrix.weighted_sum(np.ones(matrix.shape[0]))


def chances_of(totals: Floats, probability: Floats | None, rows: Indices | None = None) -> Floats:
    """The probabilities of the rows, or of all of them, written out where they are equal."""
    if probability is None:
        return np.full(len(totals if rows is None else rows), 1 / len(totals))
    return probability if rows is None else probability[rows]


def mean_of(totals: Floats, probability: Floats | None) -> float:
    return float(totals.mean() if probability is None else probability @ totals)
