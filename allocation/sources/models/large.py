"""Large losses by frequency and severity, stated or fitted to a listing of claims."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Annotated, Any, ClassVar

import numpy as np
import pandas as pd

from allocation.core.arrays import Floats
from allocation.core.cautions import Decisive
from allocation.core.errors import InputError
from allocation.core.settings import InAFile, NotNegative, OneOf, PositiveMoney, check_settings, within
from allocation.core.wording import figure, listing, money, quoted
from allocation.sources.columns import number_column
from allocation.sources.models.base import EventModel, at_random, midpoints
from allocation.sources.models.draws import Draws
from allocation.sources.models.fitting import Fit
from allocation.sources.models.severities import PARAMETERS, TITLES, Severity
from allocation.sources.models.tables import one_line

_SEVERITIES = OneOf(tuple(PARAMETERS))
_Positive = Annotated[float, within(lambda x: x > 0, "a number above 0")]
_STATED = ("threshold", "shape", "scale", "mean", "cv")


@dataclass(frozen=True, eq=False)
class LargeLosses:
    """One line's large claims, for ``Book.from_sources``. State their frequency and severity, or give a listing to fit.

    The yearly losses beside them must leave these claims out, in whole.

    Parameters
    ----------
    line : str, optional
        By default the book's only line.
    frequency : float, optional
        The expected number of claims in a year. With a ``listing``, it takes the place of the listing's own count.
    severity : {"pareto", "gpd", "lognormal"}, optional
        The distribution of a claim. By default the one whose parameters are given, and for a listing ``"pareto"``.
    threshold : float, optional
        The smallest claim, in money: for ``pareto``, ``gpd`` and any listing.
    shape : float, optional
        For ``pareto``, the alpha in the chance ``(threshold / x) ** alpha`` of a claim above x: a smaller value gives a
        heavier tail. For ``gpd``, the xi: a larger value gives a heavier tail.
    scale : float, optional
        For ``gpd``, in money.
    mean : float, optional
        For ``lognormal``, the mean claim in money, before any cap.
    cv : float, optional
        For ``lognormal``, a claim's standard deviation divided by its mean.
    cap : float, optional
        The most that one claim can cost, in money, such as the largest policy limit.
    contagion : float, default 0
        With c, the yearly count has the variance ``frequency + c * frequency ** 2``. At 0 it is Poisson.
    peril : str, default "large"
        The name by which a cover or a limit can pick these losses.
    listing : sequence, Series or DataFrame, optional
        Past claims at today's values, developed to ultimate. A DataFrame has a column ``loss`` and perhaps ``line``,
        or a column named for the line.
    years : float, optional
        How many years the listing covers, at today's volume of business.

    Examples
    --------
    Two claims a year, from 100 up, with a mean of 150:

    >>> import linemix as lm
    >>> fires = lm.LargeLosses("Property", frequency=2, severity="pareto", threshold=100, shape=3)
    >>> lm.Book.from_sources(large_losses=fires, premium=400).lines["expected_loss"].round().to_dict()
    {'Property': 300.0}
    """

    line: str | None = None
    frequency: _Positive | None = None
    severity: Annotated[str, _SEVERITIES] | None = None
    threshold: PositiveMoney | None = None
    shape: Annotated[float, within(lambda x: True, "a number")] | None = None
    scale: PositiveMoney | None = None
    mean: PositiveMoney | None = None
    cv: Annotated[float, within(lambda x: 0 < x <= 100, "above 0, and at most 100")] | None = None
    cap: PositiveMoney | None = None
    contagion: NotNegative = 0.0
    peril: str = "large"
    listing: Annotated[Any, InAFile()] = field(default=None, repr=False)
    years: _Positive | None = None

    def __post_init__(self) -> None:
        check_settings(LargeLosses, {key: value for key, value in vars(self).items() if key != "listing"})
        name, is_fitted = self.distribution, self.listing is not None
        needed = ("threshold",) if is_fitted else ("frequency", *PARAMETERS[name])
        needed += ("years",) if is_fitted and self.frequency is None else ()
        form = (
            "Large losses that are fitted to a listing" if is_fitted else f"Large losses with a {TITLES[name]} severity"
        )
        if missing := [key for key in needed if getattr(self, key) is None]:
            other = "" if is_fitted else " Or give a listing of claims to fit, with its threshold and years."
            raise InputError(f"{form} need {quoted(missing)}.{other}", column=missing[0])
        if extra := [key for key in (*_STATED, "years") if getattr(self, key) is not None and key not in needed]:
            raise InputError(f"{form} take {quoted(needed)}. Leave out {quoted(extra)}.", column=extra[0])
        if self.shape is not None and not (self.shape >= 0.2 if name == "pareto" else -1 <= self.shape <= 5):
            usual = "at least 0.2, and is usually 1 to 3" if name == "pareto" else "from -1 to 5, and is usually 0 to 1"
            raise InputError(
                f"'shape' is {figure(self.shape)}. For a {TITLES[name]} it must be {usual}.", column="shape"
            )
        if self.cap is not None and self.cap <= (self.threshold or 0):
            raise InputError(
                f"The cap must be above the threshold, and they are {figure(self.cap)} and "
                f"{figure(self.threshold or 0)}. It is the most that a claim can cost. Give both in the plan's unit.",
                column="cap",
            )
        if not str(self.peril).strip():
            raise InputError("The peril is blank. Name it, or leave it out.", column="peril")

    @property
    def distribution(self) -> str:
        if self.severity is not None:
            return _SEVERITIES(self.severity)
        if self.listing is None and (self.mean is not None or self.cv is not None):
            return "lognormal"
        return "gpd" if self.listing is None and self.scale is not None else "pareto"

    def model(self, names: Sequence[str]) -> "Claims":
        line, name, cap = one_line(self.line, names, "the large losses"), self.distribution, self.cap or math.inf
        fit, frequency = None, self.frequency
        if self.listing is not None:
            assert self.threshold is not None
            claims, what = self._claims(names[line]), f"The listing for {names[line]}"
            fit = Fit.of(name, claims, self.threshold, cap, self.years, what)
            severity, frequency = fit.severity, frequency or fit.frequency
        elif self.mean is not None and self.cv is not None:
            severity = Severity.lognormal(self.mean, self.cv, cap)
        else:
            assert self.shape is not None and self.threshold is not None
            severity = Severity(name, self.shape, self.scale or self.threshold, self.threshold, cap)
        assert frequency is not None
        model = Claims(
            names=tuple(names),
            perils=(str(self.peril).strip(),),
            line=line,
            count=frequency,
            contagion=self.contagion,
            severity=severity,
            fit=fit,
        )
        return replace(model, warnings=tuple(model.doubts()))

    def _claims(self, line: str) -> Floats:
        table = self.listing
        if isinstance(table, str) or not np.ndim(table):
            raise InputError("The listing must be the claims themselves: a list, a Series or a DataFrame.")
        if not isinstance(table, pd.DataFrame):
            table = pd.DataFrame({"loss": np.ravel(table)})
        if "line" in table:
            table = table[table["line"].astype(str) == line]
        if (column := next((each for each in (line, "loss") if each in table), None)) is None:
            raise InputError(f"The listing has no column 'loss' or '{line}'. Its columns are {listing(table.columns)}.")
        return number_column(table, "listing", column)


@dataclass(frozen=True, eq=False, kw_only=True)
class Claims(EventModel):
    key: ClassVar[str] = "large_losses"
    title: ClassVar[str] = "Large losses"

    line: int
    count: float
    contagion: float
    severity: Severity
    fit: Fit | None

    @property
    def subject(self) -> Sequence[str]:
        return [self.names[self.line]]

    @property
    def frequency(self) -> float:
        return self.count

    @cached_property
    def means(self) -> Floats:
        means = np.zeros(len(self.names))
        means[self.line] = self.count * self.severity.moment(1)
        return means

    @property
    def sd(self) -> float:
        clustering = self.contagion * self.means[self.line] ** 2 if self.contagion else 0
        return math.sqrt(self.count * self.severity.moment(2) + clustering)

    def rate_at(self, chance: float) -> float:
        poisson = super().rate_at(chance)
        return math.expm1(self.contagion * poisson) / self.contagion if self.contagion else poisson

    def loss_at(self, rate: float, near: float) -> float:
        return float(self.severity.size_at(rate / self.count)) if rate < self.count else 0.0

    def draw(self, years: int, rng: np.random.Generator) -> Draws:
        chances = midpoints(self.count * years, rng)
        count, loss = len(chances), self.severity.size_at(chances)
        # The largest claim stands for the whole tail beyond it, which may hold much of the mean.
        if count and (top := self.severity.moment(1, 1 / count)) < math.inf:
            loss[0] = top
        if self.contagion:
            weights = rng.gamma(1 / self.contagion, size=years) + 1e-300
            year = np.repeat(np.arange(years), rng.multinomial(count, weights / weights.sum()))
        else:
            year = rng.integers(years, size=count)
        # Sorting the moments and dealing the sizes is quicker than sorting whole claims later.
        when, zeros = np.sort(at_random(year, rng)), np.zeros(count, dtype=np.intp)
        rng.shuffle(loss)
        # The label says that each is one risk's loss, and no catastrophe's total.
        return Draws(when, zeros + 1, zeros + self.line, loss, zeros, self.perils, label=zeros)

    def redrawn(self, rng: np.random.Generator) -> "Claims":
        assert self.fit is not None
        fit = self.fit.redrawn(rng)
        return replace(self, fit=fit, severity=fit.severity, count=self.count if fit.years is None else fit.frequency)

    def doubts(self) -> Iterator[str]:
        what, severity = f"The large losses of {self.names[self.line]}", self.severity
        if severity.cap == math.inf and severity.tail_index >= 0.5:
            infinite = "mean" if severity.tail_index >= 1 else "standard deviation"
            rests = "Every gross figure" if severity.tail_index >= 1 else "The far tail, and any figure for the spread,"
            yield (
                Decisive(
                    f"{what} have an infinite {infinite}, with a shape of {figure(severity.shape)} and no cap. {rests} "
                    "then grows with the number of years simulated. Give a cap, such as the largest policy limit."
                )
            )
        if self.fit is not None:
            yield from self.fit.doubts(what)

    @property
    def assumptions(self) -> list[str]:
        severity = self.severity
        counts = f"negative binomial, with a contagion of {figure(self.contagion)}" if self.contagion else "Poisson"
        above = f" from {money(severity.threshold)} up" if severity.threshold else ""
        cap = f", capped at {money(severity.cap)}" if severity.cap < math.inf else ", with no cap"
        said = [
            f"{self.names[self.line]} has {figure(self.count)} large claims a year ({counts}), "
            f"{TITLES[severity.name]} in size{above}{cap}."
        ]
        if self.fit is not None:
            said.append("Listed claims are taken as they stand: at ultimate, at today's prices and today's volume.")
        return said
