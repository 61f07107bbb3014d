"""The marginal check and target premiums, against published figures and their own definitions."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.optimize import brentq

import linemix as lm
from tests.textbook import random_case

# InsCo, from the Casualty Actuarial Society's Capital Modeling Monograph, Table 2.1.
INSCO = lm.Book.from_scenarios(
    pd.DataFrame(
        {
            "A": [15, 15, 5, 7, 13, 5, 15, 26, 17, 16],
            "B": [7, 13, 20, 33, 20, 27, 16, 19, 8, 20],
            "C": [0, 0, 11, 0, 7, 8, 9, 10, 40, 64],
        }
    ),
    premium=[13.9, 18.7, 19.6],
    group={"A": "Steady/Small", "B": "Steady", "C": "Cat"},
)


def gogol(property_profit=8.0):
    """Gogol, Pricing to Optimize an Insurer's Risk-Return Relation, Table 2, in millions."""
    surprises = np.array(
        [
            [-2.5, -6.1, -0.4, 8.7, 4.1, -0.6, -0.5, -6.0, -3.6, 2.1, 4.8, -1.5],
            [-20.8, -29.7, 6.1, 16.5, 28.8, 6.2, 1.5, -1.7, -1.4, -2.5, -3.8, 0.9],
            [-14.6, -16.4, 1.3, 4.6, 8.9, 1.4, 4.8, 2.1, 5.7, 5.9, 1.2, -1.1],
        ]
    )
    discount = np.array([0.97, 0.8, 1])
    return lm.Book.from_moments(
        np.array([70 - property_profit, 105 - (20 - property_profit), 0]) / discount,
        surprises @ surprises.T / 12 / np.outer(discount, discount),
        names=["Property", "Casualty", "Reserves"],
        premium=[100, 150, 0],
        expense_ratio=0.3,
        loss_discount=discount,
        kind={"Reserves": "reserves"},
    )


@pytest.mark.parametrize("risk", ["sd", "variance"])
def test_gogols_property_and_casualty_targets(risk):
    lines = lm.check(gogol(), risk=risk).lines
    assert lines.target_combined_ratio[:2].tolist() == pytest.approx([0.984988915602, 1.03796729322])
    assert lines.required_profit[:2].tolist() == pytest.approx([3.55607518662, 16.4439248134])
    assert lines.verdict.tolist() == ["grow", "shrink", None]
    assert lines.target_premium.sum() == pytest.approx(250)


def test_under_the_variance_a_contribution_is_a_covariance():
    assert lm.check(gogol(), risk="variance").lines.risk[:2].tolist() == pytest.approx([74.1375, 342.825])


@pytest.mark.parametrize(("profit", "gain"), [(3, -0.00678941233992), (5, 0.0175387538177)])
def test_theorem_2s_step_against_its_closed_form(profit, gain):
    assert lm.check(gogol(profit), risk="sd").lines.gain["Property"] == pytest.approx(gain, rel=1e-6)


def test_a_line_that_earns_just_what_it_must_is_held():
    assert lm.check(gogol(3.55607518662), risk="sd").lines.verdict.tolist() == ["hold", "hold", None]


def test_a_cost_of_capital_on_a_spread_is_charged_on_the_surplus():
    mix = lm.check(gogol(), risk="sd", cost_of_capital=0.1, capital=200)
    load = 0.1 * 200 * 74.1375 / 24.1488440027**2
    assert mix.lines.target_premium["Property"] == pytest.approx((62 + load) / 0.7)
    unused = lm.check(gogol(), risk="sd", cost_of_capital=0.1)
    assert unused.rate == unused.hurdle
    assert any("needs capital" in warning for warning in unused.warnings)


def test_inscos_targets():
    mix = lm.check(INSCO, risk="tvar 99%", cost_of_capital=0.15)
    assert mix.lines.risk.tolist() == pytest.approx([2.1, 1.3, 44.4])
    assert mix.lines.target_premium.tolist() == pytest.approx([13.739, 18.522, 21.304], abs=5e-4)
    assert mix.groups.target_premium.to_dict() == pytest.approx(
        {"Steady": 32.261, "Steady/Small": 13.739, "Cat": 21.304}, abs=5e-4
    )
    assert mix.groups.target_combined_ratio["Steady"] == pytest.approx(1 - 0.15 * 3.4 / 32.6)
    assert mix.lines.loc["A", ["required_profit", "gain"]].tolist() == pytest.approx(
        [0.246, 0.0027], abs=5e-5, rel=1e-3
    )


def test_under_a_distortion_the_targets_are_distorted_means():
    mix = lm.check(INSCO, risk="wang 0.342731", cost_of_capital=0.15)
    assert mix.lines.target_premium.tolist() == pytest.approx([14.109, 18.637, 20.819], abs=5e-4)
    assert mix.rate is None


@given(st.integers(0, 10**9), st.sampled_from(["tvar 0.8", "xtvar 0.8"]))
def test_at_its_target_premium_each_line_earns_the_rate(seed, risk):
    case = random_case(np.random.default_rng(seed))
    targets = lm.check(case.book(), risk=risk, cost_of_capital=0.12).lines.target_premium.fillna(0).to_numpy()
    # Where the whole book is riskless at its targets, rounding alone would pick the tail.
    assume(np.ptp((case.losses * case.loss_discount).sum(axis=1)[case.p > 0]) > 1e-9)
    lines = lm.check(replace(case, premium=targets).book(), risk=risk).lines[case.free]
    assert lines.profit.tolist() == pytest.approx((0.12 * lines.risk).tolist(), abs=1e-9)


@pytest.mark.parametrize("slope", [0, 0.2])
@pytest.mark.parametrize("risk", ["tvar 0.9", "sd", "semisd"])
def test_a_gain_is_a_real_step_and_agrees_with_the_verdict(risk, slope):
    case = random_case(np.random.default_rng(11), lines=4, scenarios=200)
    case.premium, case.price_slope = case.premium * 1.3, slope * np.array([1, 0, 0.5, 0])
    mix = lm.check(case.book(), risk=risk)

    def stepped(line, cut):
        return np.where(np.arange(4) == line, 1.01, np.where(case.free, 1 - cut, 1))

    for line, (_, row) in enumerate(mix.lines[case.free].iterrows()):
        cut = brentq(lambda cut, line=line: case.measured(risk, stepped(line, cut)) - mix.risk, -0.1, 0.1, xtol=1e-9)
        income = case.premium * (1 - case.expense_ratio) * (1 - case.price_slope * (stepped(line, cut) - 1))
        profit = (income - case.p @ case.losses * case.loss_discount) @ stepped(line, cut)
        assert row.gain == pytest.approx(profit - mix.profit, abs=1e-6)
        assert row.verdict == ("grow" if row.gain > 0 else "shrink")


def test_results_cannot_be_changed():
    mix = lm.check(INSCO, risk="tvar 99%")
    table = mix.lines
    table["profit"] = 0.0
    assert mix.lines.profit.sum() == pytest.approx(5.6)
    with pytest.raises(AttributeError):
        mix.profit = 0
    assert "<table" in mix._repr_html_()
