"""Plans on which a solver's own word is wrong, and solvers that are made to lie."""

from dataclasses import replace

import cvxpy as cp
import highspy
import numpy as np
import pytest
import scipy.sparse as sp

import linemix as lm
from optimiser.formulation import own
from optimiser.solver import tree
from optimiser.solver.conic import ConicModel
from optimiser.solver.form import Linear
from optimiser.solver.highs import HighsModel
from tests.textbook import random_case
from tests.treaties import random_book

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
HALVED = lm.Limit("change", min=-0.5, max=0.5)
APPETITE = lm.Limit("risk", max="current")


def two_years(unit, **terms):
    return lm.Book.from_scenarios(np.array([[70, 60], [110, 40]]) * unit, premium=np.array([100, 60]) * unit, **terms)


def three_lines():
    losses = np.random.default_rng(3).gamma([30, 6, 2], [2, 6, 5], (500, 3))
    return lm.Book.from_scenarios(losses, premium={"M": 100, "P": 60, "X": 20}, expense_ratio=0.3)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e3, 1e6, 1e9])
def test_a_constraint_in_money_is_met_and_used_in_full(unit):
    premium = np.array([100, 60]) * unit
    best = lm.optimise(
        two_years(unit),
        risk="sd",
        limits=[HALVED],
        constraints=lambda scale: [cp.sum_squares(cp.multiply(premium, scale)) <= premium @ premium],
    )
    # Both lines earn 10, so the smaller grows to its cap of 90, and the other takes what is left of 13,600.
    assert best.scale.tolist() == pytest.approx([np.sqrt(13_600 - 90**2) / 100, 1.5], rel=1e-7)


@pytest.mark.parametrize("token", [1e3, 1])
def test_a_line_entered_at_a_token_premium_grows_to_its_best_size(token):
    ratios = np.array([[0.6, 0.95, 0.85], [0.7, 1.3, 0.9], [1.1, 0.8, 1.1], [0.9, 0.7, 0.9]])
    premium = np.array([token, 5e8, 2e4])
    best = lm.optimise(
        lm.Book.from_scenarios(ratios * premium, premium=premium),
        risk="sd",
        limits=[lm.Limit("risk", max=1e8), lm.Limit("premium", of="Line 3", max=0)],
    )
    # With two lines inside their bounds, this is Markowitz's closed form.
    margins, covariance = 1 - ratios[:, :2].mean(axis=0), np.cov(ratios[:, :2].T, bias=True)
    assert best.profit == pytest.approx(1e8 * np.sqrt(margins @ np.linalg.solve(covariance, margins)), rel=1e-7)


@pytest.mark.parametrize("others", [[], [lm.Limit("premium", max="current")], [lm.Limit("change", max=0.25)]])
def test_a_share_limit_is_priced_under_max_return(others):
    book = lm.Book.from_scenarios([[70, 40], [110, 60], [90, 44]], premium={"A": 95, "B": 60})
    limits = [lm.Limit("share", of="A", min=0.5, name="A"), *others]
    best = lm.optimise(book, risk="xtvar 50%", goal="max_return", limits=limits)

    def earned(share):
        # The worst half is the second year and half of the third.
        return (share * 5 / 95 + (1 - share) * 12 / 60) / (share * 40 / 3 / 95 + (1 - share) * 20 / 3 / 60)

    assert best.limits.shadow_price["A"] == pytest.approx((earned(0.5 - 1e-6) - earned(0.5)) / 1e-6, rel=1e-4)


def test_a_best_return_on_next_to_nothing_is_warned_of():
    book = lm.Book.from_scenarios([[7e8, 0.1], [11e8, 0.3]], premium=[1e9, 1])
    best = lm.optimise(book, risk="sd", goal="max_return", limits=[lm.Limit("change", min=-1, max=0.5)])
    assert best.profit / best.risk == pytest.approx(8)
    assert any("thousandth of today's premium" in warning for warning in best.warnings)


@pytest.mark.parametrize(
    "constraints",
    [
        lambda scale: [cp.multiply(np.ones((2, 3)), scale) <= 0.9],
        lambda scale: [cp.concatenate([scale, scale]) <= 0.9],
        lambda scale: [1e-13 * scale <= 0.9e-13],
        lambda scale: [1e25 * scale <= 0.9e25, scale <= np.inf],
        lambda scale: [cp.exp(scale) <= np.exp(0.9)],
        lambda scale: [cp.power(scale, 2.7, approx=False) <= 0.9**2.7],
        lambda scale: [cp.lambda_max(1e9 * cp.diag(scale)) <= 0.9e9],
    ],
)
@pytest.mark.filterwarnings("ignore:The problem includes expressions")
def test_every_way_of_writing_a_constraint_gives_the_same_answer(constraints):
    best = lm.optimise(three_lines(), risk="tvar 99%", limits=[HALVED], constraints=constraints)
    assert best.scale.tolist() == pytest.approx([0.9] * 3, rel=1e-6)


@pytest.mark.parametrize("constraints", [lambda scale: [scale >= np.inf], lambda scale: [scale <= cp.Parameter()]])
def test_a_constraint_with_no_figure_is_refused(constraints):
    with pytest.raises(lm.InputError, match="own constraints"):
        lm.optimise(three_lines(), risk="tvar 99%", limits=[HALVED], constraints=constraints)


def test_a_limit_too_far_to_bind_changes_nothing():
    few = [APPETITE, lm.Limit("lines", max=2)]
    near, far = (
        lm.optimise(three_lines(), risk="tvar 99%", limits=[*few, lm.Limit("change", max=most)]) for most in (4, 1e15)
    )
    assert far.scale.tolist() == pytest.approx(near.scale.tolist())


@pytest.mark.parametrize("risk", ["xtvar 90%", "sd", "semisd"])
@pytest.mark.parametrize("times", [1e-6, 1e5, 1e8])
def test_the_answer_grows_in_step_with_the_only_limit(risk, times):
    usual = lm.optimise(three_lines(), risk=risk, limits=[APPETITE])
    moved = lm.optimise(three_lines(), risk=risk, limits=[lm.Limit("risk", max=times * usual.current.risk)])
    assert moved.profit == pytest.approx(times * usual.profit, rel=1e-6)


def test_a_limit_that_asks_for_too_much_is_refused():
    with pytest.raises(lm.InputError, match="billion times"):
        lm.optimise(three_lines(), risk="tvar 99%", limits=[lm.Limit("premium", min=1e30)])


def test_a_line_with_no_risk_is_not_held_back_by_rounding_error():
    book = lm.Book.from_scenarios([[0.1, 3], [0.1, 9], [0.1, 4]], premium={"Fee": 0.7, "B": 8})
    for measure in ("sd", "xtvar 50%"):
        limits = [HALVED, lm.Limit("risk", of="Fee", measure=measure, max="current")]
        assert lm.optimise(book, risk="sd", limits=limits).scale["Fee"] == pytest.approx(1.5)


@pytest.mark.parametrize(("model", "risk"), [(HighsModel, "tvar 90%"), (ConicModel, "sd")])
def test_a_solver_that_stops_short_is_not_believed(monkeypatch, model, risk):
    honest = model.solve

    def lazy(self, *arguments):
        """It keeps the first line at its lower bound, and calls that the best."""
        *linear, task, seconds = arguments
        return honest(self, *linear, replace(task, upper=np.append(task.lower[0], task.upper[1:])), seconds)

    monkeypatch.setattr(model, "solve", lazy)
    with pytest.raises(lm.SolverError, match="could be proven only"):
        lm.optimise(three_lines(), risk=risk, limits=[HALVED, APPETITE])


def test_an_answer_that_breaks_an_own_constraint_is_not_given(monkeypatch):
    honest, calls = own.stated, []

    def lost_on_the_way_to_the_solver(constraints, scale):
        calls.append(scale)
        return honest(constraints, scale) if len(calls) > 1 else []

    monkeypatch.setattr(own, "stated", lost_on_the_way_to_the_solver)
    with pytest.raises(lm.SolverError, match=r"your own constraints\[1\]"):
        lm.optimise(three_lines(), risk="sd", limits=[HALVED], constraints=lambda w: [w[0] <= 2, 1e-9 * w[1] <= 1e-9])


def test_a_row_that_highs_refuses_is_an_error():
    assert highspy.Highs().getOptionValue("large_matrix_value")[1] < 1e16
    with pytest.raises(lm.SolverError, match="HiGHS refused"):
        HighsModel(Linear.of(sp.csr_array([[1e16, 1.0]]), np.array([-np.inf]), np.ones(1)))


@pytest.mark.parametrize("risk", ["tvar 0.9", "sd", "solvency2"])
@pytest.mark.parametrize("seed", range(3))
def test_suggestions_from_whole_number_solvers_are_quiet_and_change_no_answer(monkeypatch, capfd, risk, seed):
    pytest.importorskip("pyscipopt")
    case = random_case(np.random.default_rng(seed), lines=5, scenarios=25)
    case = replace(case, fixed=[], premium=case.premium + 3, price_slope=0.1 * (seed == 0), segmented=True)
    limits = [lm.Limit("change", max=1), lm.Limit("risk", max=abs(case.measured(risk, np.ones(5))))]
    limits.append(lm.Limit("lines", max=2))
    monkeypatch.setattr(tree, "_FIRST_ADVICE", 0)
    best = lm.optimise(
        case.book(1e6), risk=risk, limits=[limits[0], replace(limits[1], max=limits[1].max * 1e6), limits[2]]
    )
    assert best.profit / 1e6 == pytest.approx(case.best(risk, limits, 1, 0), rel=1e-6)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("seed", [1, 4, 7, 11])
def test_a_checked_answer_leaves_the_rows_fit_to_solve_again(seed):
    """Each step towards the best return solves the same scenario rows, here under a price slope's cone."""
    book = random_book(np.random.default_rng(seed), years=300)
    best = lm.optimise(book, risk="xtvar 90%", goal="max_return", limits=[lm.Limit("change", min=-0.3, max=0.3)])
    terms, chances, scale = book.terms, book.losses.probabilities(), cp.Variable(4)
    losses = book.losses.columns(np.arange(4)) * terms.loss_discount
    kept, mean, threshold = terms.premium * (1 - terms.expense_ratio), chances @ losses, cp.Variable()
    profit = (kept * (1 + terms.price_slope) - mean) @ scale - (kept * terms.price_slope) @ cp.square(scale)
    risk = threshold + chances @ cp.pos((losses - mean) @ scale - threshold) / 0.1
    # No mix earns more than the best return exactly when none has anything left after paying it.
    left = cp.Problem(cp.Maximize(profit - best.profit / best.risk * risk), [scale >= 0.7, scale <= 1.3]).solve(
        cp.CLARABEL
    )
    assert left == pytest.approx(0, abs=1e-6 * best.profit)
