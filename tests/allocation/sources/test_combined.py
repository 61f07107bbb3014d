"""Sources add up by year, and each stays what it would be alone."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import linemix as lm
from tests.plans import assert_says, cells

PREMIUM = {"Home": 100, "Motor": 50}
WIND = lm.EventRates(pd.DataFrame({"event": [1, 2], "rate": [0.2, 0.02], "loss": [20, 150]}), "Home", "Wind")
FIRES = lm.LargeLosses("Home", frequency=2, threshold=2, shape=3)
HISTORY = pd.DataFrame(
    {"year": np.repeat(range(2015, 2023), 2), "line": list(PREMIUM) * 8, "premium": 100.0}
    | {"loss": [41, 66, 45, 70, 38, 61, 44, 72, 40, 64, 47, 69, 39, 63, 42, 68]}
)
EVENTS = pd.DataFrame({"year": [1, 1, 3], "event": [1, 2, 3], "line": "Home", "loss": [30, 5, 60], "peril": "Flood"})


def book(yearly=None, years=5000, **given):
    return lm.Book.from_sources(yearly, **{"premium": PREMIUM, "simulate": {"years": years}} | given)


def test_sources_add_up_and_keep_their_own_years():
    stated = {"loss_ratio": {"Home": 0.4, "Motor": 0.6}, "cv": 0.1}
    whole = book(event_rates=WIND, large_losses=FIRES, **stated)
    parts = [cells(book(premium={"Home": 100}, **each)) for each in ({"event_rates": WIND}, {"large_losses": FIRES})]
    attritional = cells(book(**stated))
    assert cells(whole) == approx(attritional + np.pad(sum(parts), ((0, 0), (0, 1))))
    assert whole.losses.mean == approx([40 + 7 + 6, 30], rel=1e-3)
    assert whole.events.by_year(5000).columns(np.arange(2)) == approx(cells(whole) - attritional, abs=1e-9)
    assert (whole.events.perils, (np.diff(whole.events.year) >= 0).all()) == (("large", "Wind"), True)
    assert_says(whole.warnings, "taken as independent")


def test_covers_see_each_source_under_its_peril():
    found = book(event_rates=WIND, large_losses=FIRES, loss_ratio=0.4, cv=0.1)
    layer = {"of": "Home", "attachment": 4, "limit": 96, "price": 9}
    cases = {"Wind": ("occurrence_xl", 0.2 * 16 + 0.02 * 96), "large": ("risk_xl", 2 * 4 * (1 / 16 - 1 / 10_000))}
    for peril, (kind, expected) in cases.items():
        covers = [lm.Cover("XL", kind, perils=peril, **layer)]
        purchase = lm.reinsure(found, covers=covers, risk="tvar 99%", cost_of_capital=0.1)
        assert purchase.covers["XL"].expected_recovery == approx(expected, rel=0.005)
    unnamed = lm.reinsure(found, covers=[lm.Cover("XL", "risk_xl", **layer)], risk="tvar 99%", cost_of_capital=0.1)
    assert_says(unnamed.warnings, "loss of one risk, for Wind.")


def test_given_years_keep_their_weights_and_their_events_when_they_are_used_again():
    scenarios = pd.DataFrame({"Motor": [30.0, 20, 45]}, index=[1, 2, 3])
    given = lm.Book.from_events(
        EVENTS, scenarios=scenarios, weights=[0.5, 0.3, 0.2], premium=PREMIUM, expense_ratio=0.3
    )
    found = lm.Book.from_sources(given, large_losses=FIRES, simulate={"years": 4000})
    rows = found.events.rows
    flood = np.array(rows.perils)[rows.peril] == "Flood"
    assert (found.losses.count, rows.loss[flood].tolist()) == (4002, [30, 5, 60] * 1334)
    assert found.losses.mean == approx([0.5 * 35 + 0.2 * 60 + 6, 30], rel=0.005)
    assert found.lines["expense_ratio"].tolist() == [0.3, 0.3]
    assert_says(found.warnings, "used 1,334 times")
    assert (found.data.count, lm.Book.from_sources(given, large_losses=FIRES).losses.count) == (3, 3)


def test_a_history_under_events_is_simulated_and_doubted():
    history = lm.Book.from_history(HISTORY, premium=PREMIUM)
    found = lm.Book.from_sources(history, events=EVENTS, years=4, simulate={"years": 2000})
    assert found.losses.mean == approx([42 + 95 / 4, 66.625 / 2])
    assert_says(found.warnings, "history of Home", "counted twice")
    with pytest.raises(lm.InputError, match="adds simulated events"):
        lm.backtest(lm.Plan(book=found, risk="sd"))
    with pytest.raises(lm.InputError, match="premium of 100 for Home"):
        book(history, event_rates=WIND, premium={"Home": 120})


def test_a_forecast_takes_events_as_a_cost_like_expenses():
    history = {"premium": PREMIUM, "estimate": "forecast"}
    found = book(lm.Book.from_history(HISTORY, expense_ratio=0.25, **history), event_rates=WIND)
    alike = lm.Book.from_history(HISTORY, expense_ratio={"Home": 0.25 + 0.07, "Motor": 0.25}, **history)
    assert found.forecast()["forecast"].tolist() == approx(alike.forecast()["forecast"].tolist())
    assert found.losses.mean == approx(alike.losses.mean + np.array([7, 0]), rel=1e-3)


def test_other_signs_of_double_counting():
    skewed = np.random.default_rng(1).lognormal([3, 3], [1, 0.1], (2000, 2))
    found = book(lm.Book.from_scenarios(skewed, premium=PREMIUM), 2000, event_rates=WIND)
    assert_says(found.warnings, "scenarios of Home have a long tail")
    assert_says(book(event_rates=WIND, loss_ratio=0.66, cv=0.1, expense_ratio=0.3).warnings, "Home (96% to 103%)")
    curve = lm.OEPCurve(pd.DataFrame({"return_period": [5, 100], "loss": [0, 90]}), "Home", "wind")
    assert_says(book(event_rates=WIND, oep_curve=curve, loss_ratio=0.4, cv=0.1).warnings, "from the same peril")
    assert "twice" not in " ".join(book(event_rates=WIND, large_losses=FIRES, loss_ratio=0.4, cv=0.1).warnings)


def test_the_sampling_error_of_a_fit_is_that_of_its_listing():
    """The mean of a compound Poisson over y years has the error sqrt(sum of squares) / y."""
    claims = 2 * (np.arange(0.5, 100) / 100) ** -0.2
    found = book(years=500, large_losses=lm.LargeLosses("Home", listing=claims, threshold=2, years=20), premium=20)
    sure = lm.assess(lm.check(found, risk="tvar 90%"))
    assert (sure.source, sure.profit_se) == ("claims", approx(np.sqrt(claims @ claims) / 20, rel=0.25))


def test_the_sampling_error_of_a_history_outlasts_the_simulation():
    history = lm.Book.from_history(HISTORY, premium=PREMIUM)
    alone, beside = (lm.assess(lm.check(each, risk="sd")) for each in (history, book(history, 500, event_rates=WIND)))
    assert (beside.source, beside.profit_se) == ("history", approx(alone.profit_se, rel=0.3))


def test_loss_ratios_alone_serve_only_a_formula():
    found = lm.Book.from_sources(loss_ratio=0.6, premium={"Motor": 100}, segment=1)
    assert lm.check(found, risk="solvency2").risk == approx(3 * 0.08 * 100)
    for risk in ("sd", "tvar 99%"):
        with pytest.raises(lm.InputError, match="Give each line a cv"):
            lm.check(found, risk=risk)
    with pytest.raises(lm.InputError, match="Give each line a cv"):
        found.simulate()


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"event_rates": WIND}, "No source gives any losses for Motor"),
        ({"event_rates": WIND, "loss_ratio": 0.5}, "Motor has neither an sd nor a cv"),
        ({"event_rates": WIND, "loss_ratio": 50, "cv": 0.1}, "write 65% as 0.65"),
        ({"event_rates": "wind.csv"}, "EventRates or a DataFrame"),
        ({"loss_ratio": 0.5, "cv": 0.1, "simulate": {"year": 5}}, "Did you mean 'years'"),
    ],
)
def test_refusals(given, said):
    with pytest.raises(lm.InputError, match=said):
        book(**given)


def test_a_sum_insured_matters_only_to_a_surplus():
    found = lm.Book.from_events(EVENTS.assign(sum_insured=[100, 0, "unknown"]), years=3, premium=50)
    assert lm.check(found, risk="sd").profit == approx(50 - 95 / 3)
    surplus = lm.Cover("S", "surplus", retention=10, surplus_lines=4, profile=[(50, 10)], commission=0.3, share=1)
    with pytest.raises(lm.InputError, match="sum_insured in row 2"):
        lm.check(found, risk="sd", covers=[surplus])
