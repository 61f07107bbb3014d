"""From a near answer the solver takes a short way, which may cost work but never change an answer."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import linemix as lm
from allocation.scenarios.matrices.dense import DenseMatrix
from benchmarks.books import book as synthetic
from optimiser.solver.dense import DenseProblem, Step
from optimiser.solver.highs import HighsModel
from optimiser.solver.warm_tail import WarmTailBound
from tests.textbook import Case, random_case, random_limits

RISK = "tvar 0.9"


def limits_of(premium, cap=None):
    held = [lm.Limit("premium", min=premium.sum(), max=premium.sum()), lm.Limit("change", min=-0.75, max=1)]
    return held if cap is None else [*held, lm.Limit("risk", max=cap)]


def counting(monkeypatch, owner, name):
    calls, method = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given: calls.append(1) or method(*given))
    return calls


def tvar_by_sorting(losses, premium, scales, count):
    return np.sort((losses - premium) @ scales)[-count:].mean()


@pytest.mark.parametrize("answers", ["true", "none", "at random", "with false duals"])
@pytest.mark.parametrize("risk", [RISK, "xtvar 0.9"])
def test_whatever_the_dense_solver_says_the_optimum_is_the_textbook_s(monkeypatch, answers, risk):
    premium, losses = synthetic(2500, 8, 1)
    case, rng, linear = Case(losses, premium), np.random.default_rng(0), DenseProblem.linear
    book = case.book()
    today = lm.check(book, risk=risk).risk
    start = lm.optimise(book, risk=risk, limits=limits_of(premium, today))

    def answer(problem, money):
        step = linear(problem, money)
        if answers == "at random":
            return Step(0.01 * rng.normal(size=len(step.point)), step.duals)
        if answers == "with false duals":
            return Step(step.point, step.duals * rng.uniform(0, 3, len(step.duals)))
        return step if answers == "true" else None

    monkeypatch.setattr(DenseProblem, "linear", answer)
    by_simplex, limits = counting(monkeypatch, HighsModel, "solve"), limits_of(premium, 0.93 * today)
    best = lm.optimise(book, risk=risk, limits=limits, start=start)
    assert bool(by_simplex) == (answers != "true")
    assert best.profit == pytest.approx(case.best(risk, limits, 1, 0), rel=1e-6)


def test_prices_and_contributions_are_those_of_a_solve_from_nothing():
    premium, losses = synthetic(6000, 12, 2)
    book = lm.Book.from_scenarios(losses, premium=premium)
    start = lm.optimise(book, risk=RISK, limits=limits_of(premium, "90% of current"))
    asked = {"risk": RISK, "limits": limits_of(premium, "85% of current")}
    warm, cold = lm.optimise(book, **asked, start=start), lm.optimise(book, **asked)
    assert warm.limits["shadow_price"].tolist() == pytest.approx(cold.limits["shadow_price"].tolist(), rel=1e-4)
    for column in ("scale", "risk", "loss_ratio_move"):
        assert warm.lines[column].tolist() == pytest.approx(cold.lines[column].tolist(), rel=3e-3, nan_ok=True)


@given(st.integers(0, 10**6), st.sampled_from(["tvar 0.8", "xtvar 0.5"]), st.sampled_from([25, 400]))
@settings(max_examples=25, deadline=None, derandomize=True)
def test_awkward_books_from_the_optimum_of_other_limits(seed, risk, scenarios):
    rng = np.random.default_rng(seed)
    case = random_case(rng, scenarios=scenarios)
    book, held = case.book(), lm.Limit("premium", max=2 * case.premium.sum())
    start = lm.optimise(book, risk=risk, goal="max_eva", cost_of_capital=0.3, limits=[held])
    limits = [held, *random_limits(rng, case, risk)]
    if (expected := case.best(risk, limits, 1, 0)) == -np.inf:
        with pytest.raises(lm.InfeasibleError):
            lm.optimise(book, risk=risk, limits=limits, start=start)
    else:
        assert lm.optimise(book, risk=risk, limits=limits, start=start).profit == pytest.approx(expected, abs=2e-5)


@pytest.mark.parametrize("changed", ["the worst years", "mild years"])
def test_a_start_from_a_book_that_differs_in_a_few_years_is_not_believed(changed):
    premium, losses = synthetic(2500, 8, 3)
    limits = limits_of(premium, tvar_by_sorting(losses, premium, np.ones(8), 250))
    start = lm.optimise(Case(losses, premium).book(), risk=RISK, limits=limits)
    order, other = np.argsort(losses @ start.scales), losses.copy()
    if changed == "mild years":
        other[order[:5], start.scales.argmax()] += 3 * premium.max()
    else:
        other[order[-5:]] /= 2
    case = Case(other, premium)
    best = lm.optimise(case.book(), risk=RISK, limits=limits, start=start)
    assert best.profit == pytest.approx(case.best(RISK, limits, 1, 0), rel=1e-6)
    assert best.risk == pytest.approx(tvar_by_sorting(other, premium, best.scales, 250))


def test_a_start_lends_neither_its_limits_nor_its_settings():
    premium, losses = synthetic(500, 4, 0)
    book = lm.Book.from_scenarios(losses, premium=premium)
    start = lm.optimise(book, risk=RISK, limits=[lm.Limit("change", max=1)], cost_of_capital=0.1)
    best = lm.optimise(book, risk=RISK, limits=[lm.Limit("change", max=0.5)], cost_of_capital=0.2, start=start)
    assert (best.scales.tolist(), best.rate, start.rate) == ([1.5] * 4, 0.2, 0.1)


def long_book():
    premium, losses = synthetic(20_000, 16, 5)
    return premium, losses, lm.Book.from_scenarios(losses, premium=premium)


@pytest.mark.parametrize("doubtful", [1, 10**6], ids=["as usual", "with no pass on the way"])
def test_a_frontier_s_points_are_checked_together(monkeypatch, doubtful):
    monkeypatch.setattr("optimiser.solver.warm_tail._DOUBTFUL", doubtful)
    premium, losses, book = long_book()
    if doubtful > 1:
        # Years that are mild at today's mix and at both ends, and bad in the middle.
        three = lm.frontier(book, risk="tvar 99%", limits=limits_of(premium), points=3).table()
        scales = three.iloc[:, 3:].to_numpy()
        known = np.vstack([np.ones(16), scales[[0, 2]]])
        hidden = scales[1] - scales[1] @ np.linalg.pinv(known) @ known
        losses[:3] = losses.mean(axis=0) + 2000 * hidden / (hidden @ hidden)
        book = lm.Book.from_scenarios(losses, premium=premium)
    passes, again = counting(monkeypatch, DenseMatrix, "totals"), counting(monkeypatch, WarmTailBound, "expect")
    curve = lm.frontier(book, risk="tvar 99%", limits=limits_of(premium), points=20)
    # Each end expects its own answer as it breaks a tie.
    assert len(again) > 2 if doubtful > 1 else len(passes) <= 10
    monkeypatch.setattr(WarmTailBound, "propose", lambda *_: None)
    levels = np.linspace(curve.points[0].risk, curve.points[-1].risk, 20)
    for point, level in zip(curve.points, levels, strict=True):
        assert point.risk == pytest.approx(tvar_by_sorting(losses, premium, point.scales, 200), rel=1e-12)
        assert point.risk == pytest.approx(level, rel=1e-6)
    for point in curve.points[1:-1:4]:
        alone = lm.optimise(book, risk="tvar 99%", limits=limits_of(premium, point.risk))
        assert point.profit == pytest.approx(alone.profit, rel=1e-6)


def test_a_frontier_keeps_no_copy_of_the_scenarios_with_each_point():
    premium, losses, book = long_book()
    curve = lm.frontier(book, risk="tvar 99%", limits=limits_of(premium), points=40)
    assert len(pickle.dumps(curve)) < 1.5 * losses.nbytes
