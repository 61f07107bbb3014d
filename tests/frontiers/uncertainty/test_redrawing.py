import numpy as np
import pytest

import linemix as lm
from frontiers.uncertainty import redrawing
from frontiers.uncertainty.redrawing import Bootstrap
from optimiser.problem.problem import Problem

CELLS = np.random.default_rng(0).lognormal(size=(400, 3))


@pytest.fixture
def large(monkeypatch):
    """A book that is taken to be large, so that its resamples are drawn in runs."""
    monkeypatch.setattr(redrawing, "_LARGE", 0)
    return lm.Book.from_scenarios(CELLS, premium=2, expense_ratio=0.1)


def test_resamples_drawn_in_runs_are_those_of_one_stream_in_any_order(large):
    books, rng = Bootstrap.scenarios(large).resamples(np.random.default_rng(7), 53), np.random.default_rng(7)
    by_hand = [CELLS[rng.integers(400, size=400)].mean(axis=0) for _ in range(53)]
    assert books.together == 5
    for number in [*range(53), 52, 3, 17, 3]:
        assert books(number).losses.mean == pytest.approx(by_hand[number], rel=1e-13)


def test_runs_change_no_standard_error_or_band(large, monkeypatch):
    limits = [lm.Limit("premium", max="current"), lm.Limit("risk", max="90% of current")]
    best = lm.optimise(large, risk="tvar 90%", limits=limits)
    in_runs = lm.assess(best, folds=0, resamples=40)
    monkeypatch.setattr(redrawing, "_LARGE", np.inf)
    singly = lm.assess(best, folds=0, resamples=40)
    assert (in_runs.risk_se, in_runs.profit_se) == pytest.approx((singly.risk_se, singly.profit_se), rel=1e-10)
    ends = [each.bands.lines[["low", "high"]].to_numpy() for each in (in_runs, singly)]
    assert ends[0] == pytest.approx(ends[1], abs=1e-8)


def test_a_resample_has_its_own_limits_on_losses_and_shares_those_on_the_mix(large):
    limits = [lm.Limit("change", max=0.2), lm.Limit("risk", max="90% of current"), lm.Limit("profit", min="current")]
    problem, drawn = Problem.of(large, risk="tvar 90%", limits=limits), large.resampled(np.random.default_rng(1))
    shared, alone = problem.redrawn(drawn), Problem.of(drawn, risk="tvar 90%", limits=limits)
    levels = [[(bound.name, bound.min, bound.max) for bound in each.bounds] for each in (shared, alone, problem)]
    assert levels[0] == levels[1] != levels[2]
    assert shared.bounds[0] is problem.bounds[0]
