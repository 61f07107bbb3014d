"""The problems and their data. The peers' environment imports this too, so it uses nothing of linemix."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy import special

from benchmarks import books

OURS = "linemix"


@dataclass(frozen=True)
class Problem:
    """Total premium is always held at today's.

    With ``risk_cap``, a part of today's risk, the goal is the most profit; without, the least risk. The risk is TVaR at
    ``level``, or VaR with ``var``, or the Wang transform if ``wang`` is set, or the standard deviation if ``storage``
    is ``moments``. ``scale`` bounds each line's volume, and ``points`` asks for a frontier.

    ``again`` names a change, after which the problem is solved from the optimum before it. The fields and the data
    are those after the change. With ``all_between``, the premiums put every line of the optimum between its bounds.
    """

    about: str
    solvers: tuple[str, ...] = (OURS,)
    scenarios: int = 100_000
    lines: int = 50
    storage: str = "array"
    level: float = 0.99
    var: bool = False
    wang: float | None = None
    risk_cap: float | None = 0.6
    sd_cap: float | None = None
    scale: tuple[float, float] = (0.25, 2.0)
    price_slope: float = 0.0
    most_lines: int | None = None
    least_scale: float = 0.0
    points: int | None = None
    again: str | None = None
    all_between: bool = False

    @property
    def in_solves(self) -> bool:
        """Whether its time is judged as a number of ``plan``'s solves. The two then take turns, on the same data."""
        return self.storage == "array" and bool(self.points or self.again)

    def shrunk(self, times: int) -> "Problem":
        return replace(self, scenarios=max(2_000, self.scenarios // times))

    def warm_up(self) -> "Problem":
        """A small problem of the same kind, loose enough to be feasible whatever its losses."""
        caps = {name: 1.0 for name in ("risk_cap", "sd_cap") if getattr(self, name)}
        small = replace(self, scenarios=2_000, lines=50 if self.storage == "sparse" else 10, **caps)
        return replace(small, points=self.points and 3, most_lines=self.most_lines and 9)


_MILLION, _FREE = 1_000_000, (0.0, np.inf)
PROBLEMS = {
    "plan": Problem(
        "most profit at 60% of today's TVaR 99%; lines -75% to +100%",
        (OURS, "cvqp", "cvqp-quick", "cvqp-tight", "textbook"),
    ),
    "deep": Problem("as plan", (OURS, "pass", "cvqp", "cvqp-quick", "fortitudo.tech"), _MILLION),
    "broad": Problem("as plan, at TVaR 90%", (OURS, "cvqp", "cvqp-quick", "fortitudo.tech"), level=0.9),
    "wide": Problem(
        "least TVaR 99%; lines free", (OURS, "textbook", "fortitudo.tech"), 20_000, 230, risk_cap=None, scale=_FREE
    ),
    "frontier": Problem("25 points of plan's frontier", risk_cap=None, points=25),
    "limit": Problem("plan, from its optimum at 62% of today's TVaR", again="limit"),
    "loss-ratio": Problem(
        "plan, from its optimum with the largest line's loss ratio 2 points lower", again="loss ratio"
    ),
    "resample": Problem("plan, from the optimum of a resample of its scenarios", again="resample"),
    "port5": Problem(
        "50 points of OR-Library's mean-variance frontier",
        (OURS, "PyPortfolioOpt", "cvxcla"),
        lines=225,
        storage="moments",
        risk_cap=None,
        scale=_FREE,
        points=50,
    ),
    "small": Problem("as plan", (OURS, "skfolio", "Riskfolio-Lib", "PyPortfolioOpt"), 10_000),
    "wang": Problem("least Wang 0.75; lines as in plan", wang=0.75, risk_cap=None),
    "wang-50": Problem("wang, with all 50 lines between their bounds", wang=0.75, risk_cap=None, all_between=True),
    "var": Problem("as plan, at 60% of today's VaR 99%", var=True),
    "mixed": Problem("plan, with the sd at most 78% of today's too", sd_cap=0.78),
    "slope": Problem("plan, with a price slope of 0.05 on each line", price_slope=0.05),
    "whole": Problem(
        "plan, writing at most 30 lines, each at half its size or more", scale=(0, 2), most_lines=30, least_scale=0.5
    ),
    "whole-22": Problem("whole, writing at most 22 lines", scale=(0, 2), most_lines=22, least_scale=0.5),
    "mapped": Problem("deep, as a memory-mapped float32 file", scenarios=_MILLION, storage="mapped"),
    "dask": Problem("deep, read from a file onto a local Dask cluster", scenarios=_MILLION, storage="dask"),
    "sparse": Problem(
        "as plan, but at 70% of today's TVaR (60% is out of reach); a loss in 1% of the cells",
        risk_cap=0.7,
        scenarios=_MILLION,
        lines=2_000,
        storage="sparse",
    ),
}


@dataclass(frozen=True)
class Data:
    """``losses`` is the scenario matrix, or the covariance where ``expected_loss`` is given."""

    premium: np.ndarray
    losses: Any
    expected_loss: np.ndarray | None = None


def generate(problem: Problem, seed: int) -> Data:
    if problem.storage == "sparse":
        return Data(*books.contracts(problem.scenarios, problem.lines, seed))
    premium, losses = books.book(problem.scenarios, problem.lines, seed)
    if problem.storage == "moments":
        return Data(premium, np.cov(losses.T), losses.mean(axis=0))
    if problem.all_between:
        premium = _priced_for_a_mix(problem, losses, np.random.default_rng(seed).uniform(0.5, 1.5, problem.lines))
    return Data(premium, losses.astype(np.float32) if problem.storage == "mapped" else losses)


def _priced_for_a_mix(problem: Problem, losses: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """5% above each line's part of the Wang price at these scales, so that a multiple of them is the best mix."""
    steps = np.diff(special.ndtr(special.ndtri(np.linspace(0, 1, len(losses) + 1)) + problem.wang))
    return 1.05 * steps @ losses[np.argsort(-(losses @ scale))]


def or_library(path: Path) -> Data:
    """Beasley's assets as lines, each with a premium of 1 and a loss of 1 less its return."""
    numbers = np.array(path.read_text().split(), dtype=float)
    count = int(numbers[0])
    mean, sd = numbers[1 : 1 + 2 * count].reshape(count, 2).T
    first, second, value = numbers[1 + 2 * count :].reshape(-1, 3).T
    rows, columns, correlation = first.astype(int) - 1, second.astype(int) - 1, np.eye(count)
    correlation[rows, columns] = correlation[columns, rows] = value
    return Data(np.ones(count), correlation * np.outer(sd, sd), 1 - mean)


def save(data: Data, folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    for name, values in vars(data).items():
        if sp.issparse(values):
            sp.save_npz(folder / f"{name}.npz", values, compressed=False)
        elif values is not None:
            np.save(folder / f"{name}.npy", values)


def load(problem: Problem, folder: Path) -> Data:
    premium, path = np.load(folder / "premium.npy"), folder / "losses.npy"
    match problem.storage:
        case "moments":
            return Data(premium, np.load(path), np.load(folder / "expected_loss.npy"))
        case "sparse":
            return Data(premium, sp.load_npz(path.with_suffix(".npz")))
        case "mapped":
            return Data(premium, np.load(path, mmap_mode="r"))
        case "dask":
            # Left as a path, for the workers to read.
            return Data(premium, path)
    return Data(premium, np.load(path))
