import pickle

import numpy as np
import pytest

import linemix as lm
from allocation.scenarios.matrices.dense import DenseMatrix
from benchmarks import books

PREMIUM, LOSSES = books.book(3_000, 32, 4)


def book():
    return lm.Book.from_scenarios(LOSSES, premium=PREMIUM)


def best(book, cap=0.8, risk="tvar 95%", **more):
    limits = [
        lm.Limit("premium", min="current", max="current"),
        lm.Limit("change", min=-0.75, max=1),
        lm.Limit("risk", max=f"{cap:.0%} of current"),
    ]
    return lm.optimise(book, risk=risk, limits=limits, **more)


@pytest.mark.parametrize("risk", ["tvar 95%", "xtvar 99%", "sd", "semisd"])
def test_a_start_changes_no_answer(risk):
    base = book()
    earlier = best(base, risk=risk)
    stressed = lm.Stress("worse", loss_ratio=0.05, of=base.lines.index[3]).applied_to(base)
    for changed, cap in [(base, 0.81), (base, 3.0), (stressed, 0.8), (base.resampled(np.random.default_rng(0)), 0.8)]:
        warm, cold = best(changed, cap, risk, start=earlier), best(changed, cap, risk)
        assert warm.status == "optimal"
        assert warm.profit == pytest.approx(cold.profit, rel=1e-6)


def test_the_figures_depend_only_on_the_problem_and_the_start():
    base = book()
    earlier = best(base)
    first = best(base, 0.82, start=earlier)
    best(base, 0.9, start=earlier)
    _ = earlier.limits
    for again in (best(base, 0.82, start=earlier), best(book(), 0.82, start=pickle.loads(pickle.dumps(earlier)))):
        assert np.array_equal(again.scales, first.scales)
        assert again.risk == first.risk


def test_solving_again_reads_the_matrix_once(monkeypatch):
    base, passes, totals = book(), [], DenseMatrix.totals
    earlier = best(base)
    monkeypatch.setattr(DenseMatrix, "totals", lambda self, amounts: passes.append(1) or totals(self, amounts))
    best(base, 0.81, start=earlier)
    assert len(passes) == 1


def test_a_start_must_be_a_mix_of_the_same_lines():
    other = lm.check(lm.Book.from_scenarios(LOSSES[:, :3], premium=PREMIUM[:3]), risk="sd")
    with pytest.raises(lm.InputError, match="other lines"):
        best(book(), start=other)
    with pytest.raises(lm.InputError, match="earlier result of optimise"):
        best(book(), start=[1, 1])
