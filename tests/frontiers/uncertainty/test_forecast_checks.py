import numpy as np
import pytest
from pytest import approx
from scipy import stats

import linemix as lm
from tests.histories import NOISY, STEADY, WORSE, forecast_book

LIMITS = [lm.Limit("premium", min="current", max="current"), lm.Limit("change", min=-0.2, max=0.2)]
RATIOS = {"A": STEADY, "B": WORSE}


@pytest.mark.parametrize(
    "covers", [[], [lm.Cover("QS", "quota_share", of="B", share=0.3, min_share=0.3, max_share=0.3, commission=0.25)]]
)
def test_the_chance_of_a_gain_is_that_of_the_moves_own_distribution(covers):
    book = forecast_book(RATIOS)
    best = lm.optimise(book, risk="sd", limits=LIMITS, covers=covers)
    moved = (best.scale - 1).to_numpy() * [1, 0.7 if covers else 1]
    score = (best.profit - best.current.profit) / np.sqrt(moved @ book.losses.covariance @ moved)
    assert lm.assess(best, resamples=0).chance_of_gain == approx(stats.norm.cdf(score))
    simulated = lm.optimise(book.simulate(40_000, margins="normal"), risk="sd", limits=LIMITS, covers=covers)
    chance = lm.assess(simulated, folds=0, resamples=0).chance_of_gain
    assert chance == approx(stats.t.cdf(score * np.sqrt(6 / 4), 6), abs=0.01)


def test_luck_is_not_taken_off_twice():
    sure = lm.assess(lm.optimise(forecast_book(RATIOS | {"C": NOISY}), risk="sd", limits=LIMITS), resamples=20)
    assert sure.bands.surviving == 1
    assert "already allows for luck in the 10 years of history" in sure.summary
    assert f"about {sure.chance_of_gain:.0%}" in sure.summary
    assert not any("fitted noise" in warning for warning in sure.warnings)


@pytest.mark.parametrize(
    ("goal", "constants", "says"),
    [("min_risk", None, "the gain is mostly in risk"), ("max_profit", {"margin_spread": 0.5}, "may be luck")],
)
def test_luck_is_not_said_to_be_allowed_for_where_credibility_does_not_reach(goal, constants, says):
    best = lm.optimise(forecast_book(RATIOS | {"C": NOISY}, constants), risk="sd", goal=goal, limits=LIMITS)
    sure = lm.assess(best, resamples=9)
    assert sure.summary.startswith("Treat this advice with caution")
    assert says in sure.summary
    assert sure.bands.surviving is None


@pytest.mark.parametrize("move", [0.01, 0.3])
def test_a_slight_gain_is_said_to_be_slight(move):
    limits = [LIMITS[0], lm.Limit("change", min=-move, max=move)]
    best = lm.optimise(forecast_book(RATIOS), risk="sd", limits=limits)
    assert (best.profit - best.current.profit < 0.5) == (move == 0.01)
    assert ("may not be worth" in lm.assess(best, resamples=0).summary) == (move == 0.01)


def test_planned_loss_ratios_qualify_the_verdict():
    best = lm.optimise(forecast_book(RATIOS, loss_ratio={"B": 0.5}), risk="sd", limits=LIMITS)
    assert "taking the planned loss ratios as free of bias" in lm.assess(best, resamples=0).summary


def test_the_profits_standard_error_is_that_of_the_level():
    """With no drift and a known noise, the level is an average of ten years."""
    book = forecast_book({"A": WORSE}, {"drift": 0, "prior_range": 1, "breaks": 0, "development": 1})
    error = 100 * 0.15 * np.mean(WORSE) / np.sqrt(10)
    assert lm.assess(lm.check(book, risk="sd")).profit_se == approx(error, rel=0.15)
