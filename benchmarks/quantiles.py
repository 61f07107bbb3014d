"""How much of the possible gain linemix finds under a VaR or an OEP, on random small books with heavy tails.

The possible gain comes from the textbook integer programme, with a whole number for each year, solved by SciPy, or,
where a layer is to be chosen too, from a fine grid. Neither shares any code with linemix.
Run it with ``python -m benchmarks.quantiles``.
"""

import argparse
import time
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.optimize import Bounds, LinearConstraint, milp

import linemix as lm

#: What is asked of each book: the most profit under a VaR, the least VaR, and the most profit under an OEP.
QUESTIONS = ("var limit", "var goal", "oep limit")
#: The most profit from two of its lines and a share of a layer on both.
WITH_LAYER = ("var limit with a layer", "oep limit with a layer")
TARGET = 0.95
LEAST, MOST = 0.0, 2.5


@dataclass(frozen=True)
class Case:
    """``events`` has a row an event and a column a line, and ``year`` is each one's."""

    premium: np.ndarray
    attritional: np.ndarray
    events: np.ndarray
    year: np.ndarray
    probability: np.ndarray
    level: float
    holds_premium: bool

    @property
    def net(self) -> np.ndarray:
        """Each year's loss less premium, by line."""
        losses = self.attritional.copy()
        np.add.at(losses, self.year, self.events)
        return losses - self.premium

    @property
    def book(self) -> lm.Book:
        names = [f"Line {line}" for line in range(len(self.premium))]
        event, line = np.nonzero(self.events)
        rows = {"year": self.year[event] + 1, "event": event, "line": np.array(names)[line]}
        return lm.Book.from_events(
            pd.DataFrame(rows | {"loss": self.events[event, line]}),
            scenarios=pd.DataFrame(self.attritional, index=np.arange(len(self.attritional)) + 1, columns=names),
            weights=None if np.ptp(self.probability) == 0 else self.probability,
            premium=dict(zip(names, self.premium, strict=True)),
        )

    def rows(self, question: str) -> tuple[np.ndarray, np.ndarray]:
        """The losses whose largest in each year is measured, and the year of each."""
        return (self.events, self.year) if question == "oep limit" else (self.net, np.arange(len(self.probability)))

    def quantile(self, question: str, scale: np.ndarray) -> float:
        rows, year = self.rows(question)
        yearly = np.full(len(self.probability), 0.0 if question == "oep limit" else -np.inf)
        np.maximum.at(yearly, year, rows @ scale)
        order = np.argsort(yearly)
        return float(yearly[order][np.searchsorted(np.cumsum(self.probability[order]), self.level - 1e-12)])

    def goal(self, question: str, scale: np.ndarray) -> float:
        return (
            -self.quantile(question, scale) if question == "var goal" else -float(self.probability @ self.net @ scale)
        )


def random_case(seed: int) -> Case:
    """Three to six lines in 100 to 300 years, with Pareto events of infinite variance. A third have unequal weights."""
    rng = np.random.default_rng(seed)
    lines, years = int(rng.integers(3, 7)), int(rng.choice([100, 200, 300]))
    attritional = rng.uniform(20, 60, lines) * rng.lognormal(0, rng.uniform(0.05, 0.4, lines), (years, lines))
    year = np.sort(rng.integers(years, size=int(years * rng.uniform(0.4, 1.2))))
    struck = rng.random((len(year), lines)) < rng.uniform(0.05, 0.5, lines)
    struck[np.arange(len(year)), rng.integers(lines, size=len(year))] = True
    severity = rng.pareto(rng.uniform(1.1, 1.9), (len(year), 1)) + 0.1
    events = struck * severity * rng.uniform(5, 40, lines) * rng.lognormal(0, 0.5, struck.shape)
    weights = rng.uniform(0.3, 1.7, years) if seed % 3 == 2 else np.ones(years)
    probability = weights / weights.sum()
    premium = (probability @ attritional + probability[year] @ events) * rng.uniform(1.02, 1.25, lines)
    level = float(rng.choice([0.9, 0.95, 0.98] if years == 100 else [0.95, 0.98, 0.99]))
    return Case(premium, attritional, events, year, probability, level, holds_premium=bool(rng.random() < 0.6))


def by_linemix(case: Case, question: str) -> lm.Optimum:
    limits = [lm.Limit("change", min=LEAST - 1, max=MOST - 1)]
    if case.holds_premium or question == "var goal":
        limits.append(lm.Limit("premium", min="current", max="current"))
    if question == "var goal":
        return lm.optimise(case.book, risk=f"var {case.level}", goal="min_risk", limits=limits)
    limits.append(lm.Limit("risk", measure=f"{question[:3]} {case.level}", max="current"))
    return lm.optimise(case.book, risk="tvar 90%", limits=limits)


def by_integer_programme(case: Case, question: str) -> np.ndarray:
    """The best scales. The columns are the scales, the quantile, and whether each year may pass it."""
    (rows, year), lines, years = case.rows(question), len(case.premium), len(case.probability)
    today = case.quantile(question, np.ones(lines))
    least = -MOST * case.premium.sum() if question == "var goal" else today
    passing = np.zeros((len(rows), years))
    passing[np.arange(len(rows)), year] = np.maximum(MOST * np.maximum(rows, 0).sum(axis=1) - least, 0)
    constraints = [
        LinearConstraint(np.hstack([rows, -np.ones((len(rows), 1)), -passing]), ub=0),
        LinearConstraint(np.r_[np.zeros(lines + 1), years * case.probability], ub=years * (1 - case.level) + 1e-9),
    ]
    if case.holds_premium or question == "var goal":
        constraints.append(LinearConstraint(np.r_[case.premium, np.zeros(years + 1)], *[case.premium.sum()] * 2))
    cost = np.r_[np.zeros(lines), 1] if question == "var goal" else np.r_[case.probability @ case.net, 0]
    found = milp(
        np.r_[cost, np.zeros(years)],
        constraints=constraints,
        bounds=Bounds(np.r_[[LEAST] * lines, least, np.zeros(years)], np.r_[[MOST] * lines, today, np.ones(years)]),
        integrality=np.r_[np.zeros(lines + 1), np.ones(years)],
        options={"mip_rel_gap": 1e-7},
    )
    assert found.success, found.message
    return found.x[:lines]


@dataclass(frozen=True)
class Layered:
    """Two lines of a case, under a layer on each event that is not yet bought."""

    case: Case
    question: str
    attachment: float
    limit: float
    price: float

    @classmethod
    def of(cls, seed: int, question: str) -> "Layered":
        whole = random_case(seed)
        two = {name: getattr(whole, name)[..., :2] for name in ("premium", "attritional", "events")}
        case = replace(whole, **two)
        gross = case.events.sum(axis=1)
        attachment, top = np.quantile(gross[gross > 0], [0.6, 0.97])
        expected = case.probability[case.year] @ np.clip(gross - attachment, 0, top - attachment)
        # The price is fixed, so it is dear enough that growing under the layer does not settle the question.
        price = expected * np.random.default_rng(seed).uniform(1.5, 3)
        return cls(case, question.removesuffix(" with a layer"), attachment, top - attachment, price)

    def figures(self, scales: np.ndarray, share: float, cap: float) -> tuple[np.ndarray, np.ndarray]:
        """For each row of scales, the profit, and whether the quantile is within the cap."""
        case = self.case
        gross = scales @ case.events.T
        recovered = share * np.clip(gross - self.attachment, 0, self.limit)
        struck, firsts = np.unique(case.year, return_index=True)
        yearly = scales @ case.net.T + share * self.price
        yearly[:, struck] -= np.add.reduceat(recovered, firsts, axis=1)
        if self.question == "oep limit":
            passing = (np.maximum.reduceat(gross - recovered, firsts, axis=1) > cap) @ case.probability[struck]
        else:
            passing = (yearly > cap) @ case.probability
        return -yearly @ case.probability, passing <= 1 - case.level + 1e-12

    def by_grid(self, cap: float) -> float:
        sizes = np.linspace(LEAST, MOST, 101)
        scales = np.array(np.meshgrid(sizes, sizes)).reshape(2, -1).T
        tried = (self.figures(scales, share, cap) for share in np.linspace(0, 1, 21))
        return max(profit[within].max(initial=-np.inf) for profit, within in tried)

    def by_linemix(self) -> lm.Optimum:
        layer = lm.Cover("Layer", "occurrence_xl", attachment=self.attachment, limit=self.limit, price=self.price)
        on_risk = lm.Limit("risk", measure=f"{self.question[:3]} {self.case.level}", max="current")
        limits = [lm.Limit("change", min=LEAST - 1, max=MOST - 1), on_risk]
        return lm.optimise(self.case.book, risk="tvar 90%", limits=limits, covers=[layer])


def measured_with_layer(seed: int, question: str) -> dict[str, float]:
    """As ``measured``. The part can pass 100%, since the grid has gaps."""
    layered, start = Layered.of(seed, question), time.process_time()
    best = layered.by_linemix()
    seconds, cap = time.process_time() - start, layered.case.quantile(layered.question, np.ones(2))
    cap += 1e-6 * max(abs(cap), 1)
    (today,), _ = layered.figures(np.ones((1, 2)), 0.0, cap)
    (ours,), (within,) = layered.figures(best.scale.to_numpy()[None], best.covers["Layer"], cap)
    assert within, "the limit is broken"
    possible = layered.by_grid(cap)
    part = (ours - today) / (possible - today) if possible - today > 1e-6 else 1.0
    return {"part": part, "seconds": seconds, "gap": np.nan}


def measured(seed: int, question: str) -> dict[str, float]:
    """linemix's part of the possible gain on today's plan, its time and its gap. Both mixes are scored here."""
    if question in WITH_LAYER:
        return measured_with_layer(seed, question)
    case, start = random_case(seed), time.process_time()
    best = by_linemix(case, question)
    seconds, scale, ones = time.process_time() - start, best.scale.to_numpy(), np.ones(len(case.premium))
    limit = case.quantile(question, ones)
    assert case.quantile(question, scale) <= limit + 1e-6 * max(abs(limit), 1), "the limit is broken"
    today, ours, possible = (case.goal(question, each) for each in (ones, scale, by_integer_programme(case, question)))
    if best.gap is not None:
        size = max(abs(ours), case.premium.sum() / 100)
        assert possible <= ours + (best.gap + 1e-5) * size, "the proven bound is wrong"
    part = (ours - today) / (possible - today) if possible - today > 1e-6 else 1.0
    return {"part": part, "seconds": seconds, "gap": np.nan if best.gap is None else best.gap}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--books", type=int, default=100)
    parser.add_argument("--first", type=int, default=0, help="the first book's seed")
    every = (*QUESTIONS, *WITH_LAYER)
    parser.add_argument("--questions", nargs="+", choices=every, default=every)
    asked = parser.parse_args()
    print("| Question | Least part of the gain | Mean | Books under 95% | At the best | Proven so | Median time |")
    print("|---|---|---|---|---|---|---|")
    short = 0
    for question in asked.questions:
        found = pd.DataFrame([measured(seed, question) for seed in range(asked.first, asked.first + asked.books)])
        part, under = found["part"], int((found["part"] < TARGET).sum())
        cells = [question, f"{part.min():.1%}", f"{part.mean():.2%}", under, (part > 1 - 1e-4).sum()]
        cells += [(found["gap"] <= 1e-6).sum(), f"{found['seconds'].median():.2f} s"]
        print(f"| {' | '.join(map(str, cells))} |", flush=True)
        short += under
    raise SystemExit(1 if short else 0)


if __name__ == "__main__":
    main()
