"""Next year as a forecast: a drifting level, credibility on each margin, parameter risk and the cycle."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from allocation.core.arrays import Floats
from allocation.core.wording import figure, listing, percent
from allocation.scenarios.losses import Losses
from allocation.sources.base import Sample
from allocation.sources.estimation.copulas import Copula
from allocation.sources.estimation.correlations import nearest_valid, square_root, varying
from allocation.sources.estimation.levels import Constants, Levels, catastrophes, credibility_weighted, filtered
from allocation.sources.estimation.tails import HeavyTail
from allocation.sources.experience import Experience, FromHistory
from allocation.sources.moments import Moments
from allocation.sources.simulation import Simulation

#: The share of years between a forecast's low and its high.
RANGE = 0.9
#: By default, the constant ``correlation`` counts for as much as this many years of a pair's own.
_PRIOR_YEARS = 30
#: Past this multiple of the default ``margin_spread``, credibility is too weak to say that luck is allowed for.
_TRUSTING = 1.5
#: A catastrophe in the latest year earns a warning from this many points of loss ratio.
_NOTABLE = 0.1
#: A book with no simulation of its own gets one of about this many cells, to show each line's range.
_RANGE_CELLS, _RANGE_YEARS = 4_000_000, (2_000, 50_000)


@dataclass(frozen=True, eq=False)
class Fitted:
    """Every figure is a loss ratio by line. ``excess`` has the catastrophes, with a row for each year that had any."""

    levels: Levels
    own: Floats
    load: Floats
    credibility: Floats
    #: The mean that the book uses, and the part of it that is not catastrophes.
    mean: Floats
    ordinary: Floats
    excess: Floats
    correlation: Floats
    #: How much wider the ultimate figures are spread than the history is.
    widening: Floats
    #: What was set apart of the latest year.
    latest_excess: Floats

    @cached_property
    def root(self) -> Floats:
        return square_root(self.correlation)


@dataclass(frozen=True, eq=False, kw_only=True)
class Forecast(FromHistory):
    constants: Constants
    fitted: Fitted

    @classmethod
    def of(
        cls, past: Experience, constants: Constants, shrinkage: float | None, beside: Floats | None = None
    ) -> "Forecast":
        """``beside`` is the loss ratio that other sources add to each line, which is no part of its margin."""
        fitted = _fit(past, constants, shrinkage, np.zeros(len(past.lines)) if beside is None else beside)
        tail = _tail(past, constants, fitted, fitted.levels.noise)
        return cls(
            lines=past.lines,
            losses=tail.losses,
            tail=tail,
            warnings=(*past.doubts(equal_years=False), *past.order_doubt, *_doubts(past, fitted)),
            experience=past,
            shrinkage=shrinkage,
            constants=constants,
            fitted=fitted,
        )

    @property
    def origin(self) -> str:
        return f"a forecast on {self.data}"

    @property
    def assumptions(self) -> list[str]:
        constants = ", ".join(f"{name} {figure(value)}" for name, value in vars(self.constants).items())
        return [
            f"Next year's loss ratios are forecast from {self.data}, with a drifting level, credibility on each "
            f"line's margin and an allowance for what those years leave unknown. The constants are {constants}.",
            "The forecast was tested on US casualty and motor business. It knows of no catastrophe but those in the "
            "history, and of no change in rates or inflation that the history does not show.",
        ]

    @property
    def data(self) -> Sample:
        planned = not np.isnan(self.experience.planned).all()
        return replace(
            super().data,
            fewest=2,
            caveat="Each is a level and a spread that the forecast leaves possible for every line.",
            proviso=", taking the planned loss ratios as free of bias" if planned else "",
            allows_for_luck=True,
            too_trusting=self.constants.margin_spread > _TRUSTING * Constants.margin_spread,
        )

    def redrawn(self, rng: np.random.Generator) -> Moments:
        """The truth as it may be: each line's level, noise and catastrophes are drawn from what is known of them."""
        fitted, levels, count = self.fitted, self.fitted.levels, len(self.lines)
        # The lines are drawn in the order of their names, so that the order of the book changes nothing.
        places = np.argsort(np.argsort(self.lines.names))
        scores = rng.standard_normal(count)[places] @ fitted.root
        ordinary = fitted.ordinary + fitted.widening * np.sqrt(levels.error) * scores
        picked = (levels.chances.cumsum(axis=1) < rng.random(count)[places, None]).sum(axis=1)
        noise = levels.noises[np.arange(count), np.minimum(picked, levels.noises.shape[1] - 1)]
        # A loss ratio near 0 would leave no skewed distribution to simulate.
        ordinary = np.where(self.lines.underwriting, np.maximum(ordinary, fitted.ordinary / 10), ordinary)
        drawn = replace(fitted, ordinary=ordinary, excess=fitted.excess * rng.exponential(size=(len(fitted.excess), 1)))
        tail = _tail(self.experience, self.constants, drawn, noise)
        return Moments(lines=self.lines, losses=tail.losses, tail=tail)

    def table(self, losses: Losses) -> pd.DataFrame:
        """``losses`` are the book's, whose simulated years give the ranges if it has any."""
        past, fitted, source = self.experience, self.fitted, self
        if not (past.volume > 0).all():
            # A line with no planned premium still has a loss ratio.
            past = replace(past, volume=np.ones(len(self.lines)))
            tail = _tail(past, self.constants, fitted, fitted.levels.noise)
            source, losses = replace(self, losses=tail.losses, tail=tail), tail.losses
        if losses.matrix is None:
            years = int(np.clip(_RANGE_CELLS // len(self.lines), *_RANGE_YEARS))
            losses = Simulation(years, 1, "lognormal", Copula()).run(source).losses
        shown, levels = np.flatnonzero(self.lines.underwriting), [(1 - RANGE) / 2, (1 + RANGE) / 2, 0.995]
        quantiles = [np.quantile(losses.columns(line), levels, method="inverted_cdf") for line in shown[:, None]]
        low, high, remote = np.reshape(quantiles, (-1, 3)).T / past.volume[shown]
        columns = {
            "average": np.nanmean(past.ratios, axis=0),
            "own": fitted.own,
            "catastrophe_load": fitted.load,
            "credibility": fitted.credibility,
            "forecast": fitted.mean,
            "planned": ~np.isnan(past.planned),
            "sd": np.sqrt(np.diag(losses.covariance)) / past.volume,
        }
        table = pd.DataFrame(columns, index=self.lines.index).iloc[shown]
        return table.assign(low=low, high=high, one_in_200=remote)


def _fit(past: Experience, constants: Constants, shrinkage: float | None, beside: Floats) -> Fitted:
    lines, written = past.lines, past.lines.underwriting
    excess = catastrophes(past.ratios, constants.catastrophe) * written
    ordinary_years, latest_excess = past.ratios - excess, excess[-1]
    # A large ratio on a small premium is one claim, which would be a small ratio on the line's usual premium.
    excess = excess * np.nan_to_num(np.minimum(past.premiums / np.nanmean(past.premiums, axis=0), 1))
    load = excess.sum(axis=0) / past.counts
    levels = _with_movements(filtered(ordinary_years, past.premiums / _next_size(past), past.steps, constants), past)
    level = np.where(written, np.maximum(levels.level, 0), levels.level)
    own, credibility = level + load, np.ones(len(lines))

    economics = lines.economics.only(written)
    expenses = economics.full_expense_ratio + economics.discounted(beside[written])
    credibility[written], combined = credibility_weighted(
        economics.discounted(own[written]) + expenses,
        economics.discounted(np.sqrt(levels.error[written])) ** 2,
        lines.premium[written],
        constants,
    )
    mean = own.copy()
    mean[written] = np.maximum(economics.as_loss(combined - expenses), 0)
    mean = np.where(np.isnan(past.planned), mean, past.planned)

    # A lower mean comes off the ordinary losses, until they are half their share of it, and then off the catastrophes.
    least = np.divide(mean * level, 2 * own, out=np.zeros(len(lines)), where=load > 0)
    ordinary = np.where(load > 0, np.maximum(mean - load, least), mean)
    # A line with fewer years than the book has had its catastrophes more often than they are drawn.
    times = np.divide((mean - ordinary) * len(past.years), load * past.counts, out=np.zeros(len(lines)), where=load > 0)
    recurring = (excess * times)[excess.any(axis=1)]
    correlation = _correlation(past, ordinary_years, constants.correlation, shrinkage)
    widening = np.where(written, constants.development, 1.0)
    return Fitted(levels, own, load, credibility, mean, ordinary, recurring, correlation, widening, latest_excess)


def _next_size(past: Experience) -> Floats:
    """Each line's latest premium, unless that is a dip, such as a part year."""
    latest = [column[~np.isnan(column)][-3:] for column in past.premiums.T]
    return np.array([max(premiums[-1], np.median(premiums)) for premiums in latest])


def _with_movements(levels: Levels, past: Experience) -> Levels:
    """Reserves and assets move about a mean near 0, and do not drift: they keep their average, with its error."""
    written, variance = past.lines.underwriting, np.nanvar(past.ratios, axis=0, ddof=1)
    return replace(
        levels,
        level=np.where(written, levels.level, np.nanmean(past.ratios, axis=0)),
        error=np.where(written, levels.error, variance / past.counts),
        noises=np.where(written[:, None], levels.noises, variance[:, None]),
    )


def _correlation(past: Experience, ratios: Floats, cycle: float, shrinkage: float | None) -> Floats:
    """Each pair's own correlation, drawn towards the cycle's. Assets are no part of the cycle."""
    in_cycle = np.array([kind != "assets" for kind in past.lines.kind])
    prior, seen = cycle * np.outer(in_cycle, in_cycle), (~np.isnan(ratios)).astype(np.float64)
    own = pd.DataFrame(np.where(varying(ratios), ratios, np.nan)).corr(min_periods=3).to_numpy()
    to_prior = _PRIOR_YEARS / (_PRIOR_YEARS + seen.T @ seen) if shrinkage is None else shrinkage
    correlation = np.where(np.isnan(own), prior, to_prior * prior + (1 - to_prior) * own)
    np.fill_diagonal(correlation, 1)
    return nearest_valid(correlation)


def _tail(past: Experience, constants: Constants, fitted: Fitted, noise: Floats) -> HeavyTail:
    sd = fitted.widening * np.sqrt(fitted.levels.error + noise) * past.volume
    ordinary = Losses.of_moments(fitted.ordinary * past.volume, fitted.correlation * np.outer(sd, sd))
    return HeavyTail(ordinary, constants.df, fitted.excess * past.volume, 1 / len(past.years))


def _doubts(past: Experience, fitted: Fitted) -> Iterator[str]:
    lines, names = past.lines, np.array(past.lines.names)
    moved = np.isnan(past.planned) & (np.abs(fitted.mean - fitted.own) > 0.01)
    if moved.any() and not lines.expense_ratio.any():
        largest = int(np.argmax(np.abs(fitted.mean - fitted.own) * moved))
        yield (
            "No expenses are given, so the forecast draws the loss ratios together as if every line's expenses were "
            f"the same: {names[largest]} goes from {percent(fitted.own[largest])} to {percent(fitted.mean[largest])}. "
            "Give each line its expense_ratio."
        )
    if (fresh := (fitted.latest_excess > _NOTABLE) & np.isnan(past.planned)).any():
        yield (
            f"The loss ratio of {listing(names[fresh])} in {past.years[-1]} is taken for a catastrophe, and spread "
            "over all the years. If it is the new level, give a planned loss_ratio."
        )
    if (far := (past.planned > 2 * fitted.own) | (past.planned < fitted.own / 2)).any():
        yield (
            f"The planned loss ratio of {listing(names[far])} is over twice or under half what the history forecasts. "
            "The spread still comes from the history, and may not suit it."
        )
    if (idle := lines.underwriting & (np.nanmax(np.abs(past.ratios), axis=0) == 0)).any():
        yield f"There is no loss in any year for {listing(names[idle])}, so the forecast shows no risk there."
