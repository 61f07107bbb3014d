"""A new risk measure is one small class and a line in the registry. The expectile stands for any."""

import numpy as np
import pytest
from scipy import optimize, stats

import linemix as lm
from allocation.measures import MEASURES
from allocation.measures.tail import AtLevel
from allocation.scenarios.losses import Weights
from tests.runs import HELD, QUARTER, QUICK, document_of, random_book, risk_at_most


class Expectile(AtLevel):
    name = "expectile"
    title = "Expectile"
    gloss = "That is a mean that leans towards the bad years."
    per_certain_loss = 1.0

    def weigh(self, totals, probability):
        above = totals > stats.expectile(totals, self.level, weights=probability)
        weights = np.where(above, self.level, 1 - self.level) * (1 if probability is None else probability)
        return Weights(weights / weights.sum())


RISK = "expectile 90%"
PREMIUM = np.array([10.0, 10.0])
LOSSES = np.random.default_rng(1).lognormal([2.0, 1.7], [0.3, 0.6], (300, 2))
LIMITS = [lm.Limit("premium", min="current", max="current")]


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(MEASURES, "expectile", Expectile)


@pytest.fixture
def book():
    return lm.Book.from_scenarios(LOSSES, premium=PREMIUM)


def risk_at(scale):
    return stats.expectile((LOSSES - PREMIUM) @ scale, 0.9)


def test_it_is_checked_and_allocated(book):
    slopes = optimize.approx_fprime(np.ones(2), risk_at, 1e-6)
    today = lm.check(book, risk=RISK)
    assert today.risk == pytest.approx(risk_at([1, 1]))
    assert today.lines["risk"].tolist() == pytest.approx(slopes, abs=1e-5)
    shares = lm.allocate(book, risk=RISK, method="all").table()
    assert shares["co-measure"].tolist() == pytest.approx(slopes, abs=1e-5)
    assert shares["first-in"].tolist() == pytest.approx([risk_at([1, 0]), risk_at([0, 1])])
    assert shares["shapley"].sum() == pytest.approx(today.risk)


def test_it_is_optimised_and_traced(book):
    least = optimize.minimize_scalar(lambda a: risk_at([a, 2 - a]), bounds=(0, 2), options={"xatol": 1e-9}).fun
    best = lm.optimise(book, risk=RISK, goal="min_risk", limits=LIMITS)
    assert (best.status, best.risk) == ("optimal", pytest.approx(least, rel=1e-5))
    points = lm.frontier(book, risk=RISK, limits=LIMITS, points=4).points
    assert [point.risk for point in points] == pytest.approx(np.linspace(least, risk_at([0, 2]), 4), rel=1e-5)


def test_it_reaches_the_plan_file_and_the_report(tmp_path):
    cover = '[[cover]]\nname = "Stop loss"\nkind = "aggregate_xl"\nattachment = 160\nlimit = 50\nprice = 3\n'
    rest = f"{HELD}{QUARTER}{risk_at_most(-1)}{QUICK}{cover}"
    plan = random_book(tmp_path, ["A", "B"], f'risk = "{RISK}"\ncost_of_capital = 0.1', rest)
    results = document_of("run", plan, "--out", tmp_path / "out", "--points", 3)
    assert results["optimum"]["risk"] == pytest.approx(-1, rel=1e-5)
    assert results["optimum"]["profit"] > results["current"]["profit"] + 0.01
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert f"Risk is Expectile 90%. {Expectile.gloss}" in page
