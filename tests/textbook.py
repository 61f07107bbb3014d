"""The oracle: each problem as a textbook states it, with a variable for every scenario. It shares no code with ours."""

from dataclasses import dataclass, field
from itertools import product

import cvxpy as cp
import numpy as np
from scipy.stats import norm

import linemix as lm

DISTORTIONS = {
    "wang": lambda s, a: norm.cdf(norm.ppf(s) + a),
    "ph": lambda s, a: s**a,
    "dual": lambda s, a: 1 - (1 - s) ** a,
}

#: Motor liability, other motor and fire, from Annexes II and IV of Regulation (EU) 2015/35. Lines take them in turn.
SEGMENTS, SIGMAS = [1, 2, 4], np.array([0.10 * 0.8, 0.08, 0.08 * 0.8])
SEGMENT_CORRELATION = np.array([[1, 0.5, 0.25], [0.5, 1, 0.25], [0.25, 0.25, 1]])


@dataclass
class Case:
    """A book in plain arrays. The lines are L0, L1 and so on, and those marked ``fixed`` are reserves."""

    losses: np.ndarray
    premium: np.ndarray
    weights: np.ndarray | None = None
    expense_ratio: np.ndarray | float = 0.0
    loss_discount: np.ndarray | float = 1.0
    price_slope: np.ndarray | float = 0.0
    min_viable: np.ndarray | float = 0.0
    fixed: list = field(default_factory=list)
    segmented: bool = False

    @property
    def names(self):
        return [f"L{j}" for j in range(len(self.premium))]

    @property
    def free(self):
        return np.array([j not in self.fixed for j in range(len(self.premium))])

    @property
    def p(self):
        weights = np.ones(len(self.losses)) if self.weights is None else self.weights
        return weights / weights.sum()

    def book(self, unit=1.0):
        return lm.Book.from_scenarios(
            self.losses * unit,
            names=self.names,
            weights=self.weights,
            premium=self.premium * unit,
            expense_ratio=self.expense_ratio,
            loss_discount=self.loss_discount,
            price_slope=self.price_slope * self.free,
            min_viable=self.min_viable * self.free * unit,
            kind=np.where(self.free, "underwriting", "reserves"),
            **({"segment": np.resize(SEGMENTS, len(self.premium))} if self.segmented else {}),
        )

    def mask(self, of):
        return np.ones(len(self.premium)) if of is None else np.isin(self.names, of) * 1.0

    def income(self, w, of=None):
        """Premium after expenses, which is concave where growth costs rate."""
        kept = self.premium * (1 - self.expense_ratio) * self.mask(of)
        income = (kept * (1 + self.price_slope)) @ w
        return income - (kept * self.price_slope) @ cp.square(w) if np.any(self.price_slope) else income

    def claims(self, w, of=None):
        return (self.losses * self.loss_discount * self.mask(of)) @ w

    def profit(self, w, of=None):
        return self.income(w, of) - self.p @ self.claims(w, of)

    def risk(self, measure, w, of=None):
        """A convex expression. TVaR's threshold is left for the solver to minimise over."""
        name, _, figure = measure.partition(" ")
        if name == "solvency2":
            in_segment = np.arange(len(self.premium)) % 3 == np.arange(3)[:, None]
            spreads = (SIGMAS[:, None] * in_segment * self.premium * self.mask(of)) @ w
            return 3 * cp.norm(np.linalg.cholesky(SEGMENT_CORRELATION).T @ spreads)
        claims, p = self.claims(w, of), self.p
        centred = claims - p @ claims
        if name in ("sd", "semisd"):
            return cp.norm(cp.multiply(np.sqrt(p), centred if name == "sd" else cp.pos(centred)))
        if name in DISTORTIONS:
            assert self.weights is None
            count = len(p)
            steps = np.diff(DISTORTIONS[name](np.arange(count + 1) / count, float(figure)))
            return cp.dotsort(claims, steps) - self.income(w, of)
        threshold = cp.Variable()
        tvar = threshold + p @ cp.pos(claims - threshold) / (1 - float(figure))
        return tvar - self.income(w, of) if name == "tvar" else tvar - p @ claims

    def measured(self, measure, scale, of=None):
        w = cp.Variable(len(scale))
        return _solved(cp.Minimize(self.risk(measure, w, of)), [w == scale])

    def constraints(self, w, risk, limits):
        stated = [w >= 0, *(w[j] == 1 for j in self.fixed)]
        for limit in limits:
            premium = self.premium * self.mask(limit.of)
            quantity, per = {
                "risk": lambda limit=limit: (self.risk(limit.measure or risk, w, limit.of), 1),
                "profit": lambda limit=limit: (self.profit(w, limit.of), 1),
                "premium": lambda premium=premium: (premium @ w, 1),
                "share": lambda premium=premium: (premium @ w, self.premium @ w),
                "change": lambda limit=limit: (w[np.flatnonzero(self.mask(limit.of) * self.free)] - 1, 1),
                "turnover": lambda premium=premium: (premium @ cp.abs(w - 1), premium.sum()),
                "lines": lambda: (None, 1),
            }[limit.on]()
            if quantity is not None and limit.min is not None:
                stated.append(quantity >= limit.min * per)
            if quantity is not None and limit.max is not None:
                stated.append(quantity <= limit.max * per)
        return stated

    def choices(self, w, limits):
        """Every way to write or exit the lines, where the plan has such a choice."""
        most = [limit.max for limit in limits if limit.on == "lines"]
        if not most and not np.any(self.min_viable):
            return [[]]
        lines = np.flatnonzero(self.free)
        least = np.broadcast_to(self.min_viable, self.premium.shape)
        return [
            [self.premium[j] * w[j] >= least[j] if on else w[j] == 0 for j, on in zip(lines, written, strict=True)]
            for written in product([0, 1], repeat=len(lines))
            if sum(written) <= min(most, default=len(lines))
        ]

    def best(self, risk, limits, on_profit, on_risk, own=None):
        """The most of ``on_profit * profit - on_risk * risk``: -inf if infeasible and inf if unbounded."""
        w = cp.Variable(len(self.premium))
        aim = on_profit * self.profit(w) - (on_risk * self.risk(risk, w) if on_risk else 0)
        stated = self.constraints(w, risk, limits) + (own(w) if own else [])
        if np.any(self.price_slope):
            stated.append(cp.multiply(self.price_slope * self.free, w - 1) <= 1)
        try:
            return max(_solved(cp.Maximize(aim), stated + choice) for choice in self.choices(w, limits))
        except cp.SolverError:
            # Clarabel cannot always prove a curved problem unbounded, but then a far cap on the scales is reached.
            value = _solved(cp.Maximize(aim), [*stated, w <= 300])
            return np.inf if w.value is not None and w.value.max() > 299 else value


def _solved(objective, constraints):
    problem = cp.Problem(objective, constraints)
    if problem.is_lp():
        with np.errstate(invalid="ignore"):
            return problem.solve(cp.SCIPY, scipy_options={"method": "highs-ds", "presolve": False})
    try:
        return problem.solve(cp.CLARABEL, tol_gap_abs=1e-9, tol_gap_rel=1e-9, tol_feas=1e-9)
    except cp.SolverError:
        return problem.solve(cp.CLARABEL, tol_gap_abs=1e-8, tol_gap_rel=1e-8, tol_feas=1e-8)


def random_case(rng, *, lines=None, scenarios=None, weighted=True):
    """A small awkward book: perhaps with weights, ties, a hedge, twin lines and reserves."""
    lines, scenarios = lines or int(rng.integers(2, 7)), scenarios or int(rng.choice([4, 10, 25, 60, 200]))
    losses = rng.gamma(rng.uniform(0.3, 4, lines), 5, (scenarios, lines)) + rng.gamma(1, 2, (scenarios, 1))
    if rng.random() < 0.4:
        losses = np.round(losses / 8) * 8
    if rng.random() < 0.25:
        losses[:, 1] = losses[:, 0].max() - losses[:, 0] + rng.choice([0, 1]) * rng.uniform(0, 3, scenarios)
    elif rng.random() < 0.15:
        losses[:, 1] = losses[:, 0]
    weights = None
    if weighted and rng.random() < 0.5:
        weights = rng.choice([0, 1, 1, 2, 7.5], scenarios)
        weights[0] = 1
    expense_ratio = rng.choice([0, 0.3]) * rng.uniform(0.5, 1, lines)
    case = Case(losses, np.ones(lines), weights, expense_ratio, rng.choice([1, 0.9], lines))
    case.premium = (case.p @ losses * rng.uniform(0.9, 1.3, lines) + 0.5) / (1 - expense_ratio)
    if lines > 2 and rng.random() < 0.3:
        case.fixed = [lines - 1]
        case.premium[-1] = 0
        losses[:, -1] -= case.p @ losses[:, -1]
    return case


def random_limits(rng, case, risk):
    """Some of every kind of limit, near enough to today's figures to bind, and at times to conflict."""
    today, total = np.ones(len(case.premium)), case.premium.sum()
    some = [str(name) for name in rng.choice(np.array(case.names)[case.free], 2)]
    other = str(rng.choice(["tvar 0.6", "xtvar 0.9", "sd"]))

    def near(value, low, high):
        return float(value + (abs(value) + 0.5) * rng.uniform(low, high))

    offered = [
        (0.6, lambda: lm.Limit("risk", max=near(case.measured(risk, today), -0.25, 0.3))),
        (0.25, lambda: lm.Limit("risk", measure=other, max=near(case.measured(other, today), -0.2, 0.3))),
        (0.2, lambda: lm.Limit("risk", of=some, max=near(case.measured(risk, today, some), -0.4, 0.3))),
        (0.25, lambda: lm.Limit("profit", min=near(float(cp.sum(case.profit(cp.Constant(today))).value), -0.3, 0.15))),
        (0.55, lambda: lm.Limit("premium", min=total, max=total)),
        (0.3, lambda: lm.Limit("premium", min=0.8 * total, max=1.3 * total)),
        (0.15, lambda: lm.Limit("premium", of=some[0], max=total * rng.uniform(0.1, 0.6))),
        (0.25, lambda: lm.Limit("share", of=some, min=rng.uniform(0, 0.4), max=rng.uniform(0.4, 0.9))),
        (0.45, lambda: lm.Limit("change", min=-rng.choice([0.25, 0.6, 1]), max=rng.choice([0.25, 2]))),
        (0.25, lambda: lm.Limit("turnover", max=rng.uniform(0.05, 0.6))),
    ]
    limits = [make() for chance, make in offered if rng.random() < chance]
    return [lm.Limit(**{**vars(limit), "name": f"limit {place}"}) for place, limit in enumerate(limits)]
