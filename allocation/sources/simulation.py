"""Simulated years from means and covariances."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from allocation.core.arrays import Floats, Mask
from allocation.core.cautions import Remark
from allocation.core.checks import is_number, whole_number
from allocation.core.errors import InputError
from allocation.core.memory import require_memory
from allocation.core.progress import steps
from allocation.core.wording import figure, listing, percent, suggestion
from allocation.scenarios.losses import Losses
from allocation.scenarios.matrices.dense import DenseMatrix, row_blocks
from allocation.sources.base import LossSource, Sample
from allocation.sources.estimation.copulas import Copula
from allocation.sources.estimation.correlations import correlation_of, largest_gap, square_root
from allocation.sources.estimation.marginals import MARGINS, normal

_COPULAS = ("gaussian", "t")
#: Gaps between what was stated and what is simulated that earn a warning: in a correlation, and as a part of an sd.
_CORRELATION_GAP, _SD_GAP = 0.005, 0.1
#: A resample's noise comes from the data behind the moments, so it needs fewer simulated years than the book.
RESAMPLED_YEARS = 20_000
MODELLED = "The tail is modelled, not observed"


@dataclass(frozen=True)
class Simulation:
    """How a book's years were simulated."""

    years: int
    seed: int
    margins: str
    copula: Copula

    @classmethod
    def build(cls, years: int, seed: int, margins: str, copula: str, df: float | None) -> "Simulation":
        margins, copula = _choice("margins", margins, list(MARGINS)), _choice("copula", copula, _COPULAS)
        if copula == "gaussian" and df is not None:
            raise InputError("'df' belongs to the t copula. Set copula = \"t\", or leave df out.")
        if copula == "t" and not (is_number(df) and df >= 1):
            raise InputError("The t copula needs 'df', its degrees of freedom: a number from 1 up, such as 4.")
        return cls(whole_number("years", years, 2), whole_number("seed", seed, 0), margins, Copula(df))

    def run(self, basis: LossSource) -> "Simulated":
        """Scenarios that have exactly the stated means and keep the stated covariance."""
        lines, tail = basis.lines, basis.tail
        moments = basis.losses if tail is None else tail.ordinary
        what = f"Simulating {self.years:,} years of {len(lines):,} lines"
        require_memory(self.years * (len(lines) + 4), what, "Simulate fewer years.")
        # The lines are drawn in the order of their names, so that the order of the book changes nothing.
        order = np.argsort(lines.names)
        names, mean = [lines.names[index] for index in order], moments.mean[order]
        sd, wanted = correlation_of(moments.covariance[np.ix_(order, order)])
        skewed = lines.underwriting[order] & (mean > 0) & (sd > 0) & (self.margins != "normal")
        cv = self._cv(names, mean, sd, skewed)
        margins = [MARGINS[self.margins] if ratio > 1e-6 else normal for ratio in cv]
        shapes = [partial(margin, ratio) for margin, ratio in zip(margins, cv, strict=True)]
        matrix, reached = self.copula.calibrate(shapes, wanted)

        *for_scores, for_volatility, for_catastrophes = np.random.default_rng(self.seed).spawn(4)
        volatility = None if tail is None else tail.volatilities(self.years, for_volatility)
        cells = np.empty((self.years, len(lines)))
        for block, scores in self._scores(matrix, *for_scores):
            times = 1.0 if volatility is None else volatility[block]
            columns = zip(margins, cv, scores.T, strict=True)
            standard = np.column_stack([times * margin(times * ratio, column) for margin, ratio, column in columns])
            cells[block, order] = np.maximum(mean + sd * standard, np.where(skewed, 0, -np.inf))
        positive = skewed[np.argsort(order)]
        if tail is not None:
            tail.add_catastrophes(cells, for_catastrophes)
            moments, positive = basis.losses, positive | (tail.catastrophes.any(axis=0) & (cells.min(axis=0) >= 0))
        _match_means(cells, moments.mean, positive)

        symmetric = [name for name, plain in zip(names, ~skewed & (sd > 0), strict=True) if plain]
        varying = np.outer(sd, sd) > 0
        warnings = [
            *self._assumptions(symmetric, "means and covariances" if tail is None else "the forecast"),
            *self._shortfall(names, wanted, np.where(varying, reached, wanted)),
            *_unsettled(lines.names, cells, moments),
        ]
        losses = replace(Losses.of_moments(moments.mean, moments.covariance), matrix=DenseMatrix(cells))
        return Simulated(lines=lines, losses=losses, warnings=tuple(warnings), basis=basis, simulation=self)

    def _cv(self, names: Sequence[str], mean: Floats, sd: Floats, skewed: Mask) -> Floats:
        cv = sd / np.where(skewed, mean, np.inf)
        if (cv > 100).any():
            index = int((cv > 100).argmax())
            raise InputError(
                f"The sd of {names[index]} is {figure(cv[index])} times its expected loss, and 100 times is the most "
                "that can be simulated. Check that both are in the same unit.",
                line=names[index],
            )
        return np.asarray(cv)

    def _scores(
        self, matrix: Floats, own: np.random.Generator, shared: np.random.Generator
    ) -> Iterator[tuple[slice, Floats]]:
        root = square_root(matrix)
        for block in steps("Simulating years", list(row_blocks(self.years, min(len(matrix), 32)))):
            count = block.stop - block.start
            normals = own.standard_normal((count, len(matrix))) @ root
            yield block, self.copula.scores(normals, self.copula.multipliers(shared.standard_normal(count)))

    def work(self, lines: int) -> float:
        """Roughly the milliseconds that a resample's years take."""
        return 12 + lines * (1.5 + (0 if self.copula.df is None else 35))

    @property
    def described(self) -> str:
        df = self.copula.df
        copula = "Gaussian copula" if df is None else f"t copula (df {figure(df)})"
        return f"{self.margins} losses for each line, joined by a {copula}"

    def _assumptions(self, symmetric: Sequence[str], origin: str) -> Iterator[str]:
        yield (
            Remark(
                f"{MODELLED}: {self.years:,} years were simulated from {origin}, with "
                f"{self.described}. Other choices give other tails."
            )
        )
        if symmetric and self.margins != "normal":
            yield (
                Remark(
                    f"A normal margin is used for {listing(symmetric)}: reserves, assets and lines with no expected "
                    f"loss can move either way, which a {self.margins} cannot."
                )
            )

    def _shortfall(self, names: Sequence[str], wanted: Floats, reached: Floats) -> Iterator[str]:
        row, column = pair = largest_gap(wanted, reached)
        if abs(wanted[pair] - reached[pair]) > _CORRELATION_GAP:
            yield (
                f"With {self.described}, the stated correlations cannot all be reached. The furthest off is "
                f"{names[row]} with {names[column]}: {reached[pair]:.3f} in place of {wanted[pair]:.3f}. "
                "'sd' and 'variance' still use the stated ones."
            )


@dataclass(frozen=True, eq=False, kw_only=True)
class Simulated(LossSource):
    """Years simulated from the means and covariances of another source, its ``basis``."""

    basis: LossSource
    simulation: Simulation

    @property
    def origin(self) -> str:
        return f"{self.basis.origin}, and the 1-in-200 loss from {self.losses.count:,} years simulated from them"

    @property
    def assumptions(self) -> list[str]:
        years, margins, df = self.simulation.years, self.simulation.margins, self.simulation.copula.df
        copula = "a Gaussian copula" if df is None else f"a t copula with {figure(df)} degrees of freedom"
        return [
            *self.basis.assumptions,
            f"The {years:,} years are simulated, with {margins} losses for each line, joined by {copula}.",
        ]

    @property
    def seeds(self) -> dict[str, int]:
        return {"simulate": self.simulation.seed}

    @property
    def past_ratios(self) -> Floats | None:
        return self.basis.past_ratios

    @property
    def data(self) -> Sample | None:
        return self.basis.data

    def redrawn(self, rng: np.random.Generator) -> "Simulated":
        shorter = replace(self.simulation, years=min(self.simulation.years, RESAMPLED_YEARS))
        return shorter.run(self.basis.redrawn(rng))

    def pass_over(self, rng: np.random.Generator) -> None:
        self.basis.pass_over(rng)

    @property
    def redrawing_work(self) -> float:
        return self.simulation.work(len(self.lines))

    def scenario_sample(self, count: int) -> Sample:
        return replace(
            super().scenario_sample(count),
            unit="simulated years",
            caveat="They are the simulation's noise alone: the stated means and covariances are taken as true.",
            proviso=", taking the stated means and covariances as true",
        )

    def as_modelled(self, whole: Losses, drawn: Losses) -> Losses:
        """Any run of a simulation has the stated means and covariance, so a redrawn one must have them too."""
        if whole.stated_covariance is None:
            return drawn
        mean = whole.mean
        skewed = self.lines.underwriting & (mean > 0) & (drawn.mean > 0) & (self.simulation.margins != "normal")
        factor = np.divide(mean, drawn.mean, out=np.ones(len(mean)), where=skewed)
        matched = drawn.adjusted(factor, mean - factor * drawn.mean)
        return replace(matched, mean=mean, stated_covariance=whole.stated_covariance / np.outer(factor, factor))


def _choice(name: str, value: str, known: Sequence[str]) -> str:
    choice = str(value).strip().casefold()
    if choice not in known:
        raise InputError(f"'{value}' is not a choice of {name}. {suggestion(value, known)}")
    return choice


def _match_means(cells: Floats, mean: Floats, skewed: Mask) -> None:
    """Skewed columns are rescaled, so that they stay positive. The others are shifted."""
    drawn = cells.mean(axis=0)
    factor = np.divide(mean, drawn, out=np.ones(len(mean)), where=skewed & (drawn > 0))
    cells *= factor
    cells += np.where(skewed & (drawn > 0), 0, mean - drawn)


def _unsettled(names: Sequence[str], cells: Floats, moments: Losses) -> Iterator[str]:
    stated = np.sqrt(np.diag(moments.covariance))
    squares = sum(((cells[block] - moments.mean) ** 2).sum(axis=0) for block in row_blocks(*cells.shape))
    ratio = np.divide(np.sqrt(squares / len(cells)), stated, out=np.ones(len(names)), where=stated > 0)
    if off := [f"{names[at]} ({percent(ratio[at])})" for at in np.flatnonzero(np.abs(ratio - 1) > _SD_GAP).tolist()]:
        yield (
            f"The simulated standard deviation is far from the stated one for {listing(off)}. "
            "So few years cannot settle so long a tail: simulate more."
        )
