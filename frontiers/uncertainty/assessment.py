"""The whole assessment: which parts apply to a book, and what to say of them."""

import math
import time
from dataclasses import dataclass, field, replace

import numpy as np

from allocation.core.checks import check_amount
from allocation.core.counts import Sampling
from allocation.core.errors import InputError
from allocation.core.settings import check_settings
from allocation.measures.tail import THIN_TAIL
from frontiers.uncertainty import effort, sentences
from frontiers.uncertainty.bands import Bands, resample
from frontiers.uncertainty.errors import Draws, tail_scenarios
from frontiers.uncertainty.gain import Gain
from frontiers.uncertainty.holdout import Holdout, held_out
from frontiers.uncertainty.odds import Odds
from frontiers.uncertainty.redrawing import Bootstrap
from frontiers.uncertainty.reruns import Reruns
from frontiers.uncertainty.result import Assessment
from frontiers.uncertainty.sentences import Trial
from optimiser.optimum import Optimum
from optimiser.problem.mix import Mix

#: Each part draws from a stream of its own, so that turning one off changes no other.
_STREAMS = ("scenarios", "data", "folds", "resamples")
_STATED = "The figures rest on stated means and covariances alone"
_STEADY = "The figures are the same whichever scenarios are drawn"


def assess(
    mix: Mix, *, folds: int | None = None, resamples: int | None = None, seed: int = 1, time_limit: float | None = None
) -> Assessment:
    """How far to trust the result of ``optimise``, or of ``check``, given only so many scenarios or past years.

    Parameters
    ----------
    mix : Mix or Optimum
        The result to test. One from ``check`` gets standard errors alone, which need no optimising.
    folds : int, optional
        How many folds the held-out check uses: 2 to 100, or 0 for no check. By default 10, or fewer for a large
        problem.
    resamples : int, optional
        How many resamples are optimised for the bands: 2 to 10,000, or 0 for no bands. By default 100, or fewer for a
        large problem.
    seed : int, default 1
        The seed for all the random draws.
    time_limit : float, optional
        The seconds for the whole assessment. By default, the optimum's own limit.

    Returns
    -------
    Assessment
        Standard errors and, for an optimum, the held-out check and the bands. It takes 20 scenarios or 4 years,
        or 2 for a forecast.

    Examples
    --------
    These 100 losses have a standard deviation of 10, so their mean has a standard error near 10 / sqrt(100):

    >>> import linemix as lm
    >>> book = lm.Book.from_scenarios([[70], [90]] * 50, premium=85)
    >>> sure = lm.assess(lm.check(book, risk="sd"))
    >>> sure.source, round(sure.profit_se)
    ('scenarios', 1)
    """
    if not isinstance(mix, Mix):
        raise InputError("Only a mix can be assessed: give the result of check or of optimise.")
    check_settings(Sampling, {"folds": folds, "resamples": resamples, "seed": seed})
    if time_limit != math.inf:
        check_amount("time_limit", time_limit)
    limit = mix.problem.time_limit if time_limit is None and isinstance(mix, Optimum) else time_limit
    work = _Assessment(mix, int(seed), time.monotonic() + (math.inf if limit is None else limit))
    found = work.result(folds, resamples)
    return replace(found, tail_scenarios=tail_scenarios(mix), notes=tuple(work.notes), warnings=tuple(work.warnings))


@dataclass(eq=False)
class _Assessment:
    mix: Mix
    seed: int
    deadline: float
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    overruns: dict[str, str] = field(default_factory=dict)

    def result(self, folds: int | None, resamples: int | None) -> Assessment:
        book = self.mix.study.book
        gain = Gain(self.mix) if isinstance(self.mix, Optimum) else None
        on_data, on_scenarios = self._draws(Bootstrap.data(book), gain), self._draws(Bootstrap.scenarios(book), gain)
        draws = on_data if book.data else on_scenarios
        if draws is None:
            stated = book.losses.stated_covariance is not None
            self.notes[:] = self.notes or [
                f"{_STATED if stated else _STEADY}, so there is no sampling error to measure."
            ]
            return Assessment(summary=self.notes[0], seed=self.seed)
        source, current = draws.source, draws.errors(0)
        self._describe(draws)
        # With the mix held, no verdict on a line is part of the answer.
        if gain is None or not gain.optimum.problem.hold_mix:
            self.warnings += sentences.unsure_verdicts(current, source)
        found = Assessment(
            summary=sentences.check_summary(current, self.mix, source),
            seed=self.seed,
            source=source.sample.name,
            current=current,
            simulation_se=on_scenarios.errors(-1).risk_se if on_data and on_scenarios else None,
        )
        if gain is None:
            return found
        holdout = self._holdout(gain, on_scenarios, folds)
        bands = self._bands(gain, source, resamples)
        on_folds = self._trial(gain, on_scenarios, holdout)
        optimum = draws.errors(1)
        chance = Odds.of(gain.optimum).chance if source.sample.allows_for_luck and gain.exists else None
        if chance is not None and not self.overruns and not (on_folds and on_folds.doubtful):
            summary = sentences.forecast_summary(gain, source, chance)
        else:
            trial = self._trial(gain, on_data, bands) if on_data and not source.sample.allows_for_luck else on_folds
            summary = sentences.optimum_summary(gain, optimum, source, trial, len(self.overruns))
        return replace(found, summary=summary, optimum=optimum, holdout=holdout, bands=bands, chance_of_gain=chance)

    def _rng(self, stream: str) -> np.random.Generator:
        return np.random.default_rng([self.seed, 1 + _STREAMS.index(stream)])

    def _draws(self, source: Bootstrap | None, gain: Gain | None) -> Draws | None:
        if source is None:
            return None
        if source.sample.count < source.sample.fewest:
            self.notes.append(
                f"With only {source}, the sampling error cannot be measured: it takes at least {source.sample.fewest}."
            )
            return None
        today, count = self.mix if gain is None else gain.optimum.current, effort.draws(self.mix, source)
        rng = self._rng("data" if source.of_data else "scenarios")
        draws = Draws.made(source, today, gain, count, rng, self.deadline)
        if draws.failed:
            outcome = "they may be too small" if len(draws) > 1 else "there are none"
            lost = f"{draws.failed} of {draws.failed + len(draws)} resamples could not be measured"
            self.warnings.append(f"For the standard errors, {lost}, so {outcome}.")
        if len(draws) < 2:
            self.notes.append(f"The sampling error cannot be measured on these {source}.")
        return draws if len(draws) > 1 and draws.vary else None

    def _describe(self, draws: Draws) -> None:
        source = draws.source
        fewer = f" (not the usual {effort.DRAWS}, to save time)" if len(draws) + draws.failed < effort.DRAWS else ""
        self.notes.append(f"The standard errors come from {len(draws)} resamples{fewer} of the {source}.")
        self.notes.append(source.sample.caveat)
        if not source.of_data and (tail_scenarios(self.mix) or THIN_TAIL) < THIN_TAIL:
            self.notes.append(
                "With so thin a tail they are likely too small: a resample has no loss that the book lacks."
            )

    def _afforded(self, name: str, asked: int | None, afforded: int, usual: int) -> int:
        """The count that was asked for, or else the default for a problem of this size."""
        part = {"folds": "The held-out check is", "resamples": "The bands are"}[name]
        if asked == 0:
            self.notes.append(f"{part} turned off.")
        elif asked is None and afforded < usual:
            done = f"made with {afforded} {name}, not the usual {usual}" if afforded else "left out"
            self.notes.append(f"{part} {done}, to save time. Set '{name}' to choose how many.")
        return afforded if asked is None else int(asked)

    def _holdout(self, gain: Gain, draws: Draws | None, asked: int | None) -> Holdout | None:
        if draws is None:
            self.notes.append("There is no held-out check, since no figure rests on scenarios that could be held out.")
            return None
        source, reruns = draws.source, Reruns(gain.optimum, self.deadline)
        afforded = self._afforded("folds", asked, effort.folds(gain.optimum, source), effort.FOLDS)
        folds = min(afforded, source.sample.count)
        if not folds:
            return None
        delivered = held_out(gain, source, folds, reruns, self._rng("folds"))
        if reruns.failed:
            outcome = "there is no held-out check" if delivered is None else "the held-out check rests on the others"
            self.warnings.append(f"{reruns.shortfall('folds')}, so {outcome}.")
        if delivered is None:
            return None
        if data := source.book.data:
            self.notes.append(f"The held-out check speaks only of the simulation's noise, not of the {data.unit}.")
        if gain.optimum.status == "local":
            self.notes.append(sentences.how_folds_start(gain))
        self.overruns = sentences.overruns(gain, delivered)
        self.warnings += self.overruns.values()
        return Holdout.of(gain, delivered, reruns, draws.lead_se)

    def _bands(self, gain: Gain, source: Bootstrap, asked: int | None) -> Bands | None:
        count = self._afforded("resamples", asked, effort.resamples(gain.optimum, source), effort.RESAMPLES)
        reruns = Reruns(gain.optimum, self.deadline)
        bands = resample(gain, source, count, reruns, self._rng("resamples"))
        if reruns.failed:
            outcome = "there are no bands" if bands is None else "the bands rest on the others, and may be too narrow"
            self.warnings.append(f"{reruns.shortfall('resamples')}, so {outcome}.")
        if bands is not None:
            self.notes.append(f"The {bands.level:.0%} bands come from optimising {count} resamples of the {source}.")
        return bands

    def _trial(self, gain: Gain, draws: Draws | None, test: Holdout | Bands | None) -> Trial | None:
        if draws is None or test is None or test.surviving is None:
            return None
        trial = Trial(gain, draws.source, test.surviving, draws.reach * draws.lead_se / gain.amount)
        self.warnings += trial.warnings()
        return trial
