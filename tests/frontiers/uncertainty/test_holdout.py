import numpy as np
import pytest

from allocation.book import Book
from allocation.reinsurance.cover import Cover
from frontiers.uncertainty import assess
from frontiers.uncertainty.redrawing import Bootstrap
from optimiser import Limit, Stress, optimise
from tests.normal_books import ALIKE, HELD, NO_MORE_RISK, UNLIKE, draw, history_book, normal_book, sds_in_tail

pytestmark = pytest.mark.usefixtures("few_draws")

QUESTIONS = {
    "min_risk": {"goal": "min_risk", "limits": [HELD]},
    "profit under a cap": {"limits": [NO_MORE_RISK]},
    "cap in another measure": {"limits": [Limit("risk", max="current", measure="variance")]},
    "risk above a floor": {"goal": "min_risk", "limits": [Limit("profit", min="current")]},
    "max_return": {"goal": "max_return", "limits": [HELD]},
    "max_eva": {"goal": "max_eva", "cost_of_capital": 0.3, "limits": [HELD]},
    "robust": {"goal": "min_risk", "limits": [HELD], "stresses": [Stress("Wild", volatility=1.2)], "robust": True},
}


def held_out(book, risk="xtvar 95%", folds=5, **question):
    best = optimise(book, risk=risk, **question)
    return best, assess(best, folds=folds, resamples=0)


def of_noise(found):
    return [warning for warning in found.warnings if "fitted noise" in warning]


@pytest.mark.parametrize("question", QUESTIONS)
def test_a_false_gain_is_exposed(question):
    for seed in range(2):
        _, found = held_out(normal_book((np.full(20, 8.0), np.full(20, 2.0)), 200, seed), **QUESTIONS[question])
        assert found.holdout.gain > 0
        assert found.holdout.surviving < 0.5
        assert "is left: the rest is fitted noise" in of_noise(found)[0]
        assert found.summary == "Treat this advice with caution: most of the gain looks like luck in the 200 scenarios."


@pytest.mark.parametrize("question", QUESTIONS)
def test_a_real_gain_raises_no_alarm(question):
    _, found = held_out(normal_book(UNLIKE, 10_000), **QUESTIONS[question])
    assert found.holdout.surviving == pytest.approx(1, abs=0.06)
    assert not [warning for warning in found.warnings if "verdict" not in warning]
    assert "caution" not in found.summary


def test_the_held_out_figures_are_on_average_the_true_ones():
    _, sd = ALIKE
    promised, delivered, true = [], [], []
    for seed in range(20):
        best, found = held_out(normal_book(ALIKE, 200, seed), **QUESTIONS["min_risk"])
        promised.append(best.risk - best.current.risk)
        delivered.append(found.holdout_risk - found.holdout.current_risk)
        true.append(sds_in_tail(0.95) * (np.linalg.norm(best.scales * sd) - np.linalg.norm(sd)))
    assert np.mean(promised) < -1
    assert np.mean(true) > 1
    assert np.mean(delivered) == pytest.approx(np.mean(true), abs=0.45)


def test_against_the_folds_worked_by_hand():
    losses = draw(UNLIKE, 60, 3)
    book = Book.from_scenarios(losses, premium=9.0)
    best, found = held_out(book, "tvar 90%", 3, **QUESTIONS["min_risk"])
    pooled, seen = np.zeros(60), []

    def tvar(totals):
        return np.sort(totals)[-6:].mean()

    for rows in Bootstrap.scenarios(book).folds(3, np.random.default_rng([1, 3])):
        others = Book.from_scenarios(np.delete(losses, rows, axis=0), premium=9.0)
        totals = (losses - 9) @ optimise(others, risk="tvar 90%", **QUESTIONS["min_risk"]).scales
        pooled[rows] = totals[rows]
        seen.append([tvar(totals), -totals.mean()])
    risk, profit = np.mean(seen, axis=0)
    assert found.holdout_risk == pytest.approx(best.risk + tvar(pooled) - risk, rel=1e-5)
    assert found.holdout_profit == pytest.approx(best.profit - pooled.mean() - profit, rel=1e-5)
    assert found.holdout.holdout_gain == pytest.approx(best.current.risk - found.holdout_risk)


def test_extra_risk_is_charged_against_the_extra_profit():
    best, found = held_out(normal_book(ALIKE, 200), limits=[NO_MORE_RISK])
    # With nothing else binding, the book would be cut back in proportion to meet its limit.
    cut = (found.holdout_risk - best.risk) * best.profit / best.risk
    assert found.holdout.holdout_gain == pytest.approx(found.holdout_profit - best.current.profit - cut, rel=1e-4)
    assert any("the limit 'risk' is not met" in warning for warning in found.warnings)
    assert found.summary.startswith("Treat this advice with caution")


def test_a_real_gain_that_breaks_a_limit_on_unseen_scenarios_calls_for_caution():
    book = normal_book((np.r_[np.full(10, 4.0), np.full(10, 8.5)], np.full(20, 2.0)), 200)
    _, found = held_out(book, limits=[HELD, Limit("risk", max="125% of current")])
    assert found.holdout.surviving > 0.5
    assert found.summary == "Treat this advice with caution: it may not keep within one of the limits."


def test_a_mix_that_every_fold_agrees_on_delivers_just_what_it_promised():
    lines = np.array([4.0, 8.0]), np.ones(2)
    best, found = held_out(normal_book(lines, 100), limits=[HELD, Limit("change", min=-0.2, max=0.2)])
    assert (found.holdout_risk, found.holdout_profit) == pytest.approx((best.risk, best.profit))
    assert found.summary == "All of the gain survives on scenarios that the optimiser did not see."


def test_no_gain_is_no_alarm():
    _, found = held_out(normal_book(ALIKE, 200), goal="min_risk", limits=[Limit("change", min=0, max=0)])
    assert found.holdout.surviving is None
    assert not of_noise(found)
    assert "next to nothing" in found.summary


@pytest.mark.parametrize(
    "barring",
    [
        {"limits": [Limit("premium", min="105% of current")]},
        {"limits": [HELD], "constraints": lambda scale: [scale[0] >= 1.3]},
        {
            "limits": [HELD],
            "covers": [Cover("Q", "quota_share", of="Line 1", commission=0.1, min_share=0.1, max_share=0.2)],
        },
    ],
)
def test_there_is_no_gain_to_test_when_todays_plan_breaks_a_limit(barring):
    best, found = held_out(normal_book(ALIKE, 200), goal="min_risk", **barring)
    assert found.holdout.surviving is None
    assert found.holdout_risk > best.risk
    assert not of_noise(found)
    assert found.summary.startswith(("Today's plan breaks 'premium'", "Today's plan breaks a limit"))


def test_folds_with_no_answer_are_counted():
    book = normal_book(UNLIKE, 200)
    least = optimise(book, risk="xtvar 95%", goal="min_risk", limits=[HELD]).risk
    _, found = held_out(book, folds=10, limits=[HELD, Limit("risk", max=least * 1.01)])
    failed = found.holdout.failed
    assert 0 < failed <= 5
    assert any(f"{failed} of the 10 folds gave no answer (no mix met the limits in" in each for each in found.warnings)


def test_a_fold_without_the_only_loss_is_unbounded_and_is_counted():
    losses = np.column_stack([draw(UNLIKE, 40, 0)[:, 0], np.r_[200.0, np.zeros(39)]])
    book = Book.from_scenarios(losses, premium=9.0)
    _, found = held_out(book, "tvar 90%", 4, limits=[NO_MORE_RISK])
    assert found.holdout.failed == 1
    assert any("1 of the 4 folds gave no answer (the goal had no end in 1)" in each for each in found.warnings)
    _, found = held_out(book, "tvar 90%", 2, limits=[NO_MORE_RISK])
    assert found.holdout is found.holdout_risk is None
    assert any("so there is no held-out check" in each for each in found.warnings)


def test_scenarios_that_cannot_happen_change_nothing():
    losses, weights = draw(UNLIKE, 300, 0), np.random.default_rng(1).uniform(0.5, 2, 300)
    padded = Book.from_scenarios(np.r_[losses, 100 * losses], weights=np.r_[weights, 0 * weights], premium=9.0)
    _, found = held_out(Book.from_scenarios(losses, weights=weights, premium=9.0), **QUESTIONS["min_risk"])
    _, same = held_out(padded, **QUESTIONS["min_risk"])
    assert (same.holdout_risk, same.holdout_profit) == pytest.approx((found.holdout_risk, found.holdout_profit))
    assert same.risk_se == pytest.approx(found.risk_se)


def test_a_simulated_books_profit_is_as_stated():
    book = Book.from_moments(*ALIKE[:1], correlation=0, sd=ALIKE[1], premium=9.0).simulate(300)
    best, found = held_out(book, **QUESTIONS["min_risk"])
    assert found.holdout_profit == best.profit
    assert any("the stated means and covariances are taken as true" in note for note in found.notes)
    assert found.holdout_risk > found.holdout.current_risk > best.risk


def test_a_gain_on_a_simulated_book_is_only_as_sure_as_what_was_stated():
    book = Book.from_moments(UNLIKE[0], correlation=0, sd=UNLIKE[1], premium=9.0).simulate(2000)
    _, found = held_out(book, **QUESTIONS["min_risk"])
    assert found.summary.endswith("did not see, taking the stated means and covariances as true.")


def test_history_is_tested_on_its_years_however_many_are_simulated():
    book = history_book((np.full(8, 8.0), np.full(8, 1.0)), 8).simulate(5000, margins="normal")
    best = optimise(book, risk="xtvar 90%", limits=[HELD, NO_MORE_RISK, Limit("change", min=-0.3, max=0.3)])
    found = assess(best, folds=3, resamples=20)
    assert found.holdout.surviving > 0.9
    assert found.bands.surviving < 0.6
    assert "8 years of history" in of_noise(found)[0]
    assert found.summary.startswith("Treat this advice with caution")


def test_a_long_history_of_real_differences_raises_no_alarm():
    best = optimise(history_book(UNLIKE, 300), risk="sd", goal="min_risk", limits=[HELD])
    found = assess(best, resamples=20)
    assert found.holdout is None
    assert found.bands.surviving == pytest.approx(1, abs=0.1)
    assert not of_noise(found)


@pytest.mark.parametrize("risk", ["xtvar 95%", "sd"])
def test_a_certain_margin_is_not_taken_for_risk_when_the_folds_are_pooled(risk):
    """Premium cannot move these measures, so it cannot move their held-out figures, given the same mixes."""
    losses, premium = draw(UNLIKE, 2000, 0), np.array([10.0, 11, 12, 13, 14])
    books = [Book.from_scenarios(losses, premium=size * premium) for size in (1e3, 1e5)]
    found = [held_out(book, risk, limits=[NO_MORE_RISK])[1].holdout for book in books]
    assert found[1].risk == pytest.approx(found[0].risk, rel=1e-3)
    assert found[1].risk == pytest.approx(found[1].current_risk, rel=0.05)
