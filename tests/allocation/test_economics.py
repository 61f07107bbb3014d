import numpy as np
import pytest

import linemix as lm
from allocation.economics import Economics
from tests.treaties import random_book

ECONOMICS = Economics(*np.array([[100, 50], [0.1, 0], [0.3, 0.2], [0.9, 1], [0, 0]]))
SCALE = np.array([1.5, 0.4])
FIXED = np.array([1.0, 0.5, 0.0, 2.0])


def test_figures_worked_out_on_paper():
    assert ECONOMICS.earned(SCALE) == pytest.approx([142.5, 20])
    assert ECONOMICS.income == pytest.approx([70, 40])
    assert ECONOMICS.with_expenses(ECONOMICS.income) == pytest.approx([100, 50])
    assert ECONOMICS.scale_at_no_price == pytest.approx([11, np.inf])
    assert ECONOMICS.combined_ratio(np.array([7.0, 5.0])) == pytest.approx([1.0, 0.9])


def test_the_slope_and_the_solvers_form_agree_with_the_premium_earned():
    rise = ECONOMICS.earned(SCALE + 1e-6) - ECONOMICS.earned(SCALE - 1e-6)
    assert ECONOMICS.marginal_premium(SCALE) == pytest.approx(rise / 2e-6)
    earned = ECONOMICS.earned(SCALE)
    stated = ECONOMICS.income * SCALE - ECONOMICS.curvature * SCALE * (SCALE - 1) - ECONOMICS.fixed_costs * (1 - SCALE)
    assert stated == pytest.approx(earned - ECONOMICS.expenses(earned))


@pytest.mark.parametrize("price_slope", [0, 0.1])
@pytest.mark.parametrize("covers", [[], [lm.Cover("Quota", "quota_share", of="A", commission=0.3, share=0.2)]])
def test_fixed_expenses_shift_profit_and_tvar_and_leave_the_best_mix_alone(covers, price_slope):
    def best(fixed):
        book = random_book(np.random.default_rng(1), years=200, price_slope=price_slope, fixed_expenses=fixed)
        shift = np.sum(fixed)
        cap = lm.check(book, risk="tvar 90%", covers=covers).risk
        limits = [lm.Limit("change", min=-0.5, max=0.5), lm.Limit("risk", max=cap)]
        found = lm.optimise(book, goal="max_profit", risk="tvar 90%", covers=covers, limits=limits)
        return [*found.scales, found.profit + shift, found.risk - shift]

    assert best(FIXED) == pytest.approx(best(0), abs=1e-3)
