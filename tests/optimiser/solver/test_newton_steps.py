"""Newton's method on a tail only says where to cut, so it may cost work but never change an answer."""

import numpy as np
import pytest
import scipy.sparse as sp

import linemix as lm
from benchmarks.books import book as synthetic
from optimiser.solver import quadratic
from optimiser.solver.dense import DenseProblem
from optimiser.solver.entries import Entries
from optimiser.solver.form import Hinges
from optimiser.solver.highs import HighsModel
from optimiser.solver.tail import TailBound
from optimiser.solver.warm_tail import WarmTailBound
from tests.textbook import Case

RISK = "tvar 0.9"


def case_and_limits(seed):
    premium, losses = synthetic(2500, 8, seed)
    case = Case(losses, premium)
    return case, [lm.Limit("premium", min=case.premium.sum(), max=case.premium.sum())]


@pytest.fixture
def closings(monkeypatch):
    """Whether each use of Newton's method in the general solver closed in. The short way is shut off."""
    monkeypatch.setattr(WarmTailBound, "propose", lambda *_: None)
    found, close_in = [], TailBound._close_in
    monkeypatch.setattr(TailBound, "_close_in", lambda *a, **k: found.append(close_in(*a, **k)) or found[-1])
    return found


@pytest.mark.parametrize("steps", ["as usual", "by interior point", "at random"])
@pytest.mark.parametrize("seed", range(2))
def test_cold_and_from_a_start_it_finds_the_textbook_optimum(monkeypatch, closings, seed, steps):
    rng = np.random.default_rng(seed)

    def wild(problem, *_):
        return quadratic.Step(rng.normal(size=len(problem.cost)), np.full(len(problem.slack), 0.1))

    if steps != "as usual":
        monkeypatch.setattr(DenseProblem, "curved_by", wild if steps == "at random" else lambda *_: None)
    case, held = case_and_limits(seed)
    book, start = case.book(), None
    today = lm.check(book, risk=RISK).risk
    for part in (1.0, 0.9):
        limits = [*held, lm.Limit("risk", max=part * today)]
        start = lm.optimise(book, risk=RISK, limits=limits, start=start)
        assert start.profit == pytest.approx(case.best(RISK, limits, 1, 0), rel=1e-6)
    assert closings == [True, True] or steps == "at random"


def test_a_small_line_that_would_rather_be_large_is_not_held_back(monkeypatch):
    """If it were, the steps would end far from the optimum, and most scenarios would need a row of their own."""
    rows, solve = [], HighsModel.solve
    monkeypatch.setattr(HighsModel, "solve", lambda self, *a: rows.append(self._highs.getNumRow()) or solve(self, *a))
    rng = np.random.default_rng(0)
    losses = rng.lognormal(0, 0.5, (30_000, 6)) * 10.0 ** np.arange(-3, 3)
    book = lm.Book.from_scenarios(losses, premium=1.2 * losses.mean(axis=0))
    best = lm.optimise(book, risk=RISK, goal="min_risk", limits=[lm.Limit("premium", min="current", max="current")])
    # The lines are alike but for their sizes, so each takes about a sixth.
    assert best.lines["premium"].to_numpy() / best.premium == pytest.approx(np.full(6, 1 / 6), abs=0.02)
    assert max(rows) < 300


@pytest.mark.parametrize("solver", ["by_active_set", "by_interior_point"])
def test_a_step_and_its_duals_by_hand(solver):
    # The least of (a^2 + 4 b^2) / 2 - 4 a - 4 b with a + b = 2 is at a = 1.6. With a <= 1 it is at (1, 1), where the
    # slope in b is 0, so that the equality is free and the limit's dual is 3.
    matrix, equal, endless = np.array([[1.0, 0], [1, 1]]), np.array([False, True]), np.full(2, np.inf)
    problem = DenseProblem(np.full(2, -4.0), -endless, endless, matrix, np.array([1.0, 2]), equal)
    if solver == "by_active_set":
        step = problem.curved_by(np.diag([1.0, 4]), np.array([0.5, 3]))
    else:
        step = quadratic.by_interior_point(problem, np.diag([1.0, 4]), [], [])
    assert (step.point, step.duals) == (pytest.approx([1, 1], abs=1e-4), pytest.approx([3, 0], abs=1e-3))


@pytest.mark.parametrize("form", [np.array, sp.csr_array])
def test_a_hinge_s_row_by_hand(form):
    hinges = Hinges(form([[2.0, 0], [0, 0], [3, 4]]), np.array([1.0, 1, -1]), 3, np.ones(3), 4)
    assert hinges.entries(5).matrix(8).toarray().tolist() == [
        [2, 0, 0, -1, 0, -1, 0, 0],
        [0, 0, 0, -1, 0, 0, -1, 0],
        [-3, -4, 0, 1, 0, 0, 0, -1],
    ]


def test_sorting_a_matrix_does_not_scramble_the_entries_that_it_was_made_of():
    entries = Entries(np.array([5.0, 7.0]), np.array([1, 0]), np.array([2]))
    entries.matrix(2).sort_indices()
    assert entries.matrix(2).toarray().tolist() == [[7, 5]]
