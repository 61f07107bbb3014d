"""Time limits, on a clock that the test winds, and Ctrl-C."""

import itertools
import os
import signal
import threading
import time

import numpy as np
import pytest
import scipy.sparse as sp

import linemix as lm
from benchmarks.books import book as synthetic
from optimiser.solver.form import CostAndBounds, Linear
from optimiser.solver.highs import HighsModel

PREMIUM, LOSSES = synthetic(5000, 20)
LIMITS = [lm.Limit("premium", min="current", max="current"), lm.Limit("change", min=-0.75, max=1)]


def stopped_after(monkeypatch, looks, solve, **asked):
    """Each look at the clock takes an hour."""
    with monkeypatch.context() as patch:
        clock = itertools.count(step=3600)
        patch.setattr(time, "monotonic", lambda: next(clock))
        return solve(lm.Book.from_scenarios(LOSSES, premium=PREMIUM), time_limit=3600 * looks, **asked)


@pytest.mark.parametrize("risk", ["tvar 90%", "semisd"])
@pytest.mark.parametrize(
    ("goal", "cap"), [("max_profit", "current"), ("max_profit", "80% of current"), ("min_risk", "current")]
)
def test_the_best_mix_so_far_is_feasible_and_its_gap_is_true(monkeypatch, risk, goal, cap):
    asked = {"risk": risk, "goal": goal, "limits": [*LIMITS, lm.Limit("risk", max=cap)]}
    best = lm.optimise(lm.Book.from_scenarios(LOSSES, premium=PREMIUM), **asked)
    statuses = []
    for looks in (2, 4, 7, 10, 16, 10_000):
        try:
            early = stopped_after(monkeypatch, looks, lm.optimise, **asked)
        except lm.SolverError as error:
            assert cap != "current"
            assert "within the time limit" in str(error)
            continue
        statuses.append(early.status)
        assert early.risk <= early.limits["max"]["risk"] + 1e-6 * abs(early.risk)
        assert early.premium == pytest.approx(PREMIUM.sum())
        short = (
            (best.profit - early.profit) / early.profit
            if goal == "max_profit"
            else (early.risk - best.risk) / abs(early.risk)
        )
        assert -1e-6 <= short <= early.gap + 1e-6
    assert statuses[0] == "time_limit"
    assert statuses[-1] == "optimal"


def test_time_that_runs_out_on_a_conflict_still_names_limits_that_conflict(monkeypatch):
    limits = [*LIMITS, lm.Limit("premium", min="150% of current", name="Growth")]
    with pytest.raises(lm.InfeasibleError, match="Time ran out") as caught:
        stopped_after(monkeypatch, 3, lm.optimise, risk="tvar 90%", limits=limits)
    assert {"premium", "Growth"} <= set(caught.value.conflict)


@pytest.mark.parametrize("looks", [26, 33, 40])
def test_a_frontier_cut_short_says_so(monkeypatch, looks):
    curve = stopped_after(monkeypatch, looks, lm.frontier, risk="tvar 90%", limits=LIMITS)
    assert curve.status == "time_limit"
    assert 2 <= len(curve.points) < 25
    assert any("Time ran out" in warning for warning in curve.warnings)


@pytest.mark.skipif(os.name == "nt", reason="a process cannot send itself Ctrl-C on Windows")
def test_ctrl_c_reaches_a_long_run_inside_highs(request):
    # A background job starts with Ctrl-C ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    # A market-split problem, which branching cannot finish in hours.
    cells = np.random.default_rng(0).integers(1, 100, (7, 60)).astype(float)
    half = np.floor(cells.sum(axis=1) / 2)
    model, started = HighsModel(Linear.of(sp.csr_array(cells), half, half)), threading.Event()
    model._highs.cbMipInterrupt.subscribe(lambda _: started.set())
    threading.Thread(target=lambda: started.wait(60) and os.kill(os.getpid(), signal.SIGINT), daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        model.solve_integer(CostAndBounds(np.zeros(60), np.zeros(60), np.ones(60)), np.ones(60, dtype=bool), 30)
    assert model._highs.getModelStatus().name != "kTimeLimit"
