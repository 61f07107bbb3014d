"""The rows and cones that linemix states are those that cvxpy makes of the same statements."""

import subprocess
import sys

import cvxpy as cp
import numpy as np
import pytest

import linemix as lm
from optimiser.formulation.affine import Affine
from optimiser.formulation.model import lines_model
from optimiser.formulation.variables import Variables
from optimiser.problem.problem import Problem
from optimiser.solver.compiling import rows_and_cones


def variables_of(count):
    book = lm.Book.from_scenarios(np.eye(count), premium={f"L{line}": 1 for line in range(count)})
    study = Problem.of(book, risk="sd").study
    return Variables(study, lines_model([study]))


def assert_same(ours, theirs):
    (linear, cones), (their_linear, their_cones) = ours, theirs
    assert linear.matrix.toarray() == pytest.approx(their_linear.matrix.toarray(), abs=1e-14)
    assert linear.lower == pytest.approx(their_linear.lower)
    assert linear.upper == pytest.approx(their_linear.upper)
    assert cones.kinds == their_cones.kinds
    assert cones.matrix.toarray() == pytest.approx(their_cones.matrix.toarray(), abs=1e-14)
    assert cones.offset == pytest.approx(their_cones.offset)


@pytest.mark.parametrize("seed", range(3))
def test_every_kind_of_statement_matches_cvxpy(seed):
    rng = np.random.default_rng(seed)
    table, weights, level = rng.normal(size=(3, 6)), rng.normal(size=6), rng.normal(size=3)
    some, others = np.array([4, 0, 2]), np.array([1, 5, 3])
    ours = variables_of(6)
    x, y = ours.amounts, cp.Variable(6)
    ours.require_at_least(table @ (1 - x), x[some] + level)
    ours.require_equal(weights @ (weights * x - x), 2.0)
    ours.require_norm(x[:1], table @ x)
    ours.require_norms(x[some], x[others] + level, Affine.of_constant(level))
    ours.require_squares(x[some], 0.1 + 0.9 * x[others], table @ x)
    part = 0.1 + 0.9 * y[others]
    theirs = [
        table @ (1 - y) >= y[some] + level,
        weights @ (cp.multiply(weights, y) - y) == 2.0,
        cp.SOC(y[0], table @ y),
        cp.SOC(y[some], cp.vstack([y[others] + level, level]), axis=0),
        cp.SOC(y[some] + part, cp.vstack([y[some] - part, 2 * table @ y]), axis=0),
    ]
    assert_same(ours.rows_and_cones(), rows_and_cones(y, theirs))


def test_compiled_constraints_join_the_rows_unchanged():
    y, ours = cp.Variable(3), variables_of(3)
    theirs = rows_and_cones(y, [cp.sum_squares(y - 1) <= 2, cp.sum(y) == 3, cp.log(y[0]) >= -1])
    ours.require_compiled(*theirs, ours.amounts)
    assert_same(ours.rows_and_cones(), theirs)


def test_no_constraints_of_your_own_change_nothing():
    book = lm.Book.from_scenarios([[0, 0], [0, 0], [0, 28], [36, 0]], premium={"A": 10, "B": 10})
    asked = {"risk": "tvar 75%", "limits": [lm.Limit("risk", max=22)]}
    assert lm.optimise(book, **asked, constraints=lambda _: []).profit == lm.optimise(book, **asked).profit


def test_a_solve_does_not_import_cvxpy():
    code = """
import sys
import linemix as lm
book = lm.Book.from_scenarios([[0, 0], [0, 0], [0, 28], [36, 0]], premium={"A": 10, "B": 10})
lm.optimise(book, risk="sd", limits=[lm.Limit("turnover", max=0.1)]).to_dict()
assert "cvxpy" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True)
