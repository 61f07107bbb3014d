"""The book: the lines, their terms and their random losses."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Unpack

import numpy as np
import pandas as pd

from allocation.book.overview import Overview, overview
from allocation.book.severity import Severity
from allocation.book.stress import Shock
from allocation.core.arrays import Floats, Mask
from allocation.core.checks import is_number
from allocation.core.errors import InputError
from allocation.lines import Lines, LineTerms, by_line
from allocation.scenarios.events import Events
from allocation.scenarios.losses import Losses
from allocation.sources.assembly import Sources
from allocation.sources.base import LossSource, Sample
from allocation.sources.combined import Combined
from allocation.sources.events import event_source
from allocation.sources.experience import FromHistory
from allocation.sources.forecast import Forecast
from allocation.sources.history import history_behind, history_source
from allocation.sources.models.curves import OEPCurve
from allocation.sources.models.large import LargeLosses
from allocation.sources.models.rates import EventRates
from allocation.sources.moments import Moments, moment_names, stated_covariance, stated_means
from allocation.sources.scenarios import scenario_source
from allocation.sources.simulation import Simulated, Simulation


@dataclass(frozen=True, eq=False, repr=False)
class Book:
    """An insurer's lines and what they may lose in a year.

    Make one with ``from_scenarios``, ``from_events``, ``from_moments``, ``from_history`` or ``from_sources``. Losses
    are undiscounted, and positive when money is paid out. All money is in one unit of your choice, and the results are
    in that unit too.

    Attributes
    ----------
    lines : pandas.DataFrame
        One row for each line: its terms and its undiscounted ``expected_loss``.
    warnings : tuple of str
        Doubts about the inputs, as sentences. Results repeat them.

    Notes
    -----
    Each ``from_`` method takes the lines' terms as keywords. A term is one value for all lines, a list in their order,
    or a dict or Series by name.

    premium : float, default 0
        The planned premium, in money. If any underwriting line is given one, all must be.
    expense_ratio : float, default 0
        Expenses divided by premium, from 0 to under 1: 0.3 is 30%.
    loss_discount : float, default 1
        The losses' present-value factor, such as 0.95.
    kind : {"underwriting", "reserves", "assets"}, default "underwriting"
        Reserves and assets carry risk, have no premium and never change size. Their loss is the adverse movement.
    group : str, optional
        For subtotals, limits and covers. ``"Property/Cat"`` is part of ``"Property"``.
    min_change, max_change : float, optional
        The line's own bounds on growth, in place of a ``change`` limit's: -0.25 is a quarter smaller.
    price_slope : float, default 0
        How far the premium rate falls as the line grows: at 0.2, growth of 10% cuts it by 2%. With a slope s, a premium
        P earns ``P w (1 - s (w - 1))`` at scale w.
    min_viable : float, default 0
        The least premium worth writing, in money. Below it, the only choice is to exit.
    fixed_expenses : float, default 0
        Expenses in money that stay whatever the scale, on top of ``expense_ratio``. A new line pays them only if it is
        entered.
    new : bool, default False
        True for a line that is not written today, so that its scale today is 0. Its ``premium`` is the size at which
        its losses were modelled, which is a scale of 1, and the most that it may reach without a ``max_change``.
    segment : int or str, optional
        The Solvency II segment, from 1 to 12 or by name, for the measure ``solvency2``.
    reserves : float, default 0
        The reserve volume in money, for ``solvency2``. On a line of reserves it is also Myers-Read's liability.
    last_premium : float, optional
        The premium earned in the last 12 months, in money and net of reinsurance. ``solvency2`` takes no less than
        this for a segment's volume.

    The attributes ``terms`` and ``losses`` (the undiscounted X) are internal; ``lines`` is the view for users.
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
        """A book from simulated years.

        Parameters
        ----------
        losses : DataFrame or array-like
            One row for each year and one column for each line: the undiscounted loss in money, positive when paid out.
            An array may be float32, memory-mapped or sparse. A Dask array or DataFrame is held on the current cluster,
            or else a local one. The losses are not copied, so leave them unchanged while the book is in use.
        weights : array-like or Series, optional
            Each year's weight; by default they are equal. A Series is matched to a DataFrame by its index. Weights are
            scaled to add up to 1. That gives a warning if they look like probabilities, and is refused for a Series
            whose name says that they are probabilities or rates.
        names : sequence of str, optional
            The lines' names, in the columns' order. By default a DataFrame's columns, else the names in ``premium``,
            else "Line 1", "Line 2" and so on.
        **terms
            The lines' terms: ``premium``, ``expense_ratio``, ``loss_discount``, ``kind``, ``group``, ``min_change``,
            ``max_change``, ``price_slope``, ``min_viable``, ``segment``, ``reserves``, ``new``, ``last_premium`` and
            ``fixed_expenses``. Each is one value for all lines, a list in their order, or a dict or Series by name.
            ``help(Book)`` explains them.

        Returns
        -------
        Book
            A book that can be used with every risk measure.

        Examples
        --------
        >>> import linemix as lm
        >>> book = lm.Book.from_scenarios([[0, 0], [0, 0], [0, 28], [36, 0]], premium={"A": 10, "B": 10})
        >>> book.lines[["premium", "expected_loss"]].to_dict("index")
        {'A': {'premium': 10.0, 'expected_loss': 9.0}, 'B': {'premium': 10.0, 'expected_loss': 7.0}}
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

        Give ``covariance``, or else ``correlation`` and each line's ``sd`` or ``cv``. Whatever carries names is matched
        by name, and anything else is taken in the lines' order.

        Parameters
        ----------
        expected_loss : sequence, dict or Series
            Each line's mean undiscounted loss, in money.
        covariance : DataFrame or array-like, optional
            A square matrix, in money squared. One triangle is enough, with NaN in the other.
        correlation : float, DataFrame or array-like, optional
            A square matrix, or one number for all pairs, from -1 to 1.
        sd : float, sequence, dict or Series, optional
            The standard deviation of each line's loss, in money.
        cv : float, sequence, dict or Series, optional
            The coefficient of variation: the standard deviation divided by the expected loss.
        repair : bool, default False
            Whether to replace impossible correlations with the nearest valid matrix, and warn. If not, they are
            refused.
        names : sequence of str, optional
            The lines' names. By default those in ``expected_loss``, the matrix or ``premium``, in that order, or else
            "Line 1", "Line 2" and so on.
        **terms
            The lines' terms: ``premium``, ``expense_ratio``, ``loss_discount``, ``kind``, ``group``, ``min_change``,
            ``max_change``, ``price_slope``, ``min_viable``, ``segment``, ``reserves``, ``new``, ``last_premium`` and
            ``fixed_expenses``. Each is one value for all lines, a list in their order, or a dict or Series by name.
            ``help(Book)`` explains them.

        Returns
        -------
        Book
            A book that can be used with ``sd`` and ``variance``. For a tail measure, ``simulate`` it.

        Examples
        --------
        Independent lines with standard deviations of 3 and 4 have one of 5 together:

        >>> import linemix as lm
        >>> book = lm.Book.from_moments({"A": 20, "B": 30}, correlation=0, sd=[3, 4], premium=[22, 33])
        >>> round(lm.check(book, risk="sd").risk, 2)
        5.0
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
        estimate: str = "average",
        forecast: Mapping[str, float] | None = None,
        **terms: Unpack[LineTerms],
    ) -> "Book":
        """A book from past years' premiums and losses.

        The loss ratios apply to the planned ``premium``, by default each line's latest.

        Parameters
        ----------
        history : pandas.DataFrame
            The columns ``year``, ``line``, ``premium`` and ``loss``, with losses at ultimate and premiums at today's
            rates, in money. Lines need not have the same years. For reserves and assets, the premium is the volume
            held, or blank if the movements are to stand as they are.
        shrinkage : float, optional
            How far the lines' own correlations move, from 0 (not at all) to 1: towards their average, or in a forecast
            towards its ``correlation``. By default it follows from the data.
        loss_ratio : float, sequence, dict or Series, optional
            Planned loss ratios, in place of the estimated means: 0.65 is 65%. The uncertainty stays.
        estimate : {"average", "forecast"}, default "average"
            ``"average"`` takes the past years' means and variances as next year's. ``"forecast"`` allows for a drifting
            level, for luck in each line's margin and for all that the years leave unknown. It did far better on real
            insurers, and is the one to use.
        forecast : dict, optional
            Constants in place of the forecast's own: ``drift`` (0.08), ``breaks`` (0.003), ``noise`` (0.15),
            ``development`` (1.5), ``margin_spread`` (0.08), ``prior_range`` (2), ``correlation`` (0.5), ``df`` (6) and
            ``catastrophe`` (2).
        **terms
            The lines' terms: ``premium``, ``expense_ratio``, ``loss_discount``, ``kind``, ``group``, ``min_change``,
            ``max_change``, ``price_slope``, ``min_viable``, ``segment``, ``reserves``, ``new``, ``last_premium`` and
            ``fixed_expenses``. Each is one value for all lines, a list in their order, or a dict or Series by name.
            ``help(Book)`` explains them.

        Returns
        -------
        Book
            A book that can be used with ``sd`` and ``variance``. For a tail measure, ``simulate`` it.

        Examples
        --------
        Loss ratios of 60%, 70% and 80% have a mean of 70% and a standard deviation of 10 points:

        >>> import pandas as pd
        >>> import linemix as lm
        >>> past = pd.DataFrame({"year": [2021, 2022, 2023], "line": "Motor", "premium": 100, "loss": [60, 70, 80]})
        >>> today = lm.check(lm.Book.from_history(past, premium=200), risk="sd")
        >>> round(today.profit, 2), round(today.risk, 2)
        (60.0, 20.0)
        """
        return cls.of(history_source(history, estimate, forecast, shrinkage, loss_ratio, terms))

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
        """A book from an event loss table.

        Parameters
        ----------
        events : pandas.DataFrame
            The columns ``year``, ``event``, ``line``, ``loss`` (undiscounted, in money) and, optionally, ``time``.
            Within a year, occurrences follow ``time`` and then ``event``, never the order of the rows. For covers, it
            may also have ``peril``, ``risk`` (rows of one event that share one are one risk) and ``sum_insured``.
        years : int, optional
            How many years were simulated, the loss-free ones too. It is needed where the years have gaps, unless
            ``scenarios`` or ``weights`` give it.
        scenarios : pandas.DataFrame, optional
            Yearly losses that belong to no event, to be added: one column for each line, with the years as its index.
        weights : array-like or Series, optional
            One for each year, in order or as a Series by year; by default the years are equally likely. Equal weights
            state the number of years, and where the years have gaps, what is left of 1 is the chance of no loss.
        **terms
            The lines' terms: ``premium``, ``expense_ratio``, ``loss_discount``, ``kind``, ``group``, ``min_change``,
            ``max_change``, ``price_slope``, ``min_viable``, ``segment``, ``reserves``, ``new``, ``last_premium`` and
            ``fixed_expenses``. Each is one value for all lines, a list in their order, or a dict or Series by name.
            ``help(Book)`` explains them.

        Returns
        -------
        Book
            A book that can be used with every risk measure, and occurrence covers too.

        Examples
        --------
        Three events cost 300 in ten years:

        >>> import pandas as pd
        >>> import linemix as lm
        >>> events = pd.DataFrame({"year": [2, 7, 7], "event": [1, 2, 3], "line": "Cat", "loss": [100, 150, 50]})
        >>> book = lm.Book.from_events(events, years=10, premium=50)
        >>> book.lines["expected_loss"].round(2).to_dict()
        {'Cat': 30.0}
        """
        return cls.of(event_source(events, years, scenarios, weights, terms))

    @classmethod
    def from_sources(
        cls,
        yearly: "Book | None" = None,
        *,
        events: "pd.DataFrame | Book | None" = None,
        years: int | None = None,
        event_rates: "pd.DataFrame | EventRates | Sequence[pd.DataFrame | EventRates] | None" = None,
        oep_curve: "pd.DataFrame | OEPCurve | Sequence[pd.DataFrame | OEPCurve] | None" = None,
        large_losses: LargeLosses | Sequence[LargeLosses] | None = None,
        loss_ratio: Any = None,
        cv: Any = None,
        simulate: Mapping[str, Any] | None = None,
        **terms: Unpack[LineTerms],
    ) -> "Book":
        """A book from any sources of events, simulated and added by year to attritional losses.

        Parameters
        ----------
        yearly : Book, optional
            The attritional losses, as a book made in any other way. It may lack lines that have only events. Its lines
            keep their terms, unless those are given again here.
        events : DataFrame or Book, optional
            Events that have years already, as ``from_events`` takes them, or the book that it made of them.
        years : int, optional
            How many years a DataFrame of ``events`` covers.
        event_rates : DataFrame, EventRates or a list of them, optional
            Event loss tables with annual rates. ``help(EventRates)`` has the columns.
        oep_curve : DataFrame, OEPCurve or a list of them, optional
            Occurrence exceedance curves. ``help(OEPCurve)`` has the columns.
        large_losses : LargeLosses or a list of them, optional
            Large claims, by frequency and severity.
        loss_ratio : float, sequence, dict or Series, optional
            In place of ``yearly``, each line's attritional loss ratio: 0.45 is 45%. The lines are then independent.
        cv : float, sequence, dict or Series, optional
            With ``loss_ratio``, the attritional losses' standard deviation divided by their mean. With no ``cv`` and no
            events, the book can be used only with the measure ``solvency2``.
        simulate : dict, optional
            The arguments of ``simulate``: ``years``, ``seed``, and for the attritional losses ``margins``, ``copula``
            and ``df``. By default there are 100,000 years, or 10,000 if a year has over 50 event losses. Where years
            are given, the default is as many, and a larger number is rounded up to use each of them equally often.
        **terms
            The lines' terms: ``premium``, ``expense_ratio``, ``loss_discount``, ``kind``, ``group``, ``min_change``,
            ``max_change``, ``price_slope``, ``min_viable``, ``segment``, ``reserves``, ``new``, ``last_premium`` and
            ``fixed_expenses``. Each is one value for all lines, a list in their order, or a dict or Series by name.
            ``help(Book)`` explains them.

        Returns
        -------
        Book
            With any events, a book that can be used with every risk measure and every cover.

        Examples
        --------
        Attritional losses of 45, storms that cost 9 a year and large fires that cost 15:

        >>> import pandas as pd
        >>> import linemix as lm
        >>> storms = pd.DataFrame({"event": [1, 2], "rate": [0.1, 0.01], "loss": [50, 400]})
        >>> fires = lm.LargeLosses(frequency=2, threshold=5, shape=3)
        >>> book = lm.Book.from_sources(
        ...     event_rates=storms, large_losses=fires, loss_ratio=0.45, cv=0.1, premium={"Home": 100}
        ... )
        >>> book.lines["expected_loss"].round(1).to_dict()
        {'Home': 69.0}
        """
        if isinstance(events, pd.DataFrame):
            events = cls.from_events(events, years=years)
        elif years is not None:
            raise InputError(
                "'years' counts those of a table of events. To choose how many to simulate, use 'simulate'."
            )
        if not isinstance(yearly, Book | None) or not isinstance(events, Book | None):
            raise InputError("'yearly' must be a Book, and 'events' a DataFrame or a Book. Make one with Book.from_...")
        sources = Sources(
            yearly=None if yearly is None else yearly._as_source(),
            events=None if events is None else events._as_source(),
            event_rates=event_rates,
            oep_curve=oep_curve,
            large_losses=large_losses,
            loss_ratio=loss_ratio,
            cv=cv,
            simulate=simulate,
            terms=terms,
        )
        return cls.of(sources.combined())

    def _as_source(self) -> LossSource:
        """The book as it stands, with its warnings, and with what it was made from if it is still that."""
        source = self.source
        if self.losses is not source.losses:
            kind = Moments if self.losses.matrix is None else LossSource
            return kind(lines=self.terms, losses=self.losses, events=self.events, warnings=self.warnings)
        if isinstance(source, Simulated):
            earlier = tuple(warning for warning in self.warnings if warning not in source.warnings)
            return replace(source, basis=replace(source.basis, warnings=earlier))
        return replace(source, warnings=self.warnings)

    def simulate(
        self,
        years: int = 100_000,
        *,
        seed: int = 1,
        margins: str = "lognormal",
        copula: str = "gaussian",
        df: float | None = None,
    ) -> "Book":
        """A book made from moments or history, with simulated years added so that tail measures can be used.

        Parameters
        ----------
        years : int, default 100000
            How many years to simulate: 2 or more.
        seed : int, default 1
            The random seed, 0 or more. The same seed gives the same years.
        margins : {"lognormal", "normal", "gamma"}, default "lognormal"
            The distribution of each line's loss. Reserves, assets and lines whose expected loss is not positive are
            always normal.
        copula : {"gaussian", "t"}, default "gaussian"
            How the lines move together. It is calibrated so that the losses have the book's correlations.
        df : float, optional
            The degrees of freedom that the ``t`` copula needs: 1 or more. With fewer, bad years coincide more often.

        Returns
        -------
        Book
            A new book. Expected profit, ``sd`` and ``variance`` stay exactly as they were.

        Raises
        ------
        InputError
            If the book has scenarios already.

        Examples
        --------
        A normal loss's 99% VaR is 2.33 standard deviations above its mean:

        >>> import linemix as lm
        >>> book = lm.Book.from_moments({"A": 100}, sd=10, premium=100).simulate(margins="normal")
        >>> round(lm.check(book, risk="var 99%").risk)
        23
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

    @property
    def history(self) -> FromHistory | None:
        """The estimate from past years that gave these losses, if one did."""
        return history_behind(self.source) if self.data else None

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
        severity: float = 1.0,
        layered: Mask | None = None,
        title: str = "The stress",
    ) -> "Book":
        """The chosen lines with ``loss_ratio`` added to their mean and their spread about it times ``volatility``.

        Before either, each of their losses is multiplied by ``severity``. Events take their share of all three. No
        loss falls below zero on a line that has events, or that ``layered`` marks as under a layer. If a spread then
        moves by some other multiple, a warning that starts with ``title`` gives it.
        """
        layered = np.zeros(len(self.terms), dtype=bool) if layered is None else layered
        shock = Shock(self.terms, chosen, layered, loss_ratio, volatility, title)
        losses, events, doubts = Severity(self.terms, chosen, severity, title).applied_to(self.losses, self.events)
        losses, events, warnings = shock.applied_to(losses, events)
        return replace(self, losses=losses, events=events).warned(*doubts, *warnings)

    def multiplied(self, loss_multiplier: Any) -> "Book":
        """The book with each line's losses multiplied, events too. It moves a loss ratio that the losses imply.

        Parameters
        ----------
        loss_multiplier : float, sequence, dict or Series
            Each line's multiple, above 0: 1.1 is a tenth more. A line that is left out stays as it is.

        Returns
        -------
        Book
            A new book. Sums insured and covers' terms stay as they are.

        Examples
        --------
        >>> import linemix as lm
        >>> book = lm.Book.from_scenarios([[0, 0], [0, 0], [0, 28], [36, 0]], premium={"A": 10, "B": 10})
        >>> book.multiplied({"A": 0.75}).lines["expected_loss"].to_dict()
        {'A': 6.75, 'B': 7.0}
        """
        losses, events, names = self.losses, self.events, self.terms.names
        warnings = []
        for line, multiple in enumerate(by_line("loss_multiplier", loss_multiplier, names)):
            if pd.isna(multiple):
                continue
            if not (is_number(multiple) and multiple > 0):
                fault = f"The loss_multiplier of {names[line]} is {multiple}. It must be above 0: 1.1 is a tenth more."
                raise InputError(fault, line=names[line], column="loss_multiplier")
            title = f"The loss_multiplier of {names[line]}"
            severity = Severity(self.terms, np.arange(len(names)) == line, multiple, title)
            losses, events, doubts = severity.applied_to(losses, events)
            warnings += doubts
        if self.data is not None and losses is not self.losses:
            warnings.append("With a loss_multiplier, the sampling checks leave out the error in the estimated losses.")
        return replace(self, losses=losses, events=events).warned(*warnings)

    @property
    def lines(self) -> pd.DataFrame:
        """A row a line: its terms and its expected loss."""
        return self.terms.frame().assign(expected_loss=self.losses.mean)

    def overview(self) -> Overview:
        """Premium, loss and combined ratios, spread and 1-in-200 loss, to compare with figures that you know.

        Returns
        -------
        Overview
            The figures by line and for the whole book, gross of reinsurance and undiscounted.
        """
        return overview(self)

    def forecast(self) -> pd.DataFrame:
        """Next year's loss ratio by line, for a book made from history with ``estimate="forecast"``.

        Returns
        -------
        pandas.DataFrame
            A row for each underwriting line, gross and undiscounted, where 0.65 is 65%. ``average`` is the plain
            average of its years. ``own`` is what they alone forecast, of which ``catastrophe_load`` is a part, and
            ``credibility`` is the weight that this got. ``forecast`` is the mean that the book uses, which is the
            user's own where ``planned`` is true. ``sd`` is its standard deviation, ``low`` and ``high`` hold 90% of
            years between them, and ``one_in_200`` is the VaR at 99.5%.

        Raises
        ------
        InputError
            If the book is not a forecast.
        """
        if not isinstance(source := self.history, Forecast):
            raise InputError('This book is not a forecast. Make it from a history, with estimate="forecast".')
        return source.table(source.losses if isinstance(self.source, Combined) else self.losses)

    def source_checks(self) -> pd.DataFrame:
        """Each simulated source's figures beside its exact ones, for a book from ``from_sources``.

        Returns
        -------
        pandas.DataFrame
            A row for each source and figure: its events a year, its yearly mean and ``sd``, the year's largest event
            by return period, and each line's mean. The columns are ``exact``, ``simulated`` and ``differs``, which is
            true where the gap gave a warning. It is empty if no events were simulated.
        """
        checks = self.source.checks if isinstance(self.source, Combined) else ()
        rows = [
            (check.name, name, pair.exact, pair.simulated, name in check.faults)
            for check in checks
            for name, pair in check.figures()
        ]
        columns = ["source", "figure", "exact", "simulated", "differs"]
        return pd.DataFrame(rows, columns=columns).set_index(columns[:2])

    def fits(self) -> pd.DataFrame:
        """The parameters of large losses that were fitted to a listing of claims.

        Returns
        -------
        pandas.DataFrame
            A row for each source and parameter, with its ``estimate`` and its ``standard_error``. A lognormal's ``mu``
            and ``sigma`` are those of the logarithm of a claim, before those under the threshold are left out.
        """
        fitted = self.source.fitted if isinstance(self.source, Combined) else {}
        rows = [
            (title, name, *found)
            for title, model in fitted.items()
            for name, found in (model.fit.parameters if model.fit else {}).items()
        ]
        columns = ["source", "parameter", "estimate", "standard_error"]
        return pd.DataFrame(rows, columns=columns).set_index(columns[:2])

    @cached_property
    def net(self) -> Losses:
        """Each line's net loss at a scale of 1, which for a new line is its modelled size: ``f X + e P + F - P``."""
        net = self.terms.economics.net(self.losses)
        return net if net.volumes is not None else replace(net, volumes=self.terms.volumes)

    def warned(self, *warnings: str) -> "Book":
        """The same book, with more for its reader to know."""
        return replace(self, warnings=(*self.warnings, *warnings))

    def __repr__(self) -> str:
        source = "moments" if self.losses.matrix is None else f"{self.losses.count:,} scenarios"
        return f"<Book: {len(self.terms)} lines, {source}>"

    def _repr_html_(self) -> str:
        return self.lines.dropna(axis=1, how="all").to_html()
