import numpy as np
import pytest
from matplotlib.figure import Figure
from pytest import approx

import linemix as lm
from tests.histories import NOISY, STEADY, WORSE, forecast_book, history

RATIOS = {"A": STEADY, "B": WORSE, "C": NOISY}
TERMS = {"premium": np.array([150.0, 100, 50]), "expense_ratio": 0.2, "loss_discount": 0.95, "price_slope": 0.02}
LIMITS = [lm.Limit("risk", max="current"), lm.Limit("change", min=-0.2, max=0.2)]


def plan(ratios=RATIOS, **settings):
    return lm.Plan(
        book=forecast_book(ratios, **TERMS).simulate(2_000), risk="xtvar 95%", **{"limits": LIMITS} | settings
    )


def profit(scale, ratios):
    premium = TERMS["premium"] * scale
    return float((0.8 * premium * (1 - 0.02 * (scale - 1)) - 0.95 * premium * ratios).sum())


@pytest.mark.parametrize("estimate", ["forecast", "average"])
def test_each_year_is_what_a_planner_would_have_got_then(estimate):
    replayed, past = lm.backtest(plan(), min_years=7, estimate=estimate), history(RATIOS)
    assert list(replayed.years.index) == ["2018", "2019", "2020"]
    for year, row in replayed.years.iterrows():
        book = lm.Book.from_history(past[past.year < int(year)], estimate=estimate, **TERMS).simulate(2_000)
        best = lm.optimise(book, risk="xtvar 95%", limits=LIMITS)
        ratios, scale = past[past.year == int(year)].loss.to_numpy() / 100, best.scale.to_numpy()
        assert replayed.scales.loc[year].to_numpy() == approx(scale)
        assert row.promised == approx(best.profit - best.current.profit)
        assert row.actual == approx(profit(np.ones(3), ratios))
        assert row.realised == approx(profit(scale, ratios) - row.actual)
        assert row.low == approx(-lm.check(book, risk="var 95%").risk, abs=0.5)
        assert -lm.check(book, risk=f"var {1 - row.percentile}").risk == approx(row.actual, abs=0.5)
    assert replayed.luck == approx(1.96 * np.sqrt((replayed.years.gain_sd**2).sum()) / 3, rel=1e-3)
    assert any("too thin" in warning for warning in replayed.warnings) == (estimate == "average")


def test_nothing_is_known_of_later_years_or_of_the_plan_for_the_next():
    later = RATIOS | {"C": [*NOISY[:9], 3.0]}
    planned = lm.Plan(
        book=forecast_book(later, loss_ratio={"B": 0.1}, **TERMS).simulate(2_000), risk="xtvar 95%", limits=LIMITS
    )
    first, second = lm.backtest(plan(), min_years=8), lm.backtest(planned, min_years=8)
    assert second.scales.equals(first.scales)
    assert second.years.loc["2019"].equals(first.years.loc["2019"])
    assert second.years.percentile["2020"] < 0.02 < first.years.percentile["2020"]
    assert any("planned loss ratios are left out" in note for note in second.notes)


def test_a_layer_recovers_on_the_year_that_happened():
    stop_loss = lm.Cover("Stop loss", "aggregate_xl", of="C", attachment=40, limit=20, price=3, share=1, min_share=1)
    replayed = lm.backtest(plan(covers=[stop_loss], limits=[lm.Limit("change", min=0, max=0)]), min_years=8)
    ratios = np.array(list(RATIOS.values()))[:, 8]
    assert replayed.years.actual["2019"] == approx(profit(np.ones(3), ratios) - 3 + 0.95 * (50 * 0.88 - 40))
    assert replayed.shares["Stop loss"].tolist() == [1, 1]
    assert "the advice was to change nothing" in replayed.summary


def test_a_book_with_no_simulation_is_optimised_without_one():
    replayed = lm.backtest(lm.Plan(book=forecast_book(RATIOS, **TERMS), risk="sd", limits=LIMITS), min_years=9)
    assert replayed.years.one_in_200["2020"] < replayed.years.low["2020"] < replayed.years.expected["2020"]
    assert "prove little" in replayed.summary


def test_a_new_or_lapsed_line_is_held_and_left_out():
    ratios = RATIOS | {"New": [np.nan] * 8 + [0.3, 0.3], "Old": [0.6] * 4 + [np.nan] * 6}
    book = forecast_book(ratios, **TERMS | {"premium": [150, 100, 50, 40, 0]}).simulate(2_000)
    replayed = lm.backtest(lm.Plan(book=book, risk="xtvar 95%", limits=LIMITS), min_years=8)
    without = lm.backtest(plan(), min_years=8)
    assert (replayed.scales[["New", "Old"]] == 1).all(axis=None)
    for column in ("promised", "realised", "actual", "low"):
        assert replayed.years[column].to_numpy() == approx(without.years[column].to_numpy(), rel=1e-4)
    assert any(each.startswith("For 2019 and 2020") and "for New. That" in each for each in replayed.warnings)


def test_a_year_in_which_no_mix_meets_the_limits_is_skipped():
    expected = lm.backtest(plan(), min_years=7).years.expected
    held = lm.Limit("change", min=0, max=0)
    replayed = lm.backtest(plan(limits=[held, lm.Limit("profit", min=expected.median() - 0.01)]), min_years=7)
    assert list(replayed.skipped) == [expected.idxmin()]
    assert f"{expected.idxmin()} could not be replayed" in " ".join(replayed.warnings)
    with pytest.raises(lm.InfeasibleError, match=r"No year could be replayed\. In 2020"):
        lm.backtest(plan(limits=[held, lm.Limit("profit", min=1e3)]))


def test_a_promise_of_less_risk_is_said_to_be_untested():
    assert "promised less risk" in lm.backtest(plan(goal="min_risk"), min_years=9).summary


@pytest.mark.parametrize(
    ("make", "settings", "says"),
    [
        (plan, {"min_years": 10}, "The history has 10 years"),
        (plan, {"min_years": 1}, "2 or more"),
        (plan, {"estimate": "mean"}, "average or forecast"),
        (plan, {"goal": "max_eva"}, "needs a cost_of_capital"),
        (lambda: lm.Plan(book=lm.Book.from_scenarios([[1], [2]], premium=2), risk="sd"), {}, "this book has none"),
        (lambda: forecast_book(RATIOS), {}, "takes a plan"),
    ],
)
def test_what_cannot_be_replayed_is_refused(make, settings, says):
    with pytest.raises(lm.InputError, match=says):
        lm.backtest(make(), **settings)


def test_the_pictures_mark_each_years_outcome():
    replayed = lm.backtest(plan(), min_years=8)
    for picture, column in (("outcomes", "actual"), ("gains", "realised")):
        ax = replayed.plot(Figure().add_subplot(), picture=picture)
        assert ax.lines[0].get_ydata() == approx(replayed.years[column].to_numpy())


def test_the_pictures_name_their_unit():
    replayed = lm.backtest(plan(), min_years=8)
    for picture in ("outcomes", "gains"):
        assert replayed.plot(Figure().add_subplot(), picture=picture, unit="GBP m").get_ylabel().endswith("(GBP m)")


def test_the_goal_is_known_however_it_is_spelt():
    assert not any("The goal is" in note for note in lm.backtest(plan(goal="Max profit"), min_years=9).notes)
