"""Random books of very unequal lines under covers, and their figures by a plain loop, to check the margin against."""

from dataclasses import dataclass, replace
from unittest import mock

import numpy as np
from scipy.optimize import brentq
from scipy.stats import norm

import linemix as lm
from allocation.core.errors import InputError
from allocation.measures.solvency2 import CORRELATION, PREMIUM_SIGMA, RESERVE_SIGMA
from allocation.reinsurance.programme import Programme
from optimiser.problem.problem import Problem
from tests import treaties

CONVEX = ["tvar 0.8", "xtvar 0.7", "sd", "variance", "semisd", "wang 0.4", "ph 0.7", "dual 2", "solvency2"]
MEASURES = [*CONVEX, "var 0.83", "epd", "xtvar above"]


class _Wide:
    """NumPy with its sums kept in extended precision, where the platform has it, so a small line keeps its digits."""

    def __getattr__(self, name):
        return getattr(np, name)

    @staticmethod
    def zeros(shape):
        return np.zeros(shape, dtype=np.longdouble)


@dataclass(frozen=True)
class Insurer:
    book: lm.Book
    covers: list
    risk: str
    cost_of_capital: float | None
    capital: float
    sizes: np.ndarray

    @property
    def shares(self):
        return np.array([cover.share for cover in self.covers])

    @property
    def asked(self):
        return {key: getattr(self, key) for key in ("risk", "covers", "cost_of_capital", "capital")}

    def mix(self, scale):
        return lm.Mix(Problem.of(self.book, **self.asked).study, scale, self.shares)

    def charging(self, premium):
        return replace(self, book=replace(self.book, terms=replace(self.book.terms, premium=premium)))

    def net(self, scale):
        """Each line's net loss in each year."""
        with mock.patch.object(treaties, "np", _Wide()):
            return treaties.by_loop(self.book, self.covers, scale.astype(np.longdouble), self.shares)[1]

    def split(self, scale):
        """Each line's profit, and its contribution to the risk in money."""
        net, chances = self.net(scale), self.book.losses.probabilities()
        if self.risk == "solvency2":
            return -chances @ net, self._solvency2(scale.astype(np.longdouble))
        return -chances @ net, co_measure(self.risk, net.sum(axis=1), chances) @ net

    def _solvency2(self, scale):
        terms, ceded, prices = self.book.terms, {}, 0
        for cover in self.covers:
            if cover.kind == "quota_share":
                left = 1 - sum(ceded.get(name, 0) for name in self._before(cover))
                ceded[cover.name] = cover.share * terms.select(cover.of, "") * left
            else:
                # Article 116(5): a layer's price comes off its lines' premiums.
                protected = terms.premium * terms.select(cover.of, "")
                prices = prices + cover.share * cover.price * protected / protected.sum()
        segment = terms.segment.astype(int) - 1
        own_p = PREMIUM_SIGMA[segment] * (terms.premium * scale * (1 - sum(ceded.values())) - prices)
        # No segment's volume is negative: the lines that are below 0 make up any shortfall.
        for members in segment == np.arange(12)[:, None]:
            if (shortfall := -own_p[members].sum()) > 0:
                below = np.maximum(-own_p, 0) * members
                own_p = own_p + shortfall * below / below.sum()
        own_r = RESERVE_SIGMA[segment] * terms.reserves
        p, r = ((segment == np.arange(12)[:, None]) @ each for each in (own_p, own_r))
        spread = np.sqrt(p * p + p * r + r * r)
        per_variance = 3 * CORRELATION @ spread / np.sqrt(spread @ CORRELATION @ spread) / np.where(spread, spread, 1)
        return per_variance[segment] * (own_p * (p + r / 2)[segment] + own_r * (r + p / 2)[segment])

    def _before(self, cover):
        lines = self.book.terms.select(cover.of, "")
        direct = [
            other
            for other in self.covers
            if other.name in cover.inuring and (lines & self.book.terms.select(other.of, "")).any()
        ]
        return {other.name for other in direct}.union(*map(self._before, direct))

    def step(self, scale, line, step):
        """The change in profit when a line grows and the others keep the risk, or None if they cannot."""
        underwriting = self.book.terms.underwriting
        profits, risks = self.split(scale)

        def changes(cut):
            factors = np.where(underwriting, 1 - np.longdouble(cut), 1)
            factors[line] = 1 + np.longdouble(step)
            after = self.split(scale * factors)
            return float((after[0] - profits).sum()), float((after[1] - risks).sum())

        reach = step * self.sizes[line] / self.sizes.sum()
        while changes(-reach)[1] <= 0 or changes(reach)[1] >= 0:
            if (reach := reach * 8) > min(100 * step, 0.5):
                return None
        return changes(brentq(lambda cut: changes(cut)[1], -reach, reach, xtol=1e-9 * reach, disp=False))[0]


def co_measure(risk, totals, chances):
    """The measure's weight on each year. Tied years are taken in any order."""
    name, _, figure = risk.rpartition(" ")
    if not name:
        excess = totals - chances @ totals
        excess = np.maximum(excess, 0) if risk == "semisd" else excess
        return chances * (excess - chances @ excess) / np.sqrt(chances @ excess**2)
    figure = float(figure)
    beyond = chances * (totals > figure)
    if name == "epd":
        return beyond * (1 - figure / totals)
    if name == "xtvar above":
        return beyond / beyond.sum() - chances if beyond.any() else np.full(len(totals), np.nan)
    distortion = {
        "tvar": lambda s: np.minimum(s / (1 - figure), 1),
        "xtvar": lambda s: np.minimum(s / (1 - figure), 1) - s,
        "var": lambda s: 1.0 * (s > 1 - figure),
        "wang": lambda s: norm.cdf(norm.ppf(s) + figure),
        "ph": lambda s: s**figure,
        "dual": lambda s: 1 - (1 - s) ** figure,
    }[name]
    order, weights = np.argsort(-totals), np.empty(len(totals))
    survival = np.cumsum(chances[order])
    weights[order] = np.diff(distortion(survival / survival[-1]), prepend=0)
    return weights


def random_insurer(seed, risk, years=12, widest=9):
    """Lines up to ``10 ** widest`` apart in size, in any unit, perhaps with a hedge, reserves, slopes and covers."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(2, 5))
    sizes = 10.0 ** (rng.uniform(0, widest * rng.choice([0.1, 0.5, 1]), count) + rng.integers(-6, 7))
    if rng.random() < 0.2:
        sizes[0], sizes[1:] = 10.0**-widest * sizes.max(), sizes.max()
    year = np.repeat(np.arange(years), rng.poisson(1.5, years))
    events = np.minimum(rng.pareto(2, (len(year), count)), 9) * 0.3 * (rng.random((len(year), count)) < 0.7)
    attritional = rng.gamma(4, 0.15, (years, count))
    if rng.random() < 0.25:
        attritional[:, 0] += 2 / (0.5 + np.bincount(year, events[:, 1:].sum(axis=1), years))
    mean = attritional.mean(axis=0) + events.sum(axis=0) / years
    expense_ratio, reserving = rng.uniform(0, 0.35, count), (np.arange(count) == 2) & (rng.random() < 0.3)
    book = treaties.event_book(
        attritional * sizes,
        events * sizes,
        year,
        premium=sizes * mean * rng.uniform(0.9, 1.5, count) / (1 - expense_ratio) * ~reserving,
        kind=["reserves" if each else "underwriting" for each in reserving],
        expense_ratio=expense_ratio * ~reserving,
        loss_discount=rng.uniform(0.8, 1, count) ** rng.integers(2),
        price_slope=rng.uniform(0, 0.2, count) * ~reserving * rng.integers(2),
        weights=rng.uniform(0.1, 1, years) if rng.random() < 0.5 else None,
        segment=rng.integers(3, 7, count),
        reserves=sizes * rng.uniform(0, 3, count) * (rng.random(count) < 0.5),
    )
    cost_of_capital = rng.uniform(0.05, 0.3) if rng.random() < 0.6 else None
    insurer = Insurer(book, _random_covers(rng, book, sizes), risk, cost_of_capital, sizes.sum(), sizes)
    if risk in ("epd", "xtvar above"):
        cutoff = np.quantile(insurer.net(np.ones(count)).sum(axis=1).astype(float), rng.uniform(0.4, 0.8))
        return replace(insurer, risk=f"{risk} {max(cutoff, 0) if risk == 'epd' else cutoff:.12g}")
    return insurer


def _random_covers(rng, book, sizes):
    while True:
        covers, written = [], np.flatnonzero(book.terms.underwriting)
        for index in range(rng.integers(0, 5)):
            lines = rng.choice(written, rng.integers(1, len(written) + 1), replace=False)
            kind, size = str(rng.choice(["quota_share", "occurrence_xl", "aggregate_xl"])), sizes[lines].sum()
            terms = {"commission": rng.uniform(0, 0.4)}
            if kind != "quota_share":
                attachment = rng.uniform(0.1, 0.8) if kind == "occurrence_xl" else rng.uniform(0.5, 2.5)
                amounts = {"attachment": attachment, "limit": rng.uniform(0.1, 1), "price": rng.uniform(0, 0.1)}
                terms = {term: amount * size for term, amount in amounts.items()}
            if kind == "occurrence_xl":
                terms["reinstatements"] = [None, [], [1.0], [1.0, 0.5]][rng.integers(4)]
                terms["aggregate_deductible"] = size * rng.choice([0, rng.uniform(0, 0.3)])
            of = [book.terms.names[line] for line in lines]
            inuring = [cover.name for cover in covers if rng.random() < 0.6]
            covers.append(lm.Cover(str(index), kind, of=of, inuring=inuring, share=rng.uniform(0.1, 0.9), **terms))
        try:
            Programme(book, covers)
        except InputError:
            continue
        return covers
