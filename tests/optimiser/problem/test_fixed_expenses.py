"""Fixed expenses are a certain loss that no choice moves."""

import numpy as np
import pytest

import linemix as lm
from tests.treaties import random_book

FIXED = np.array([1.0, 0.5, 0.0, 2.0])
STOP = lm.Cover("Stop", "aggregate_xl", attachment=90, limit=40, price=4, share=1)


def book(fixed, **terms):
    return random_book(np.random.default_rng(1), years=100, fixed_expenses=fixed, premium=40, **terms)


@pytest.mark.parametrize("covers", [[], [STOP]])
@pytest.mark.parametrize(("risk", "counted"), [("tvar 90%", 1), ("xtvar 90%", 0), ("sd", 0), ("solvency2", 0)])
def test_they_count_in_the_totals_and_not_at_the_margin(risk, counted, covers):
    plain, charged = (lm.check(book(fixed), risk=risk, covers=covers).lines for fixed in (0, FIXED))
    assert charged["profit"].tolist() == pytest.approx(plain["profit"] - FIXED)
    assert charged["risk"].tolist() == pytest.approx(plain["risk"] + counted * FIXED)
    for column in ("marginal_profit", "marginal_risk"):
        assert charged[column].tolist() == pytest.approx(plain[column].tolist())
    assert charged["verdict"].tolist() == plain["verdict"].tolist()


def test_targets_and_prices_recover_them_with_the_expenses_on_that():
    def premiums(fixed):
        lines = book(fixed, expense_ratio=0.2)
        targets = lm.check(lines, risk="tvar 90%", cost_of_capital=0.1).lines["target_premium"]
        prices = lm.price(lines, cost_of_capital=0.1, method="wang", pricing=lm.Pricing(var_level=0.9)).table()
        return np.array([targets, prices["wang"]])

    assert premiums(FIXED) - premiums(0) == pytest.approx(np.array([FIXED, FIXED]) / 0.8)


def test_an_exit_keeps_them_and_a_line_that_only_covers_part_of_them_stays():
    lines = lm.Book.from_scenarios([[95, 105], [95, 105]], names=["Thin", "Losing"], premium=100, fixed_expenses=8)
    best = lm.optimise(lines, risk="tvar 50%", goal="max_profit", limits=[lm.Limit("change", max=0)])
    assert best.scales == pytest.approx([1, 0])
    assert best.lines["profit"].tolist() == pytest.approx([-3, -8])
    assert lines.overview().lines["combined_ratio"].tolist() == pytest.approx([1.03, 1.13])


@pytest.mark.parametrize("on", ["profit", "risk"])
def test_a_limit_on_a_line_counts_only_its_own(on):
    lines = lm.Book.from_scenarios([[110, 90], [110, 90]], names=["A", "B"], premium=100, fixed_expenses=[3, 5])
    own = lm.Limit("profit", of="A", min=-8) if on == "profit" else lm.Limit("risk", of="A", max=8)
    limits = [own, lm.Limit("share", of="B", max=0.5), lm.Limit("premium", min=100)]
    assert lm.optimise(lines, risk="tvar 50%", limits=limits).scales == pytest.approx([0.5, 0.5])
