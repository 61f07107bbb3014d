"""The book: the lines, their terms and their random losses."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Unpack

import numpy as np
import pandas as pd
import scipy.sparse as sp

from allocation.book.overview import Overview, overview
from allocation.book.stress import Shock
from allocation.core.arrays import Floats, Mask
from allocation.core.checks import LARGEST, TOO_LARGE, whole_number
from allocation.core.errors import InputError
from allocation.lines import Lines, LineTerms, line_names
from allocation.scenarios.events import Events
from allocation.scenarios.losses import Losses, Volumes
from allocation.scenarios.matrices import as_matrix
from allocation.scenarios.matrices.composite import Added, Mapped
from allocation.scenarios.matrices.protocol import Matrix
from allocation.sources.columns import (
    Labels,
    column_names,
    header_names,
    line_places,
    named_lines,
    require_columns,
)
from allocation.sources.events import event_lines, event_years, occurrences, unused_weights, weightless_events
from allocation.sources.history import History, read_history
from allocation.sources.moments import moment_names, stated_covariance, stated_means
from allocation.sources.simulation import Simulation
from allocation.sources.weights import checked, doubts, every_year, name_of, probabilities

#: A resample's noise comes from the years of history, so it needs fewer simulated ones than the book.
_RESAMPLED_YEARS = 20_000


@dataclass(frozen=True, eq=False, repr=False)
class Book:
    """An insurer's lines and what they may lose in a year. Make one with a ``from_`` method.

    ``terms`` and ``losses`` (the undiscounted X) are the library's own working parts; ``lines`` is the view for users.
    """

    terms: Lines
    losses: Losses
    events: Events | None = None
    warnings: tuple[str, ...] = ()
    history: History | None = None
    simulation: Simulation | None = None

    @classmethod
    def from_scenarios(
        cls, losses: Any, *, weights: Any = None, names: Sequence[str] | None = None, **terms: Unpack[LineTerms]
    ) -> "Book":
        """A book from simulated years: a row a year and a column a line.

        ``losses`` is a DataFrame, an array (also float32 or memory-mapped), a sparse matrix, or a Dask array or
        DataFrame, which is held on the current cluster or else a local one. It is not copied, so leave it unchanged
        while the book is in use. ``weights`` are scaled to add up to 1. That earns a warning if they look like
        probabilities, and is refused for a Series whose name says that they are probabilities or rates.
        """
        matrix = as_matrix(losses)
        # A DataFrame, whether pandas' or Dask's, names its columns.
        header = getattr(losses, "columns", None)
        names, warnings = header_names(header, names, terms) if isinstance(header, pd.Index) else (names, [])
        if isinstance(losses, pd.DataFrame):
            weights = _in_order(weights, losses.index)
        lines = Lines.build(column_names(names, terms, matrix.shape[1]), terms)
        warnings += _weight_doubts(weights, matrix.shape[0])
        return cls(lines, _finite_losses(matrix, weights, lines.names), warnings=tuple(warnings))

    @classmethod
    def from_moments(
        cls,
        expected_loss: Any,
        covariance: Any = None,
        *,
        correlation: Any = None,
        sd: Any = None,
        cv: Any = None,
        repair: bool = False,
        names: Sequence[str] | None = None,
        **terms: Unpack[LineTerms],
    ) -> "Book":
        """A book from each line's expected loss, and the covariances of the undiscounted losses.

        In place of ``covariance``, give ``correlation`` (a matrix, or one number for all pairs) and each line's ``sd``
        or ``cv``. Whatever carries names is matched by name. Impossible correlations are refused, unless ``repair``
        asks for the nearest valid matrix. The book serves ``sd`` and ``variance``; for a tail measure, ``simulate`` it.
        """
        table = correlation if covariance is None else covariance
        lines = Lines.build(moment_names(names, expected_loss, table, terms), terms)
        mean = stated_means(expected_loss, lines.names)
        matrix, warnings = stated_covariance(lines.names, mean, covariance, correlation, sd, cv, repair=repair)
        return cls(lines, Losses.of_moments(mean, matrix), warnings=tuple(warnings))

    @classmethod
    def from_history(
        cls,
        history: pd.DataFrame,
        *,
        shrinkage: float | None = None,
        loss_ratio: Any = None,
        **terms: Unpack[LineTerms],
    ) -> "Book":
        """A book from past years: a table of ``year``, ``line``, ``premium`` and ``loss``.

        The loss ratios' means, sample variances and correlations apply to the planned ``premium``, by default the
        latest. Correlations move towards their average by ``shrinkage``, from 0 to 1, by default Ledoit and Wolf's.
        A planned ``loss_ratio`` takes the place of the mean. Lines need not have the same years. For reserves and
        assets, the table's premium is the volume held, or blank if the movements are to stand as they are.
        """
        lines, past, warnings = read_history(history, shrinkage, loss_ratio, terms)
        return cls(lines, past.losses(), warnings=tuple(warnings), history=past)

    @classmethod
    def from_events(
        cls,
        events: pd.DataFrame,
        *,
        years: int | None = None,
        scenarios: pd.DataFrame | None = None,
        weights: Any = None,
        **terms: Unpack[LineTerms],
    ) -> "Book":
        """A book from an event loss table: ``year``, ``event``, ``line``, ``loss`` and, optionally, ``time``.

        ``years`` counts the loss-free years too. ``scenarios`` adds yearly losses that belong to no event: a column a
        line, with the years as its index. ``weights`` has one for each year, in order or as a Series by year. Equal
        weights state the number of years, and where the years have gaps, what is left of 1 is the chance of no loss.
        Within a year, occurrences follow ``time`` and then ``event``, never the order of the rows.
        """
        require_columns(events, "events", ("year", "event", "line", "loss"))
        if scenarios is not None and not isinstance(scenarios, pd.DataFrame):
            raise InputError("Beside events, the scenarios must be a DataFrame with the years as its index.")
        attritional = () if scenarios is None else line_names(scenarios.columns)
        names, column, on_lines = event_lines(events, named_lines(terms), attritional)
        on_weights = _weight_doubts(weights, len(scenarios)) if scenarios is not None else []
        if scenarios is None and weights is not None:
            weights, years, on_weights = _with_loss_free_years(weights, years)
        listed = next(
            (table.index for table in (scenarios, weights) if isinstance(table, pd.DataFrame | pd.Series)), None
        )
        year, count, on_years = event_years(events, years, listed)
        held, on_rows = occurrences(events, year, column, len(names))
        matrix = held.by_year(count)
        if scenarios is not None:
            placing = sp.eye_array(len(names), format="csr")[line_places(attritional, names, "scenarios")]
            yearly = as_matrix(scenarios)
            _finite_losses(yearly, None, attritional)
            matrix = Added(yearly if list(attritional) == names else Mapped(yearly, sp.csr_array(placing)), matrix)
            weights = _in_order(weights, scenarios.index)
        losses = _finite_losses(matrix, weights, names)
        on_weights += weightless_events(held, losses.probability)
        on_weights += unused_weights(events) if weights is None else []
        return cls(Lines.build(names, terms), losses, held, (*on_lines, *on_years, *on_weights, *on_rows))

    def simulate(
        self,
        years: int = 100_000,
        *,
        seed: int = 1,
        margins: str = "lognormal",
        copula: str = "gaussian",
        df: float | None = None,
    ) -> "Book":
        """A book made from moments or history, with simulated years added so that it serves tail measures.

        ``margins`` is ``lognormal``, ``normal`` or ``gamma``; reserves and assets are always normal. ``copula`` is
        ``gaussian``, or ``t`` with ``df``, and is calibrated so that the losses have the book's correlations. Expected
        profit, ``sd`` and ``variance`` stay exactly as they were.
        """
        if self.losses.matrix is not None:
            raise InputError("This book has scenarios already. Only one made from moments or history can be simulated.")
        return self._simulated(Simulation.build(years, seed, margins, copula, df))

    def _simulated(self, simulation: Simulation) -> "Book":
        losses, warnings = simulation.run(self.terms, self.losses)
        return replace(self, losses=losses, simulation=simulation).warned(*warnings)

    def reweighted(self, probability: Floats) -> "Book":
        """The same scenarios with other probabilities, which add up to 1. Zeros leave rows out."""
        return replace(self, losses=self.losses.reweighted(probability), history=None)

    def resampled(self, rng: np.random.Generator) -> "Book":
        """The book as other luck might have shown it: its years of history drawn again, or else its scenarios."""
        if self.history is not None:
            book = Book(self.terms, self.history.redrawn(rng))
            if self.simulation is None:
                return book
            return book._simulated(replace(self.simulation, years=min(self.simulation.years, _RESAMPLED_YEARS)))
        probability = self.losses.probabilities()
        possible = np.flatnonzero(probability)
        drawn = probability * np.bincount(rng.choice(possible, len(possible)), minlength=len(probability))
        return self.reweighted(drawn / drawn.sum())

    def stressed(
        self,
        chosen: Mask,
        loss_ratio: float,
        volatility: float,
        *,
        layered: Mask | None = None,
        title: str = "The stress",
    ) -> "Book":
        """The chosen lines with ``loss_ratio`` added to their mean and their spread about it times ``volatility``.

        Events take their share of both. No loss falls below zero on a line that has events, or that ``layered`` marks
        as under a layer. If a spread then moves by some other multiple, a warning that starts with ``title`` gives it.
        """
        layered = np.zeros(len(self.terms), dtype=bool) if layered is None else layered
        shock = Shock(self.terms, chosen, layered, loss_ratio, volatility, title)
        losses, events, warnings = shock.applied_to(self.losses, self.events)
        return replace(self, losses=losses, events=events, history=None).warned(*warnings)

    @property
    def lines(self) -> pd.DataFrame:
        """A row a line: its terms and its expected loss."""
        return self.terms.frame().assign(expected_loss=self.losses.mean)

    def overview(self) -> Overview:
        """Premium, loss and combined ratios, spread and 1-in-200 loss, gross: by line and for the whole book."""
        return overview(self)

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


def _weight_doubts(weights: Any, count: int) -> list[str]:
    return [] if weights is None else doubts(checked(weights, count), name_of(weights))


def _with_loss_free_years(weights: Any, years: int | None) -> tuple[Any, int, list[str]]:
    """The weights of every year, or None if they are equal; and the number of years."""
    years = None if years is None else whole_number("years", years, 1)
    if isinstance(weights, pd.Series):
        found = every_year(weights, years)
        if found.weights is None and found.count == len(weights):
            return weights, found.count, found.warnings
        return found.weights, found.count, found.warnings
    values = checked(weights, int(np.size(weights)))
    if values.min() == values.max() and values.sum() < 1:
        found = every_year(pd.Series(values), years)
        return None, found.count, found.warnings
    return values, years or len(values), doubts(values, "weight")


def _in_order(weights: Any, index: Labels) -> Any:
    """Weights by label, in the order of the scenarios' own index."""
    if not isinstance(weights, pd.Series) or weights.index.equals(index):
        return weights
    if weights.index.has_duplicates or len(weights) != len(index) or not index.isin(weights.index).all():
        raise InputError("The weights and the scenarios have different labels. Label them alike.", column="weight")
    return weights.reindex(index)


def _finite_losses(matrix: Matrix, weights: Any, names: Sequence[str]) -> Losses:
    with np.errstate(invalid="ignore", over="ignore"):
        losses = Losses.of_matrix(matrix, probabilities(weights, matrix.shape[0]))
    # A blank or an absurd figure spoils its column's mean, so clean data needs no pass of its own.
    for column in np.flatnonzero(~(np.abs(losses.mean) <= LARGEST)).tolist():
        cells = matrix.columns(np.array([column]))[:, 0]
        row = int(np.argmax(np.where(np.isnan(cells), np.inf, np.abs(cells))))
        finite = "Every loss must be a finite number: write 0 where there is no loss."
        remedy = TOO_LARGE if np.isfinite(cells[row]) else finite
        raise InputError(f"The loss of {names[column]} in row {row + 1} is {cells[row]}. {remedy}", line=names[column])
    return losses
