"""VaR as a goal and a limit, against closed forms, hand arithmetic and grids."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.stats import norm, qmc

import linemix as lm
from tests import programmes
from tests.normal_books import ALIKE, HELD, NO_MORE_RISK, PREMIUM, UNLIKE, draw, normal_book

#: Lines A and B each have one bad year in four.
FOUR_YEARS = [[0, 0], [0, 0], [0, 28], [36, 0]]


def var(totals, level):
    """Along the last axis."""
    return np.quantile(totals, level, axis=-1, method="inverted_cdf")


@pytest.fixture(scope="module")
def normal():
    """Sobol points, so that little of any difference from the closed form is the sample's."""
    mean, sd = UNLIKE
    losses = mean + sd * norm.ppf(qmc.Sobol(len(mean), seed=0).random(2**16))
    return lm.Book.from_scenarios(losses, premium=PREMIUM), PREMIUM - mean, sd


def test_the_most_profit_under_a_var_is_the_tangency_mix(normal):
    book, margin, sd = normal
    z, sharpe = norm.ppf(0.99), np.linalg.norm(margin / sd)
    # VaR is z sd less profit, and the best mix has profit / sd = sharpe, so profit is in proportion to the cap.
    per_unit = sharpe / (z - sharpe)
    best = lm.optimise(book, risk="var 99%", limits=[lm.Limit("risk", max=5)])
    assert (best.status, best.risk) == ("local", approx(5))
    assert best.profit == approx(5 * per_unit, rel=0.02)
    assert best.scales == approx(5 * per_unit * margin / sd**2 / sharpe**2, rel=0.1)
    assert best.limits.loc["risk", "shadow_price"] == approx(per_unit, rel=0.02)
    true_var = z * np.linalg.norm(best.scales * sd) - margin @ best.scales
    assert margin @ best.scales / true_var > 0.99 * per_unit


def test_the_least_var_at_a_fixed_premium(normal):
    book, margin, sd = normal
    z = norm.ppf(0.95)
    # Its multiplier k makes the mix (margin + k) / sd^2, and solves |(margin + k) / sd| = z.
    k = np.roots([(sd**-2).sum(), 2 * (margin / sd**2).sum(), (margin**2 / sd**2).sum() - z**2]).max()
    scale = (margin + k) / sd**2
    best = lm.optimise(book, risk="var 95%", goal="min_risk", limits=[HELD])
    assert best.risk == approx(5 * k, abs=0.05)
    assert best.scales == approx(5 * scale / scale.sum(), abs=0.08)


def test_the_best_return_on_var(normal):
    book, margin, sd = normal
    sharpe = np.linalg.norm(margin / sd)
    best = lm.optimise(book, risk="var 99%", goal="max_return", limits=[HELD])
    assert best.profit / best.risk == approx(sharpe / (norm.ppf(0.99) - sharpe), rel=0.02)


def test_a_book_too_large_for_restarts_does_as_well_as_the_true_optimum():
    rng = np.random.default_rng(0)
    margin, sd = rng.uniform(0.1, 0.4, 50), rng.uniform(1, 3, 50)
    net = rng.normal(-margin, sd, (60_000, 50))
    best = lm.optimise(lm.Book.from_scenarios(net + 9, premium=9), risk="var 99%", limits=[lm.Limit("risk", max=5)])
    tangency = net @ (margin / sd**2)
    assert var(net @ best.scales, 0.99) == approx(5)
    assert best.profit >= -tangency.mean() * 5 / var(tangency, 0.99)


def test_advice_that_hides_a_loss_beyond_the_level_is_warned_of():
    book = lm.Book.from_scenarios(FOUR_YEARS, premium={"A": 10, "B": 10})
    # With B alone only one year is bad, and the VaR does not see it: 2 * 28 - 20.
    best = lm.optimise(book, risk="var 75%", limits=[HELD, NO_MORE_RISK])
    assert (best.scales.tolist(), best.status, best.gap) == (approx([0, 2]), "local", approx(0, abs=1e-9))
    assert best.current.tails.loc["var 75%"].tolist() == approx([8, 16])
    assert best.tails.loc["var 75%"].tolist() == approx([-20, 36])
    assert any("adds risk beyond var 75%" in each and "from 16 to 36" in each for each in best.warnings)

    guard = lm.Limit("risk", measure="tvar 75%", max="current")
    guarded = lm.optimise(book, risk="var 75%", limits=[HELD, NO_MORE_RISK, guard])
    assert guarded.tails.loc["var 75%", "tvar"] == approx(16)
    assert not any("beyond" in each for each in guarded.warnings)


def test_a_var_that_bears_on_nothing_leaves_the_answer_proven():
    best = lm.optimise(lm.Book.from_scenarios(FOUR_YEARS, premium=10), risk="var 75%", limits=[HELD])
    assert (best.status, best.profit) == ("optimal", approx(6))


@settings(max_examples=8)
@given(st.integers(0, 10**6), st.sampled_from([0.8, 0.9, 0.95]), st.sampled_from([0.0, 0.1]), st.booleans())
def test_no_point_of_a_grid_beats_the_answer_or_its_bound(seed, level, slope, tied):
    rng = np.random.default_rng(seed)
    losses = 10 * rng.pareto(1.5, (40, 2))
    losses = np.round(losses / 10) * 10 if tied else losses
    premium = losses.mean(axis=0) * rng.uniform(1.05, 1.4, 2)
    book = lm.Book.from_scenarios(losses, premium=premium, price_slope=slope)
    best = lm.optimise(book, risk=f"var {level}", limits=[NO_MORE_RISK, lm.Limit("change", max=1)])

    scales = np.array([best.scales, *product(np.linspace(0, 2, 81), repeat=2)])
    net = scales @ losses.T - ((scales * (1 - slope * (scales - 1))) @ premium)[:, None]
    risks, profits, cap = var(net, level), -net.mean(axis=1), var(losses.sum(axis=1) - premium.sum(), level)
    assert (best.risk, best.profit) == approx((risks[0], profits[0]), abs=1e-7)
    assert risks[0] <= cap + 1e-5
    assert best.profit >= profits[risks <= cap].max() - 1e-5
    assert best.gap is not None


def test_each_point_of_a_frontier_and_an_options_distance_match_a_grid():
    losses = np.random.default_rng(4).lognormal(2, [0.4, 0.8], (60, 2))
    premium = losses.mean(axis=0) * [1.1, 1.2]
    book, asked = lm.Book.from_scenarios(losses, premium=premium), {"risk": "var 90%", "limits": [HELD]}
    part = np.linspace(0, 1, 20_001)
    net = (np.column_stack([part, 1 - part]) * premium.sum() / premium) @ (losses - premium).T
    risks, profits = var(net, 0.9), -net.mean(axis=1)

    curve = lm.frontier(book, points=5, **asked)
    assert (curve.status, curve.points[0].risk) == ("local", approx(risks.min(), abs=0.01))
    assert len(curve.points) > 2
    for point in curve.points:
        assert point.profit == approx(profits[risks <= point.risk + 0.01].max(), abs=0.01)
    today = lm.compare(book, **asked).options["Today"]
    assert today.profit_forgone == approx(profits[risks <= today.risk].max() - today.profit, abs=0.01)
    assert today.risk_to_shed == approx(today.risk - risks[profits >= today.profit - 1e-3].min(), abs=0.02)


def test_a_robust_mix_has_the_least_var_in_its_worst_stress():
    losses = 10 * np.random.default_rng(2).pareto(1.6, (50, 2))
    book = lm.Book.from_scenarios(losses, premium={"A": 20, "B": 20})
    stresses = [lm.Stress("A is worse", of="A", loss_ratio=0.5)]
    best = lm.optimise(book, risk="var 90%", goal="min_risk", limits=[HELD], stresses=stresses, robust=True)
    scales = np.array([[a, 2 - a] for a in np.linspace(0, 2, 2001)])
    stressed = best.problem.stressed["A is worse"]
    worst = [max(study.mix(each, np.zeros(0)).risk for study in (best.study, stressed)) for each in scales[::10]]
    assert min(worst) - 0.5 < best.stresses["optimum_risk"].max() <= min(worst) + 1e-6


def test_a_conflict_is_a_finding_with_the_least_var_found():
    book = lm.Book.from_scenarios(FOUR_YEARS, premium=10)
    limits = [HELD, lm.Limit("change", min=-0.5), lm.Limit("risk", measure="var 75%", max=-10, name="Earnings")]
    # The second worst year is least with B halved: 14 - 20.
    with pytest.raises(
        lm.InfeasibleError, match=r"(?s)not a proof.*'Earnings': raise its max from -10 to -6, the least"
    ):
        lm.optimise(book, risk="sd", limits=limits)


def test_quotes_and_sweeps_are_valued_and_chosen_by_their_var():
    book, (events, _) = programmes.book(), programmes.losses(200)
    bands = {"Low": (10, 20, 3.2), "High": (30, 60, 2.5)}
    covers = [
        lm.Cover(name, "occurrence_xl", of="Home", attachment=attachment, limit=limit, price=price)
        for name, (attachment, limit, price) in bands.items()
    ]
    sweep = lm.Sweep("Swept", "occurrence_xl", of="Home", attachments=[30], limits=[60], multiple=2)
    found = lm.reinsure(book, risk="var 95%", covers=covers, sweeps=[sweep], cost_of_capital=0.2)

    home, gross = events[events["line"] == "Home"], book.net.totals(np.ones(3))
    paid = [0.98 * np.bincount(home["year"], np.clip(home["loss"] - a, 0, b), 200) for a, b, _ in bands.values()]
    changes = np.array([price - each for (*_, price), each in zip(bands.values(), paid, strict=True)])
    for name, change in zip(bands, changes, strict=True):
        assert found.covers[name].risk_relief == approx(var(gross, 0.95) - var(gross + change, 0.95))
    swept = found.sweeps["Swept"].layers.iloc[0]
    assert swept["risk_relief"] == approx(var(gross, 0.95) - var(gross + swept["price"] - paid[1], 0.95))

    net = gross + np.array(list(product(np.linspace(0, 1, 101), repeat=2))) @ changes
    on_grid = (-net.mean(axis=1) - 0.2 * var(net, 0.95)).max()
    assert found.status == "local"
    assert found.optimum.shares.any()
    assert on_grid - 1e-6 <= found.optimum.profit - 0.2 * found.optimum.risk <= on_grid + 0.05


def test_the_held_out_check_catches_a_fit_to_single_scenarios():
    """The lines are alike, so today's even mix is the best, and the whole gain is luck."""
    losses = draw(ALIKE, 200, seed=1)[:, :6]
    book = lm.Book.from_scenarios(losses - losses.mean(axis=0) + 8, premium=PREMIUM)
    best = lm.optimise(book, risk="var 95%", goal="min_risk", limits=[HELD])
    sure = lm.assess(best, folds=3, resamples=0)
    assert best.risk < best.current.risk - 1
    assert sure.holdout.surviving < 0.5
    assert "looks like luck" in sure.summary


def test_and_passes_a_real_gain():
    best = lm.optimise(normal_book(UNLIKE, 3000), risk="var 90%", goal="min_risk", limits=[HELD])
    assert lm.assess(best, folds=2, resamples=0).holdout.surviving > 0.8
