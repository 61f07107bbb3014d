"""Each line's gain under a TVaR, against the step taken on all the scenarios by scipy's root finder."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

import linemix as lm
from optimiser.problem import gains


def tvar(totals, weights, level):
    order = np.argsort(-totals)
    return np.diff(np.minimum(np.cumsum(weights[order]), 1 - level), prepend=0) @ totals[order] / (1 - level)


@given(st.integers(0, 10**6), st.sampled_from(["tvar", "xtvar"]), st.sampled_from([0.5, 0.9, 0.999]), st.booleans())
def test_all_the_steps_at_once_are_the_steps_one_by_one(seed, name, level, weighted):
    rng = np.random.default_rng(seed)
    losses = rng.lognormal(2, 0.7, (400, 8)).round(int(rng.integers(3))) * np.r_[np.ones(6), -0.2, 1]
    weights = rng.integers(0, 4, 400) + 0.0 if weighted else np.ones(400)
    weights, premium, fixed = weights / weights.sum(), np.r_[rng.uniform(8, 12, 7), 0], rng.uniform(0, 1, 8).round() / 2
    kind = ["underwriting"] * 7 + ["reserves"]
    fixed[-1] = 0
    book = lm.Book.from_scenarios(losses, weights=weights, premium=premium, kind=kind, fixed_expenses=fixed)
    mix = lm.check(book, risk=f"{name} {level}")

    def figures(line, cut, step=0.01):
        scales = np.r_[np.full(7, 1 - cut), 1]
        scales[line] = 1 + step
        totals = (losses - premium) @ scales + fixed.sum()
        return tvar(totals, weights, level) - (name == "xtvar") * weights @ totals, -weights @ totals

    found = gains._under_tvar(mix, mix.study.measure, gains._linear_moves(mix), np.arange(7))
    risk, profit = figures(0, 0, 0)
    for line in np.flatnonzero(~np.isnan(found)):
        cut = brentq(lambda cut, line=line: figures(line, cut)[0] - risk, -0.05, 0.05, xtol=1e-14)
        assert found[line] == pytest.approx(figures(line, cut)[1] - profit, abs=1e-9)
    assert name == "tvar" or np.count_nonzero(~np.isnan(found)) >= 5
