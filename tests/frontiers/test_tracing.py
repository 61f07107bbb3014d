"""The frontier, against OR-Library's published one and the textbook model."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import linemix as lm
from frontiers.tracing import best_point, missed_by
from tests.textbook import random_case

HELD = lm.Limit("premium", min="current", max="current")
WHOLE = lm.Limit("premium", min=1, max=1)


def portfolio(path):
    figures = np.array(path.read_text().split(), dtype=float)
    count = int(figures[0])
    mean, sd = figures[1 : 1 + 2 * count].reshape(count, 2).T
    first, second, value = figures[1 + 2 * count :].reshape(-1, 3).T
    correlation = np.zeros((count, count))
    correlation[first.astype(int) - 1, second.astype(int) - 1] = value
    correlation = correlation + correlation.T - np.eye(count)
    return lm.Book.from_moments(1 - mean, correlation * np.outer(sd, sd), premium=1)


def test_or_librarys_published_frontier(public_data):
    book = portfolio(public_data / "orlib" / "port1.txt")
    published = np.loadtxt(public_data / "orlib" / "portef1.txt")[::-1]
    for mean, variance in published[::40]:
        least = lm.optimise(book, risk="variance", goal="min_risk", limits=[WHOLE, lm.Limit("profit", min=mean)])
        assert least.risk == pytest.approx(variance, rel=1e-5)
    table = lm.frontier(book, risk="variance", limits=[WHOLE], points=60).table()
    assert len(table) == 60
    assert table.risk.tolist() == pytest.approx(np.interp(table.profit, *published.T), rel=1e-5)
    assert table.risk.tolist() == pytest.approx(np.linspace(published[0, 1], published[-1, 1], 60), rel=1e-5)


def test_a_sweep_over_many_lines_matches_cold_solves(public_data):
    book = portfolio(public_data / "orlib" / "port5.txt")
    for point in lm.frontier(book, risk="sd", limits=[WHOLE], points=12).points[::3]:
        floor = lm.Limit("profit", min=point.profit)
        assert lm.optimise(book, risk="sd", goal="min_risk", limits=[WHOLE, floor]).risk == pytest.approx(point.risk)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@settings(max_examples=settings().max_examples // 2)
@given(st.integers(0, 10**9), st.sampled_from(["tvar 0.9", "xtvar 0.7", "sd", "semisd"]), st.booleans())
def test_every_point_is_efficient_and_evenly_spaced(seed, risk, many):
    case = random_case(np.random.default_rng(seed), scenarios=600 if many else None)
    limits = [lm.Limit("premium", min=case.premium.sum(), max=case.premium.sum()), lm.Limit("change", max=1.5)]
    ignored = [lm.Limit("risk", max=-1e9), lm.Limit("profit", min=1e9)]
    table = lm.frontier(case.book(), risk=risk, limits=limits + ignored, points=5).table()
    assert len(table) in (1, 5)
    assert (np.diff(table.profit) > 0).all()
    assert table.risk.tolist() == pytest.approx(np.linspace(table.risk.min(), table.risk.max(), len(table)), abs=1e-5)
    assert table.risk.min() == pytest.approx(-case.best(risk, limits, 0, 1), abs=1e-5)
    assert table.profit.max() == pytest.approx(case.best(risk, limits, 1, 0), abs=1e-5)
    for _, point in table.iterrows():
        floor = lm.Limit("profit", min=point.profit - 1e-8)
        assert -case.best(risk, [*limits, floor], 0, 1) == pytest.approx(point.risk, abs=1e-4)
    if risk.endswith("sd"):
        return
    assert case.best(risk, [*limits, lm.Limit("risk", max=table.risk[0] + 1e-9)], 1, 0) == pytest.approx(
        table.profit[0], abs=1e-5
    )


def test_with_no_end_to_profit_it_stops_at_the_risk_limit():
    book = lm.Book.from_scenarios(np.array([[0, 0], [0, 0], [0, 28], [36, 0]]), premium=10)
    curve = lm.frontier(book, risk="tvar 75%", limits=[lm.Limit("risk", max=23)], points=3)
    assert curve.table().risk.tolist() == pytest.approx([0, 11.5, 23])
    assert curve.table().profit.tolist() == pytest.approx([0, 4.25, 8.5])
    with pytest.raises(lm.UnboundedError):
        lm.frontier(book, risk="tvar 75%")
    with pytest.raises(lm.InputError, match="from 2 to"):
        lm.frontier(book, risk="tvar 75%", limits=[HELD], points=0)


@pytest.mark.parametrize(
    "limit", [lm.Limit("turnover", max=0.3), lm.Limit("lines", max=3), lm.Limit("share", of="L0", min=0.3)]
)
def test_the_other_limits_hold_all_along_it(limit):
    case = random_case(np.random.default_rng(11), lines=4, scenarios=60)
    limits = [lm.Limit("premium", min=case.premium.sum(), max=case.premium.sum()), limit]
    points = lm.frontier(case.book(), risk="tvar 0.9", limits=limits, points=4).points
    assert len(points) > 1
    for point in points:
        assert point.profit == pytest.approx(
            case.best("tvar 0.9", [*limits, lm.Limit("risk", max=point.risk + 1e-9)], 1, 0)
        )


@pytest.mark.parametrize("goal", ["max_profit", "max_return"])
def test_a_point_that_meets_the_limits_and_beats_a_search_is_reported(goal):
    # A earns 1 and B earns 3 at today's size. The frontier runs from nothing written, at no risk, to past the limit.
    book = lm.Book.from_scenarios([[0, 0], [0, 0], [0, 28], [36, 0]], premium={"A": 10, "B": 10})
    limits = [lm.Limit("risk", max="current"), lm.Limit("change", max=0.5)]
    best = lm.optimise(book, risk="tvar 75%", goal=goal, limits=[*limits, lm.Limit("premium", min=1)])
    curve = lm.frontier(book, risk="tvar 75%", limits=limits, points=9)
    searched = replace(best, found=replace(best.found, status="local"))
    assert max(point.profit for point in curve.points) > best.profit
    point = best_point(curve, best.problem)
    assert missed_by(best, point) == missed_by(searched, point) == []
    stuck = replace(searched, scales=best.current.scales, known=best.current.known)
    (warning,) = missed_by(stuck, point)
    assert "the search missed a better mix" in warning
