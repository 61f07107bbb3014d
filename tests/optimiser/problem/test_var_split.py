"""VaR is split by a fit to the scenarios around it, wherever there are enough of them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.stats import norm

import linemix as lm
from allocation.measures import parse_measure

SD, PREMIUM = np.array([1.0, 2, 3]), np.array([10.5, 10.9, 13])


def normal(count, seed=0, **terms):
    return lm.Book.from_scenarios(np.random.default_rng(seed).normal(10, SD, (count, 3)), premium=PREMIUM, **terms)


@pytest.mark.parametrize("seed", range(4))
def test_verdicts_gains_and_targets_are_those_of_the_distribution(seed):
    mix = lm.check(normal(200_000, seed), risk="var 99.5%", cost_of_capital=0.1)
    profits, tail = PREMIUM - 10, norm.ppf(0.995) * SD**2 / np.sqrt(SD @ SD)
    risks = tail - profits
    gains = 0.01 * (profits - risks * (profits.sum() - profits) / (risks.sum() - risks))
    assert mix.lines.risk.sum() == approx(mix.risk, rel=1e-12)
    assert mix.lines.target_premium.to_numpy() == approx(10 + tail / 11, abs=0.03)
    assert mix.lines.verdict.tolist()[:2] == ["grow", "shrink"]
    assert mix.lines.gain.to_numpy()[:2] == approx(gains[:2], abs=0.003)
    assert not mix.warnings


@pytest.mark.parametrize(
    "covers", [(), [lm.Cover("Top", "aggregate_xl", attachment=33, limit=2, price=0.3, share=0.5)]]
)
def test_a_gain_is_the_smoothed_margins_own_step(covers):
    lines = lm.check(normal(3000), risk="var 99%", covers=covers).lines
    profit, risk = lines.marginal_profit, lines.marginal_risk
    first_order = 0.01 * (profit - risk * (profit.sum() - profit) / (risk.sum() - risk))
    # Only a layer bends the step.
    assert lines.gain.to_numpy() == approx(first_order.to_numpy(), rel=0.1 if covers else 1e-6)


@pytest.mark.parametrize(("count", "same_as"), [(999, "co-var"), (1000, "smoothed-co-var")])
def test_the_split_changes_at_a_thousand_scenarios(count, same_as):
    book = normal(count)
    mix, table = lm.check(book, risk="var 90%"), lm.allocate(book, risk="var 90%", method="all").table()
    assert mix.lines.risk.to_numpy() == approx(table[same_as].to_numpy())
    assert table["co-measure"].to_numpy() == approx(table[same_as].to_numpy())
    assert table["co-var"].to_numpy() != approx(table["smoothed-co-var"].to_numpy())
    for warnings in (mix.warnings, lm.allocate(book, risk="var 90%").warnings):
        assert any("single scenarios" in warning for warning in warnings) == (count < 1000)


@pytest.mark.parametrize("count", [1000, 5000, 20_000])
def test_losses_of_a_few_fixed_sizes_are_split_by_the_scenarios_at_the_var(count):
    losses = np.zeros((1000, 3))
    losses[:2, 2], losses[2:8, 0], losses[8:40, 1] = 400, 100, 30
    book = lm.Book.from_scenarios(np.tile(losses, (count // 1000, 1)), premium=2)
    assert lm.check(book, risk="var 99.5%").lines.risk.tolist() == approx([98, -2, -2])


def test_a_fold_is_split_as_its_book_is():
    fold = normal(1000).reweighted(np.repeat([0, 0.005], [800, 200]))
    smoothed = lm.allocate(fold, risk="var 90%", method="smoothed-co-var").methods["smoothed-co-var"]
    assert smoothed.parameters["scenarios"] > 20
    assert lm.check(fold, risk="var 90%").lines.risk.to_numpy() == approx(smoothed.lines.to_numpy())


@given(st.integers(0, 10**9), st.sampled_from([0.01, 0.5, 0.9, 0.995, 0.99999]), st.sampled_from([0, 1e9]))
def test_the_parts_add_up_with_ties_and_weights(seed, level, offset):
    rng = np.random.default_rng(seed)
    losses = np.round(rng.pareto(1.5, (1200, 3)), rng.choice([0, 1, 9])) * (rng.random((1200, 3)) < rng.random())
    weights = rng.choice([0, 1, 1, 50, 1e-9], 1200) if rng.random() < 0.7 else None
    net, measure = lm.Book.from_scenarios(losses + offset, weights=weights).net, parse_measure(f"var {level}")
    var = measure.value(net, np.ones(3))
    assert measure.contributions(net, np.ones(3)).sum() == approx(var, rel=1e-11, abs=1e-9)
