"""A plan replayed on its own history: what it would have advised each year, and how that turned out."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import scipy.sparse as sp
from scipy.special import ndtri

from allocation.book import Book
from allocation.core.arrays import Floats, Mask
from allocation.core.checks import whole_number
from allocation.core.errors import InputError, LinemixError
from allocation.core.progress import listening, steps
from allocation.core.records import plain, records
from allocation.core.wording import figure, listing
from allocation.scenarios.losses import Losses
from allocation.scenarios.matrices.dense import DenseMatrix
from allocation.sources.average import THIN_TAIL
from allocation.sources.base import LossSource
from allocation.sources.combined import Combined
from allocation.sources.estimation.copulas import Copula
from allocation.sources.estimation.levels import Constants
from allocation.sources.experience import Experience
from allocation.sources.forecast import RANGE, Forecast
from allocation.sources.history import constants_for, estimated
from allocation.sources.simulation import Simulated, Simulation
from frontiers.uncertainty.errors import CONFIDENCE
from frontiers.uncertainty.odds import Odds
from optimiser.problem.problem import Problem
from optimiser.problem.study import Position
from optimiser.questions import solve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MIN_YEARS = 5
#: For a book that simulates no years of its own, to show where each outcome fell.
_SIMULATION = Simulation(50_000, 1, "lognormal", Copula())
#: The chance of a worse year than each of these profits.
_QUANTILES = {"one_in_200": 0.005, "low": (1 - RANGE) / 2, "high": (1 + RANGE) / 2}
#: A promised gain below this part of the money at stake is none.
_NO_GAIN = 1e-6


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Backtest:
    """A plan replayed on its own history, from ``backtest``. Money is at the plan's premiums, net of covers.

    Attributes
    ----------
    summary : str
        What the advice earned, where the outcomes fell, and how little that proves.
    estimate : {"forecast", "average"}
        How each year was estimated from those before it.
    years : pandas.DataFrame
        A row for each year replayed. ``promised`` is the expected profit that the advice adds to today's mix,
        ``realised`` what it added, and ``gain_sd`` the standard deviation of that. ``risk_change`` is the change in
        risk that it promised. For today's mix, ``expected`` is the expected profit and ``actual`` the profit made;
        ``low`` and ``high`` are the ends of its 90% range, ``one_in_200`` is the profit of the 1-in-200 bad year, and
        ``percentile`` is the chance that was given to a year as bad as this or worse. ``history_years`` counts the
        years before it, and ``status`` is the optimum's.
    scales, shares : pandas.DataFrame
        The advice: one row for each year, with each line's scale (1 is today's plan) and each cover's share.
    today : pandas.Series
        Each line's scale in today's plan: 1, or 0 for a new line.
    promised, realised : float
        The average gain a year.
    luck : float
        How far the realised average could stray from the promised one by chance alone, 19 times in 20.
    skipped : dict of str to str
        The reason for each later year that could not be replayed.
    notes, warnings : tuple of str
        What the replay assumes, and what a reader should know, as sentences.
    """

    estimate: str
    years: pd.DataFrame
    scales: pd.DataFrame
    shares: pd.DataFrame
    today: pd.Series[float]
    skipped: dict[str, str]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    #: Working parts: the money at stake, and the same in the risk's unit.
    size: float
    risk_size: float

    @property
    def promised(self) -> float:
        return float(self.years["promised"].mean())

    @property
    def realised(self) -> float:
        return float(self.years["realised"].mean())

    @property
    def luck(self) -> float:
        return float(ndtri((1 + CONFIDENCE) / 2) * np.linalg.norm(self.years["gain_sd"]) / len(self.years))

    @property
    def summary(self) -> str:
        return " ".join(self.sentences(lambda amount: figure(amount, 3)))

    def sentences(self, money: Callable[[float], str]) -> list[str]:
        """The summary, with its amounts written by ``money``."""
        years, count = self.years, len(self.years)
        span = "the one year" if count == 1 else f"the {count} years"
        if (years["gain_sd"] <= _NO_GAIN * self.size).all():
            earned = f"In {span} replayed, the advice was to change nothing."
        else:
            earned = (
                f"In {span} replayed, the advice promised {_more(self.promised, money)} profit a year than today's "
                f"mix, and realised {_more(self.realised, money)}. It beat today's mix in "
                f"{int((years['realised'] > _NO_GAIN * self.size).sum())} of {count}."
            )
        if years["risk_change"].mean() < -_NO_GAIN * self.risk_size:
            earned += " It also promised less risk, which single years cannot test."
        inside = int(years["actual"].between(years["low"], years["high"]).sum())
        remote = years.index[years["actual"] < years["one_in_200"]]
        beyond = f"{listing(remote)} {'was' if len(remote) == 1 else 'were'}" if len(remote) else "none was"
        fell = (
            f"Today's mix came out inside its {RANGE:.0%} range in {inside} of {count}, and {beyond} worse than the "
            "1-in-200 year."
        )
        return [earned, fell, self._proof(money)]

    def _proof(self, money: Callable[[float], str]) -> str:
        count, tail = len(self.years), "No history this short can confirm a 1-in-200 loss."
        if self.luck <= _NO_GAIN * self.size:
            return tail
        stray = f"luck alone could move the average gain by {money(self.luck)} either way"
        if abs(self.realised - self.promised) > self.luck:
            finding = "The gap between promise and outcome is more than that, though runs of like years are common."
        elif _NO_GAIN * self.size < self.promised < self.luck:
            needed = math.ceil(count * (self.luck / self.promised) ** 2)
            about = "over 1,000" if needed > 1000 else f"about {needed:,}"
            finding = f"It would take {about} years to tell the promised gain from none."
        else:
            finding = "The gap between promise and outcome is within that."
        return f"So few years prove little: {stray}. {finding} {tail}"

    def plot(self, ax: Axes | None = None, *, picture: str = "outcomes", unit: str | None = None) -> Axes:
        """Draw the years replayed.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, on a new figure.
        picture : {"outcomes", "gains"}, default "outcomes"
            Each year's profit against its forecast range, or the gain realised against that promised.
        unit : str, optional
            The unit of money to name on the axes, such as a plan's ``unit``.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.
        """
        from frontiers.plots.history import plot_replay

        return plot_replay(self.years, ax, picture=picture, unit=unit)

    def to_dict(self) -> dict[str, Any]:
        """The result as plain data.

        Returns
        -------
        dict
            What ``linemix backtest --json`` prints. Each of its ``years`` has its ``scales`` and ``shares`` too.
        """
        scales, shares = records(self.scales), records(self.shares)
        years = {
            year: {**row, "scales": scales[year], "shares": shares[year]} for year, row in records(self.years).items()
        }
        keys = ("summary", "estimate", "promised", "realised", "luck", "skipped", "notes", "warnings")
        return {**plain({key: getattr(self, key) for key in keys}), "years": years}

    def __repr__(self) -> str:
        return f"<Backtest: {self.summary}>"

    def _repr_html_(self) -> str:
        said = "".join(f"<p>{escape(note)}</p>" for note in (*self.warnings, *self.notes))
        return f"<p><b>{escape(self.summary)}</b></p>{self.years.to_html()}{said}"


def _more(amount: float, money: Callable[[float], str]) -> str:
    return f"{money(abs(amount))} {'less' if amount < 0 else 'more'}"


def replay(problem: Problem, min_years: int = MIN_YEARS, estimate: str | None = None) -> Backtest:
    book, min_years = problem.book, whole_number("min_years", min_years, 2)
    if (source := book.history) is None:
        raise InputError(
            "A back-test replays past years, and this book has none. Name a history under [book] "
            "(in Python, use Book.from_history)."
        )
    if isinstance(book.source, Combined):
        raise InputError(
            "A back-test compares forecasts with whole past years, and this book adds simulated events to its history. "
            "Replay a plan that has the whole history, and no other source of losses."
        )
    past, constants = source.experience, source.constants if isinstance(source, Forecast) else None
    if estimate is not None:
        wanted = constants_for(estimate, None)
        constants = wanted and (constants or wanted)
    if len(past.years) <= min_years:
        raise InputError(
            f"The history has {len(past.years)} years, and each year replayed needs {min_years} before it. Add years, "
            "or lower min_years (--min-years), which can be as few as 2."
        )
    # A fault of the plan itself is no reason to skip one year after another.
    _ = problem.criterion, problem.bounds, problem.stressed
    simulation = book.source.simulation if isinstance(book.source, Simulated) else None
    replayer = _Replayer(problem, past, constants, source.shrinkage, simulation)
    found, skipped = {}, {}
    for row in steps("Replaying each year", range(min_years, len(past.years))):
        try:
            with listening(None):
                found[past.years[row]] = replayer.year(row)
        except LinemixError as error:
            skipped[past.years[row]] = str(error)
            if not found and row == len(past.years) - 1:
                error.args = (f"No year could be replayed. In {past.years[row]}: {error}",)
                raise
    index = pd.Index(found, name="year")
    figures, mixes = zip(*found.values(), strict=True)
    own = [warning for warning in book.warnings if warning != THIN_TAIL]
    warnings = [*own, *past.order_doubt, *([THIN_TAIL] if constants is None else [])]
    warnings += [
        f"For {listing(years)}: {remark}" for remark, years in replayer.remarks.items() if remark not in warnings
    ]
    return Backtest(
        estimate="average" if constants is None else "forecast",
        years=pd.DataFrame(list(figures), index),
        scales=pd.DataFrame([mix[0] for mix in mixes], index, list(book.terms.names)),
        shares=pd.DataFrame([mix[1] for mix in mixes], index, [cover.name for cover in problem.covers]),
        today=pd.Series(book.terms.today, list(book.terms.names)),
        skipped=skipped,
        notes=tuple(replayer.notes()),
        warnings=tuple(dict.fromkeys([*warnings, *_skips(skipped)])),
        size=problem.study.size,
        risk_size=problem.study.measure.from_basis(problem.study.size),
    )


def _skips(skipped: dict[str, str]) -> list[str]:
    years: dict[str, list[str]] = {}
    for year, reason in skipped.items():
        years.setdefault(reason, []).append(year)
    return [f"{listing(names)} could not be replayed. {reason}" for reason, names in years.items()]


@dataclass(frozen=True, eq=False)
class _Replayer:
    problem: Problem
    past: Experience
    constants: Constants | None
    shrinkage: float | None
    simulation: Simulation | None
    #: The years to which each warning applies.
    remarks: dict[str, list[str]] = field(default_factory=dict)

    def year(self, row: int) -> tuple[dict[str, Any], tuple[Floats, Floats]]:
        """One year's figures, and the scales and shares that were advised for it."""
        known, outcome, names = self.past.before(row), self.past.ratios[row], np.array(self.past.lines.names)
        judged = (known.counts >= 2) & ~np.isnan(outcome)
        if not (judged & known.lines.underwriting).any():
            raise InputError("No line has both a result in that year and two years before it.")
        basis = estimated(known.only(judged), self.constants, self.shrinkage)
        remarks = list(basis.warnings)
        if (absent := ~judged & (known.volume != 0)).any():
            remarks.append(
                f"There is no result, or under two earlier years, for {listing(names[absent])}. That business is held "
                "at today's size, and taken to break even."
            )
        for remark in remarks:
            self.remarks.setdefault(remark, []).append(self.past.years[row])
        simulated = self._whole((self.simulation or _SIMULATION).run(basis).losses, judged)
        best = solve(replace(self.problem, book=simulated if self.simulation else self._whole(basis.losses, judged)))

        def on(book: Book) -> tuple[Position, Position]:
            study = best.study if book is best.study.book else best.study.on(book)
            return study.today, study.mix(best.scales, best.shares)

        happened = Losses.of_matrix(DenseMatrix((outcome * known.volume)[None, judged]))
        today, advised = on(self._whole(happened, judged))
        forecast, moved = on(simulated)
        profits = -forecast.net.totals(np.ones(len(names)))
        figures = {
            "history_years": row,
            "promised": best.profit - best.current.profit,
            "realised": advised.profit - today.profit,
            "gain_sd": Odds.of(moved).sd,
            "risk_change": best.risk - best.current.risk,
            "expected": forecast.profit,
            "actual": today.profit,
            **{name: float(np.quantile(profits, level)) for name, level in _QUANTILES.items()},
            "percentile": float(np.mean(profits <= today.profit)),
            "status": best.status,
        }
        return figures, (best.scales, best.shares)

    def _whole(self, losses: Losses, judged: Mask) -> Book:
        """The book, from the losses of the lines that can be judged. The rest stay, since limits may name them."""
        lines = self.past.lines
        if judged.all():
            return Book.of(LossSource(lines=lines, losses=losses))
        placing = sp.eye_array(len(lines), format="csr")[np.flatnonzero(judged)]
        even = np.where(judged, 0.0, lines.economics.as_loss(lines.economics.income))
        held = ~judged & lines.underwriting
        bounds = {name: np.where(held, lines.today - 1, getattr(lines, name)) for name in ("min_change", "max_change")}
        lines = replace(lines, **bounds)  # type: ignore[arg-type]
        return Book.of(LossSource(lines=lines, losses=losses.combined(sp.csr_array(placing)).adjusted(shift=even)))

    def notes(self) -> list[str]:
        notes = [
            "Each year is planned from the years before it alone, with today's premiums, expenses, limits and covers, "
            "and judged on that year's loss ratios.",
            "The earlier years are taken as they stand now. They were less mature at the time, so this flatters the "
            "advice, as does any choice of limits made with hindsight.",
        ]
        if self.past.lines.new.any():
            notes.append(
                "Today's mix leaves out the new lines. Advice to enter one is judged on its rows of the history."
            )
        if not np.isnan(self.past.planned).all():
            notes.append("The planned loss ratios are left out, since they were not known then.")
        if (goal := self.problem.criterion.name) != "max_profit":
            notes.append(f"The goal is {goal}, but a single year can show only the profit.")
        if self.simulation is None:
            notes.append("The plan simulates no years, so the ranges come from lognormal margins.")
        return notes
