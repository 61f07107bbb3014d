"""A frontier that workers trace in stretches is the one traced here in one sweep."""

import pickle

import numpy as np
import pytest

import linemix as lm
from allocation.core.parallel import working_on

LIMITS = [lm.Limit("premium", min="current", max="current"), lm.Limit("change", min=-0.6, max=0.8)]


class Elsewhere:
    """Workers that get a copy of the task, send back copies of its answers, and lose some."""

    def __init__(self, lost=(), backwards=False):
        self.lost, self.backwards, self.found = lost, backwards, {}

    def share(self, stage, task, count, each):
        numbers = [number for number in range(count) if number not in self.lost][:: -1 if self.backwards else 1]
        copy = pickle.loads(pickle.dumps(task))
        self.found = {number: pickle.loads(pickle.dumps(copy(number))) for number in numbers}
        return self.found


@pytest.fixture(scope="module")
def book():
    rng = np.random.default_rng(3)
    losses = rng.lognormal(0, rng.uniform(0.1, 0.7, 6), (2000, 6))
    return lm.Book.from_scenarios(losses, premium=losses.mean(axis=0) * rng.uniform(1.02, 1.3, 6))


def traced(book, workers, risk="tvar 95%", **more):
    with working_on(workers):
        return lm.frontier(book, risk=risk, limits=LIMITS, points=12, **more)


@pytest.mark.parametrize("risk", ["tvar 95%", "sd", "wang 0.5"])
@pytest.mark.parametrize("lost", [(), (1,)])
def test_the_points_are_those_of_one_sweep(book, risk, lost):
    workers = Elsewhere(lost)
    here, there = traced(book, None, risk), traced(book, workers, risk)
    assert sum(map(len, workers.found.values())) == 10 - 4 * len(lost)
    assert there.status == "optimal" and there.gap <= 1e-6
    totals = [curve.table()[["risk", "profit"]].to_numpy() for curve in (here, there)]
    assert totals[1] == pytest.approx(totals[0], abs=2e-6)


def test_a_point_keeps_the_solver_s_split_of_its_risk(book):
    here, there = traced(book, None), traced(book, Elsewhere())
    for ours, theirs in zip(here.points, there.points, strict=True):
        assert theirs.lines["risk"].to_numpy() == pytest.approx(ours.lines["risk"].to_numpy(), abs=1e-7)
        assert theirs.verdicts == ours.verdicts


def test_no_figure_depends_on_the_order_of_the_stretches(book):
    assert traced(book, Elsewhere()).to_dict() == traced(book, Elsewhere(backwards=True)).to_dict()


def test_a_local_search_stays_in_one_piece(book):
    workers = Elsewhere()
    layer = lm.Cover("Stop loss", "aggregate_xl", attachment=8, limit=4, price=0.2)
    assert traced(book, workers, covers=[layer]).status == "local"
    assert not workers.found
