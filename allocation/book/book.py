"""The book: the lines, their terms and their random losses."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Unpack

import numpy as np
import pandas as pd

from allocation.book.overview import Overview, overview
from allocation.book.stress import Shock
from allocation.core.arrays import Floats, Mask
from allocation.core.errors import InputError
from allocation.lines import Lines, LineTerms
from allocation.scenarios.events import Events
from allocation.scenarios.losses import Losses, Volumes
from allocation.sources.base import LossSource, Sample
from allocation.sources.events import (
    event_source,
)
from allocation.sources.history import history_source
from allocation.sources.moments import Moments, moment_names, stated_covariance, stated_means
from allocation.sources.scenarios import scenario_source
from allocation.sources.simulation import Simulation


@dataclass(frozen=True, eq=False, repr=False)
class Book:
    """An insurer's lines and what they may lose in a year. Make one with a ``from_`` method.

    ``terms`` and ``losses`` (the undiscounted X) are the library's own working parts; ``lines`` is the view for users.
    """

    terms: Lines
    losses: Losses
    source: LossSource
    events: Events | None = None
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, source: LossSource) -> "Book":
        return cls(source.lines, source.losses, source, source.events, source.warnings)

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
        return cls.of(scenario_source(losses, weights, names, terms))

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
        return cls.of(Moments(lines=lines, losses=Losses.of_moments(mean, matrix), warnings=tuple(warnings)))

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
        return cls.of(history_source(history, shrinkage, loss_ratio, terms))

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
        return cls.of(event_source(events, years, scenarios, weights, terms))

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
        basis = self.source if self.losses is self.source.losses else Moments(lines=self.terms, losses=self.losses)
        source = Simulation.build(years, seed, margins, copula, df).run(basis)
        return replace(self, losses=source.losses, source=source).warned(*source.warnings)

    @property
    def data(self) -> Sample | None:
        """The observations behind the losses. A stressed, reweighted or net book is no longer what they would give."""
        return self.source.data if self.losses is self.source.losses else None

    def reweighted(self, probability: Floats) -> "Book":
        """The same scenarios with other probabilities, which add up to 1. Zeros leave rows out."""
        return replace(self, losses=self.losses.reweighted(probability))

    def resampled(self, rng: np.random.Generator) -> "Book":
        """The book as other luck might have shown it: its data drawn again, or else its scenarios."""
        if self.data is not None:
            return Book.of(self.source.redrawn(rng))
        return self.reweighted(self.losses.bootstrap(rng))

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
        return replace(self, losses=losses, events=events).warned(*warnings)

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
        net = terms.economics.net(self.losses)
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
