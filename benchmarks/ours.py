"""linemix's way to each problem, through the public API, from the raw arrays to a certified answer."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

import linemix as lm
from allocation.scenarios.matrices.dense import DenseMatrix
from benchmarks.problems import Data, Problem

_DASK_ROWS = 125_000


def prepared(problem: Problem, data: Data) -> Callable[[], tuple[np.ndarray, float | None]]:
    """The work to time. Where the problem is solved again, its book and the earlier optimum are made first."""
    if problem.again is None:
        return lambda: solve(problem, data)
    book, risk = _book(problem, data), _risk(problem)
    earlier_book, earlier = (
        book,
        replace(problem, risk_cap=problem.risk_cap + 0.02) if problem.again == "limit" else problem,
    )
    if problem.again == "loss ratio":
        largest = book.lines.index[int(data.premium.argmax())]
        earlier_book = lm.Stress("before", of=largest, loss_ratio=-0.02).applied_to(book)
    elif problem.again == "resample":
        earlier_book = book.resampled(np.random.default_rng(0))
    start = lm.optimise(earlier_book, risk=risk, limits=_limits(earlier))
    return lambda: _answer(lm.optimise(book, risk=risk, limits=_limits(problem), start=start))


def solve(problem: Problem, data: Data) -> tuple[np.ndarray, float | None]:
    """Each line's scale (a row a point, for a frontier), and an optimum's proven gap."""
    book, risk, limits = _book(problem, data), _risk(problem), _limits(problem)
    if problem.points:
        curve = lm.frontier(book, risk=risk, limits=limits, points=problem.points)
        return np.array([point.scale for point in curve.points]), None
    best = lm.optimise(book, risk=risk, goal="max_profit" if problem.risk_cap else "min_risk", limits=limits)
    if problem.var:
        # The search is local, so only the limits are checked. benchmarks/quantiles.py tests how near the best it gets.
        return best.scale.to_numpy(), None
    return _answer(best)


def _answer(best: lm.Optimum) -> tuple[np.ndarray, float | None]:
    return best.scale.to_numpy(), best.gap if best.status == "optimal" else np.inf


def products(work: Callable[[], object]) -> int:
    """How many times some work reads the whole of a matrix in memory. The work must not be timed."""
    with (
        mock.patch.object(DenseMatrix, "totals", autospec=True, side_effect=DenseMatrix.totals) as totals,
        mock.patch.object(DenseMatrix, "weighted_sum", autospec=True, side_effect=DenseMatrix.weighted_sum) as sums,
    ):
        work()
    # A sum over some rows only is given those rows.
    return totals.call_count + sum(len(call.args) < 3 or call.args[2] is None for call in sums.call_args_list)


def _book(problem: Problem, data: Data) -> lm.Book:
    if data.expected_loss is not None:
        return lm.Book.from_moments(data.expected_loss, data.losses, premium=data.premium)
    terms = {"price_slope": problem.price_slope, "min_viable": problem.least_scale * data.premium}
    losses = _blocks(data.losses) if problem.storage == "dask" else data.losses
    return lm.Book.from_scenarios(losses, premium=data.premium, **{k: v for k, v in terms.items() if np.any(v)})


def _blocks(path: Path) -> Any:
    import dask.array as da

    def read(block_info: Any) -> np.ndarray:
        return np.array(np.load(path, mmap_mode="r")[slice(*block_info[None]["array-location"][0])])

    chunks = da.core.normalize_chunks((_DASK_ROWS, -1), np.load(path, mmap_mode="r").shape)
    return da.map_blocks(read, chunks=chunks, meta=np.empty((0, 0)))


def _risk(problem: Problem) -> str:
    if problem.storage == "moments":
        return "sd"
    if problem.var:
        return f"var {problem.level}"
    return f"tvar {problem.level}" if problem.wang is None else f"wang {problem.wang}"


def _limits(problem: Problem) -> list[lm.Limit]:
    limits = [lm.Limit("premium", min="current", max="current")]
    if np.isfinite(problem.scale[1]):
        limits.append(lm.Limit("change", min=problem.scale[0] - 1, max=problem.scale[1] - 1))
    if problem.risk_cap:
        limits.append(lm.Limit("risk", max=f"{problem.risk_cap:.1%} of current"))
    if problem.sd_cap:
        limits.append(lm.Limit("risk", measure="sd", max=f"{problem.sd_cap:.1%} of current"))
    if problem.most_lines:
        limits.append(lm.Limit("lines", max=problem.most_lines))
    return limits
