"""Verdicts, gains and targets where profit and risk do not grow in proportion to a line, worked by hand."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

import linemix as lm


def quota(share, commission, **terms):
    return lm.Cover("Quota", "quota_share", share=share, commission=commission, **terms)


def said(mix, words):
    return [warning for warning in mix.warnings if words in warning]


def test_a_line_that_has_gone_through_its_layer_grows_unprotected():
    book = lm.Book.from_scenarios([[10, 30], [10, 40], [10, 50], [130, 80]], premium={"Wind": 50, "Auto": 60})
    layer = lm.Cover("Top", "aggregate_xl", of="Wind", attachment=20, limit=100, price=26, share=1)
    mix = lm.check(book, risk="xtvar 75%", covers=[layer])
    # Net, Wind earns 9 on 15. At the margin it earns 10 on 90, against Auto's 10 on 30.
    assert mix.lines[["profit", "risk"]].to_numpy() == approx(np.array([[9, 15], [10, 30]]))
    assert mix.lines[["marginal_profit", "marginal_risk"]].to_numpy() == approx(np.array([[10, 90], [10, 30]]))
    assert (mix.hurdle, mix.marginal_hurdle) == approx((19 / 45, 20 / 120))
    assert mix.lines.verdict.tolist() == ["shrink", "grow"]
    assert mix.lines.gain.tolist() == approx([0.1 - 0.3, 0.1 - 0.1 / 3])


def test_reserves_do_not_grow_with_their_line():
    book = lm.Book.from_scenarios([[88, 94]], premium={"Long": 100, "Short": 100}, segment=5, reserves=[500, 0])
    lines = lm.check(book, risk="solvency2").lines
    # In one segment, a unit of either premium adds the same risk.
    assert lines.marginal_risk["Long"] == approx(lines.marginal_risk["Short"])
    assert lines.profit["Long"] < lines.required_profit["Long"]
    assert (lines.verdict.tolist(), lines.gain.tolist()) == (["grow", "shrink"], approx([0.06, -0.06]))


def test_a_quota_share_bears_its_part_of_the_rate_given_up():
    book = lm.Book.from_scenarios([[40, 74], [100, 94]], premium={"A": 100, "B": 90}, price_slope=[0.09, 0])
    lines = lm.check(book, risk="xtvar 50%", covers=[quota(0.5, 0, of="A")]).lines
    assert lines.marginal_profit.tolist() == approx([15 - 4.5, 6])
    assert lines.verdict.tolist() == ["grow", "shrink"]
    assert lines.gain["A"] == approx(0.105 - 4.5e-4 - 0.09)


def test_at_a_tie_a_line_grows_only_if_a_step_up_pays():
    # With the tied years sharing alike, A earns 3.5 on 10 and B 3 on 10. But whichever grows makes its own year worst.
    book = lm.Book.from_scenarios([[0, 0], [0, 0], [40, 0], [0, 40]], premium={"A": 13.5, "B": 13})
    lines = lm.check(book, risk="xtvar 75%").lines
    assert lines.profit["A"] > lines.required_profit["A"]
    assert lines.verdict["A"] == "hold"
    assert not (lines.gain > 0).any()


def test_a_loss_exactly_at_an_attachment_grows_into_the_layer():
    book = lm.Book.from_scenarios([[0, 10], [0, 10], [0, 10], [40, 50]], premium={"A": 12, "B": 25})
    layer = lm.Cover("Top", "aggregate_xl", of="A", attachment=40, limit=10, price=0.5, share=1)
    lines = lm.check(book, risk="xtvar 75%", covers=[layer]).lines
    assert (lines.verdict["A"], lines.gain["A"]) == ("grow", approx(0.12))


@pytest.mark.parametrize("unit", [1e-9, 1, 1e6])
@pytest.mark.parametrize("slope", [0, 0.001])
def test_a_tiny_line_is_judged_on_its_own_size(unit, slope):
    sizes = unit * np.array([1e9, 1e9, 1e-3])
    losses = np.array([[1, 1, 1], [3, 3, 3]]) * sizes
    book = lm.Book.from_scenarios(losses, premium=[2.2, 2.2, 2.21] * sizes, price_slope=[0, 0, slope])
    tiny = lm.check(book, risk="xtvar 50%").lines.iloc[2]
    assert (tiny.verdict, tiny.gain / sizes[2]) == ("grow", approx(0.01 * (0.01 - 2.21 * slope * 1.01)))


def test_a_hedge_lets_the_others_grow_with_it():
    book = lm.Book.from_scenarios([[0, 12], [40, 8]], premium={"A": 25, "Hedge": 9.9})
    lines = lm.check(book, risk="xtvar 50%").lines
    assert (lines.verdict["Hedge"], lines.gain["Hedge"]) == ("grow", approx(-0.001 + 0.005))
    assert np.isnan(lines.gain["A"])


def test_with_no_marginal_profit_verdicts_need_a_cost_of_capital():
    book = lm.Book.from_scenarios([[80, 80], [100, 100]], premium={"A": 100, "B": 100}, price_slope=[0.11, 0.2])
    mix = lm.check(book, risk="xtvar 50%")
    assert (mix.hurdle, mix.marginal_hurdle, mix.lines.verdict.tolist()) == (approx(1), None, [None, None])
    assert said(mix, "no verdicts for today's plan: at the margin, underwriting makes no profit (-11)")
    lines = lm.check(book, risk="xtvar 50%", cost_of_capital=0.1).lines
    # Putting A in B's place would pay, but only because B is worse still.
    assert lines.verdict.tolist() == ["shrink", "shrink"]
    assert np.isnan(lines.gain["A"])
    assert lines.gain["B"] < 0


def test_a_target_allows_for_the_part_of_a_rise_that_is_ceded():
    book = lm.Book.from_scenarios([[30], [90]], premium={"A": 80}, expense_ratio=0.25)
    line = lm.check(book, risk="xtvar 50%", cost_of_capital=0.1, covers=[quota(0.4, 0.3)]).lines.loc["A"]
    assert line.target_premium == approx((36 + 1.8) / (0.75 - 0.4 * 0.7))


def test_at_its_target_combined_ratio_net_of_covers_a_line_earns_the_rate():
    def line(saving):
        losses = np.array([[30], [90]]) - saving
        book = lm.Book.from_scenarios(losses, premium={"A": 80}, expense_ratio=0.25, loss_discount=0.9)
        return lm.check(book, risk="xtvar 50%", cost_of_capital=0.1, covers=[quota(0.4, 0.3)]).lines.loc["A"]

    today = 0.25 + (0.6 * 60 + 0.4 * 0.7 * 80 / 0.9) / 80
    met = line((today - line(0).target_combined_ratio) * 80 / 0.6)
    assert met.profit == approx(0.1 * met.risk)


def test_solvency2s_target_pays_for_the_volume_that_it_adds():
    def target(reserves):
        book = lm.Book.from_scenarios([[60], [80]], premium={"A": 75}, segment=5, reserves=reserves)
        return lm.check(book, risk="solvency2", cost_of_capital=0.2).lines.target_premium["A"]

    def shortfall(premium):
        return 70 + 0.2 * 3 * np.sqrt((0.112 * premium) ** 2 + 0.112 * premium * 22 + 22**2) - premium

    assert target(0) == approx(70 / (1 - 0.2 * 3 * 0.112))
    assert target(200) == approx(brentq(shortfall, 70, 200))


def test_a_target_under_epd_pays_for_the_deficit_that_is_left():
    book = lm.Book.from_scenarios([[0], [100]], premium={"A": 40})
    # T - 50 = 0.5 * (100 - T - 10) / 2
    assert lm.check(book, risk="epd 10", cost_of_capital=0.5).lines.target_premium["A"] == approx(58)


def test_the_price_of_a_layer_that_never_pays_follows_the_premiums():
    book = lm.Book.from_scenarios([[10, 30], [10, 30]], premium={"A": 50, "B": 10})
    layer = lm.Cover("Remote", "aggregate_xl", attachment=500, limit=10, price=4, share=1)
    mix = lm.check(book, risk="xtvar 50%", cost_of_capital=0.1, covers=[layer])
    assert mix.lines.target_premium.tolist() == approx([11, 33])


@pytest.mark.parametrize(
    ("terms", "asked", "reason"),
    [
        ({}, {"covers": [quota(1, 0.2, of="A")]}, "nothing of a rise"),
        ({}, {"covers": [quota(1, 0.15, of="A")]}, "nothing of a rise"),
        ({}, {"covers": [quota(0.95, 0.1, of="A")]}, "nothing of a rise"),
        ({"expense_ratio": [0.7, 0.2], "segment": [6, 4]}, {"risk": "solvency2"}, "changes the risk"),
        ({"premium": {"A": 0, "B": 200}, "segment": {"B": 4}}, {"risk": "solvency2"}, "segment"),
    ],
)
def test_where_no_premium_earns_the_rate_there_is_no_target(terms, asked, reason):
    terms = {"premium": {"A": 50, "B": 200}, "expense_ratio": 0.2} | terms
    mix = lm.check(
        lm.Book.from_scenarios([[20, 100], [60, 180]], **terms), **{"risk": "xtvar 50%", "cost_of_capital": 0.6} | asked
    )
    (warning,) = said(mix, "no target premium for A in today's plan")
    assert reason in warning
    assert mix.to_dict()["lines"]["A"]["target_premium"] is None
    assert mix.lines.target_premium["B"] > 140 / 0.8


def test_a_hedge_that_pays_its_way_for_nothing_has_no_target():
    book = lm.Book.from_scenarios([[0, 4], [40, -2]], premium={"A": 25, "Hedge": 1})
    mix = lm.check(book, risk="xtvar 50%", cost_of_capital=0.5)
    assert mix.lines.target_premium.tolist() == approx([30, np.nan], nan_ok=True)
    assert said(mix, "even at a premium of 0")


def test_a_hurdle_on_a_risk_near_zero_is_called_implausible():
    book = lm.Book.from_scenarios([[30, 30], [40, 40], [40, 40], [51, 52]], premium=50)
    (warning,) = said(lm.check(book, risk="tvar 75%"), "implausible")
    assert all(words in warning for words in ("642%", "net of the expected profit", "'xtvar'", "cost_of_capital"))
    assert "targets" not in said(lm.check(book, risk="tvar 75%", cost_of_capital=0.1), "implausible")[0]
    assert not said(lm.check(book, risk="xtvar 75%"), "implausible")
    for risk in ("sd", "semisd", "epd 1"):
        mix = lm.check(book, risk=risk)
        assert mix.hurdle > 1
        assert not said(mix, "implausible")


def test_beside_reserves_the_hurdle_s_figures_are_said_to_be_underwriting_s():
    losses = [[30, 30, 0], [40, 40, 0], [40, 40, 0], [51, 52, 900]]
    book = lm.Book.from_scenarios(losses, premium=[50, 50, 0], kind=["underwriting", "underwriting", "reserves"])
    assert "for underwriting alone" in said(lm.check(book, risk="tvar 75%"), "implausible")[0]


def stop_loss(share):
    book = lm.Book.from_scenarios([[20, 20], [30, 40], [40, 30], [110, 110]], premium=60)
    cover = lm.Cover("Stop loss", "aggregate_xl", attachment=150, limit=200, price=20, share=share)
    return lm.check(book, risk="xtvar 75%", covers=[cover], cost_of_capital=0.1)


def test_a_marginal_hurdle_that_a_stop_loss_inflates_is_called_implausible():
    assert not said(stop_loss(0.1), "implausible")
    mix = stop_loss(0.6)
    assert mix.hurdle < 1 < mix.marginal_hurdle
    assert said(mix, "marginal hurdle of")
