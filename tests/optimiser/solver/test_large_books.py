"""The solver's paths for big books, made to run on books that the textbook model can still check."""

import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp

import linemix as lm
from benchmarks.books import book as synthetic
from optimiser.solver import highs
from tests.textbook import Case

HELD = lm.Limit("premium", min="current", max="current")


def rare_losses(chance, seed):
    rng = np.random.default_rng(seed)
    losses = rng.pareto(2.5, (4000, 25)) * (rng.random((4000, 25)) < chance)
    case = Case(losses, losses.mean(axis=0) * rng.uniform(1.1, 1.6, 25) + 1e-4)
    total = case.premium.sum()
    return case, [lm.Limit("premium", min=total, max=total), lm.Limit("change", max=2)]


@pytest.mark.parametrize("interior_point", [False, True])
@pytest.mark.parametrize("chance", [0.001, 0.03], ids=["the tail ends among loss-free years", "it does not"])
def test_sparse_books(monkeypatch, chance, interior_point):
    if interior_point:
        monkeypatch.setattr(highs, "_MANY_ROWS", 20)
    case, limits = rare_losses(chance, 1)
    book = lm.Book.from_scenarios(sp.csr_array(case.losses), premium=case.premium)
    best = lm.optimise(book, risk="tvar 0.95", goal="min_risk", limits=limits)
    assert best.risk == pytest.approx(-case.best("tvar 0.95", limits, 0, 1), rel=1e-6)


def test_rare_scenarios_with_tiny_weights():
    """Importance sampling: the tail holds a third of the rows."""
    rng = np.random.default_rng(2)
    premium, losses = synthetic(3000, 12, seed=2)
    case = Case(
        losses, premium, np.exp(-8 * np.argsort(np.argsort(losses.sum(axis=1))) / 3000) * rng.uniform(1, 2, 3000)
    )
    limits = [lm.Limit("premium", min=premium.sum(), max=premium.sum())]
    best = lm.optimise(case.book(), risk="tvar 0.995", goal="min_risk", limits=limits)
    assert best.risk == pytest.approx(-case.best("tvar 0.995", limits, 0, 1), rel=1e-6)


@pytest.mark.parametrize("risk", ["wang 0.5", "semisd", "tvar 99%"])
def test_the_solver_needs_far_less_memory_than_the_matrix(risk):
    premium, losses = synthetic(40_000, 60)
    book = lm.Book.from_scenarios(losses, premium=premium)
    limits = [HELD, lm.Limit("change", min=-0.5, max=0.5)]
    lm.optimise(lm.Book.from_scenarios(losses[:100], premium=premium), risk=risk, goal="min_risk", limits=limits)
    tracemalloc.start()
    try:
        lm.optimise(book, risk=risk, goal="min_risk", limits=limits)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < losses.nbytes / 2
