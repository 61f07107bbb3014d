from dataclasses import dataclass

import numpy as np
import pytest
from scipy.stats import norm
from scipy.stats import t as student

from allocation.book import Book
from allocation.measures.base import ScenarioMeasure
from allocation.reinsurance.cover import Cover
from allocation.scenarios.losses import Weights
from frontiers.uncertainty import assess, effort
from optimiser import check, optimise
from tests.normal_books import ALIKE, HELD, PREMIUM, UNLIKE, draw, history_book, normal_book, sds_in_tail

MEAN, SD = UNLIKE
TOTAL_SD = np.linalg.norm(SD)


def test_intervals_cover_the_true_figures_about_as_often_as_stated(monkeypatch):
    monkeypatch.setattr(effort, "DRAWS", effort.FEWEST_DRAWS)
    true_parts = MEAN - PREMIUM + sds_in_tail(0.9) * SD**2 / TOTAL_SD
    risks, parts = [], []
    for seed in range(300):
        today = check(normal_book(UNLIKE, 1000, seed), risk="tvar 90%")
        found = assess(today, seed=seed)
        risks.append((today.risk - true_parts.sum()) / found.risk_se)
        parts.append((found.current.lines["risk"] - true_parts) / found.current.lines["risk_se"])
    reach = student.ppf(0.975, effort.DRAWS - 1)
    assert np.mean(np.abs(risks) < reach) == pytest.approx(0.95, abs=0.04)
    assert np.mean(np.abs(risks) < 1) == pytest.approx(0.68, abs=0.1)
    assert np.mean(np.abs(parts) < reach) == pytest.approx(0.95, abs=0.03)
    assert np.mean(np.abs(parts) < 1) == pytest.approx(0.68, abs=0.06)


def tvar_se(level, sd, count):
    """The spread of ``max(X - VaR, 0) / (1 - level)``, which is the TVaR's influence function."""
    z, tail = norm.ppf(level), 1 - level
    first, second = norm.pdf(z) - z * tail, (1 + z * z) * tail - z * norm.pdf(z)
    return sd * np.sqrt((second - first**2) / count) / tail


@pytest.mark.parametrize(
    ("risk", "expected"),
    [
        ("tvar 90%", tvar_se(0.9, TOTAL_SD, 4000)),
        ("var 90%", TOTAL_SD * np.sqrt(0.09 / 4000) / norm.pdf(norm.ppf(0.9))),
        ("sd", TOTAL_SD / np.sqrt(2 * 4000)),
        ("variance", TOTAL_SD**2 * np.sqrt(2 / 4000)),
        ("wang 0", TOTAL_SD / np.sqrt(4000)),
    ],
)
def test_the_risks_error_matches_its_closed_form(risk, expected, monkeypatch):
    monkeypatch.setattr(effort, "DRAWS", 500)
    today = check(normal_book(UNLIKE, 4000), risk=risk)
    found = assess(today)
    assert found.risk_se == pytest.approx(expected, rel=0.3 if risk == "var 90%" else 0.15)
    assert found.profit_se == pytest.approx(TOTAL_SD / np.sqrt(4000), rel=0.15)
    np.testing.assert_allclose(found.current.lines["profit_se"], SD / np.sqrt(4000), rtol=0.15)
    np.testing.assert_allclose(found.current.lines["risk"], today.lines["risk"])
    assert found.tail_scenarios == (400 if "90%" in risk else None)


def test_the_optimum_has_errors_of_its_own():
    best = optimise(normal_book(UNLIKE, 4000), risk="tvar 90%", goal="min_risk", limits=[HELD])
    found = assess(best, folds=0, resamples=0)
    assert found.risk_se == found.optimum.risk_se < found.current.risk_se
    assert found.risk_se == pytest.approx(tvar_se(0.9, np.linalg.norm(best.scales * SD), 4000), rel=0.15)
    assert found.current.to_dict() == assess(best.current).current.to_dict()


@dataclass(frozen=True)
class TwiceTheMean(ScenarioMeasure):
    name = "twice"
    sort = "capital"

    def weigh(self, totals, probability):
        return Weights(np.zeros(len(totals)), on_mean=2.0)


def test_a_new_measure_needs_no_code_of_its_own(few_draws):
    found = assess(check(normal_book(UNLIKE, 500), risk=TwiceTheMean()))
    assert found.risk_se == pytest.approx(2 * found.profit_se)


def test_a_formula_has_no_error_but_the_profit_does(few_draws):
    found = assess(check(normal_book(UNLIKE, 500, segment=[1, 2, 3, 4, 5]), risk="solvency2"))
    assert found.risk_se == 0 < found.profit_se
    assert "the profit has a standard error" in found.summary


def spread_over_fresh_books(make, count=150, **question):
    mixes = [check(make(seed), **question) for seed in range(count)]
    return np.std([mix.risk for mix in mixes]), np.std([mix.contributions for mix in mixes], axis=0)


def tilted(seed):
    """Importance sampling: losses are drawn too high, and weighted back."""
    shift = 0.4 * SD**2 / TOTAL_SD * 3
    losses = draw((MEAN + shift, SD), 1500, seed)
    weights = np.exp((norm.logpdf(losses, MEAN, SD) - norm.logpdf(losses, MEAN + shift, SD)).sum(axis=1))
    return Book.from_scenarios(losses, weights=weights, premium=PREMIUM)


def simulated(seed):
    return Book.from_moments([5.0, 6, 7], correlation=0.2, cv=[1.0, 0.5, 0.2], premium=9.0).simulate(3000, seed=seed)


LAYER = Cover("Stop loss", "aggregate_xl", of=["Line 1", "Line 2"], attachment=17, limit=4, price=0.8, share=1)


@pytest.mark.parametrize(
    ("make", "question"),
    [
        (tilted, {"risk": "tvar 95%"}),
        (lambda seed: normal_book(UNLIKE, 1500, seed), {"risk": "tvar 90%", "covers": [LAYER]}),
        (lambda seed: normal_book(UNLIKE, 1500, seed), {"risk": "ph 0.7"}),
        (simulated, {"risk": "tvar 70%"}),
    ],
    ids=["weights", "covers", "distortion", "matched means"],
)
def test_errors_match_the_spread_over_fresh_books(make, question, few_draws):
    risk_sd, parts_sd = spread_over_fresh_books(make, **question)
    found = [assess(check(make(seed), **question), seed=seed) for seed in range(6)]
    assert np.mean([each.risk_se for each in found]) == pytest.approx(risk_sd, rel=0.2)
    np.testing.assert_allclose(np.mean([each.current.lines["risk_se"] for each in found], axis=0), parts_sd, rtol=0.25)


def test_a_simulation_adds_no_error_to_what_was_stated(few_draws):
    assert assess(check(simulated(1), risk="tvar 90%")).profit_se == 0
    found = assess(check(simulated(1), risk="sd"))
    assert found.risk_se is None
    assert "stated means and covariances" in found.summary


def test_verdicts_on_identical_lines_are_flagged_as_noise(few_draws):
    found = [assess(check(normal_book(ALIKE, 500, seed), risk="xtvar 90%")) for seed in range(20)]
    assert np.mean([each.current.lines["within_error"].astype(bool) for each in found]) == pytest.approx(0.95, abs=0.04)
    assert "inside their sampling error" in found[0].warnings[0]


def test_only_the_verdict_with_no_real_margin_is_flagged():
    lines = np.array([7.0, 8.0, 9.0]), np.full(3, 2.0)
    found = assess(check(normal_book(lines, 4000), risk="sd"))
    assert found.current.lines["within_error"].tolist() == [False, True, False]
    assert found.current.lines["verdict"].iloc[[0, 2]].tolist() == ["grow", "shrink"]
    assert found.warnings[0].startswith("The verdict on Line 2 is inside its sampling error")
    assert "2 of 3 verdicts are beyond sampling error" in found.summary


def test_lines_with_no_verdict_have_no_flag(few_draws):
    losing = assess(check(normal_book((MEAN + 3, SD), 500), risk="sd"))
    assert losing.current.lines["within_error"].isna().all()
    assert not losing.warnings
    alone = assess(check(normal_book((MEAN[:1], SD[:1]), 500), risk="sd"))
    assert alone.current.lines[["verdict", "within_error"]].to_numpy().tolist() == [["hold", False]]


def test_a_book_from_history_is_as_unsure_as_its_years():
    book = history_book(UNLIKE, 12)
    found = assess(check(book, risk="sd"))
    assert found.source == "history"
    assert "12 years of history" in found.summary
    np.testing.assert_allclose(
        found.current.lines["profit_se"], np.sqrt(np.diag(book.losses.covariance) / 12), rtol=0.15
    )


def test_simulating_more_years_does_not_make_history_surer(few_draws):
    found = assess(check(history_book(UNLIKE, 8).simulate(20_000, margins="normal"), risk="xtvar 90%"))
    assert found.source == "history"
    assert found.risk_se > 10 * found.simulation_se > 0
    assert found.current.lines["within_error"].sum() >= 3


def test_resamples_on_which_the_measure_has_no_value_are_counted_and_bear_no_verdict_out(few_draws):
    losses = draw(UNLIKE, 100, 0)
    losses[0] += 20
    found = assess(check(Book.from_scenarios(losses, premium=PREMIUM), risk="xtvar above 50"))
    assert "of 30 resamples could not be measured" in found.warnings[0]
    assert found.current.lines["within_error"].all()
