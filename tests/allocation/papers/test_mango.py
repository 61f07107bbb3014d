from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from allocation.book import Book
from allocation.capital.settings import Pricing
from allocation.core.errors import InputError
from allocation.papers.call_costs import Exponential, Stepped
from allocation.papers.mango import Contract, calibrate_portfolio
from allocation.pricing.price import price
from tests.cases import assert_reproduced, load

LONG = [0.5, 0.25, 0.12, 0.06, 0.04, 0.02, 0.01]
BANDS = Stepped([1.25, 1.5, 2, 4], [5_000, 10_000, 20_000])
CONTRACT = Contract([120_000, 100_000, 80_000], [0.1, 0.3, 0.6], expenses=15_000, pattern=LONG, rate=0.08)


def contract_of(given):
    pattern = given.get("payment_pattern_t0_to_t10")
    return Contract(
        given.get("ultimate_losses") or given.get("losses") or [given["ultimate_loss"]],
        given.get("probabilities"),
        expenses=given["expenses"],
        pattern=pattern and pattern[1:],
        rate=given.get("investment_rate", 0),
        discount_rate=given["discount_rate"],
    )


def cost_of(given):
    if "bands" not in given:
        return given.get("flat_factor") or given["factor"]
    return Stepped(given["bands"]["factors"], given["bands"]["upper_bounds_inclusive"][:-1])


def by_scenario(table, **columns):
    return {f"{key}_s{row + 1}": table[column][row] for key, column in columns.items() for row in table.index}


def fund(given):
    contract = contract_of(given)
    run, row = contract.fund(given["premium"]), contract.scenarios(given["premium"], 1).iloc[0]
    flows = {"paid": run.paid, "income": run.income, "end": run.end, "call": run.calls}
    return {f"{key}_t{year}": amount for key, flow in flows.items() for year, amount in enumerate(flow[0])} | {
        "total_call": row["call"],
        "npv_call": row["discounted_call"],
        "npv_loss": row["discounted_loss"],
        "npv_pattern": contract.loss_discount,
    }


def costs(given):
    contract, terms = contract_of(given), (given["premium"], cost_of(given))
    table = by_scenario(contract.scenarios(*terms), cost="cost", factor="factor")
    return table | {"expected_cost": contract.expected(*terms)["cost"]}


def npv(given):
    contract, cost = contract_of(given), cost_of(given)
    premium = given.get("premium") or contract.target_premium(cost)
    table, mean = contract.scenarios(premium, cost), contract.expected(premium, cost)
    columns = {
        "npv_cost": "discounted_cost",
        "underwriting_npv": "underwriting_npv",
        "overall_npv": "risk_adjusted_npv",
    }
    return by_scenario(table, **columns) | {
        "target_premium": premium,
        "expected_underwriting_npv": mean["underwriting_npv"],
        "expected_overall_npv": mean["risk_adjusted_npv"],
    }


def cat(given):
    contract, terms = contract_of(given), (given["premium"], cost_of(given))
    loss, mean = contract.scenarios(*terms).iloc[1], contract.expected(*terms)
    return {
        "call": loss["call"],
        "charge": loss["cost"],
        "expected_npv": mean["underwriting_npv"],
        "expected_cost": mean["cost"],
        "risk_adjusted_npv": mean["risk_adjusted_npv"],
    }


WORKINGS = {f"mango_example_{name}": fund for name in ("1", "1A", "2", "3")} | {
    "mango_flat_cost": costs,
    "mango_stepped_cost": costs,
    "mango_risk_adjusted_npv": npv,
    "mango_target_premium": npv,
    "mango_cat": cat,
}


@pytest.mark.parametrize("name", WORKINGS)
def test_every_recomputed_figure(name):
    cases = load("mango")
    assert {key for key, case in cases.items() if case["expected"]} == WORKINGS.keys()
    figures = WORKINGS[name](cases[name]["inputs"])
    # The paper leaves out the rows of a table that are 0.
    assert_reproduced(cases[name], {key: figures[key] for key in figures.keys() & cases[name]["expected"]}, margin=1e-8)


def test_published_calls_and_target_premium():
    assert CONTRACT.fund(100_000).calls[0] == approx([0, 0, 3_000, 14_400, 7_200, 4_800, 2_400, 1_200])
    assert CONTRACT.expected(100_000, BANDS)["risk_adjusted_npv"] == approx(-7_036, abs=0.5)
    assert CONTRACT.target_premium(BANDS) == approx(103_305, abs=0.5)


def test_interest_on_the_opening_balance():
    ordinary = replace(CONTRACT, interest_on_opening=True)
    assert ordinary.scenarios(100_000, 1).loc[0, ["call", "discounted_call"]].to_list() == approx(
        [25_308, 18_479], abs=1
    )
    assert ordinary.target_premium(BANDS) == approx(100_260, abs=0.5)


def test_later_premium_joins_the_fund():
    contract = Contract([100], pattern=[0.5, 0.5], later_flows=[0, 30, -5])
    assert contract.fund(60).calls[0] == approx([0, 0, 10, 5])
    assert contract.expected(60, 2)["risk_adjusted_npv"] == approx(-15 - 30)


def test_the_catastrophe_target_has_a_closed_form():
    assert Contract([0, 1e7], [0.98, 0.02]).target_premium(4) == approx(0.02 * 1e7 * 5 / 1.08)


def test_a_target_on_a_bands_edge_is_the_least_that_meets_the_return():
    contract, cost = Contract([0, 100], [0.5, 0.5]), Stepped([0.1, 10], [30])
    premium = contract.target_premium(cost)
    assert premium == approx(70)
    assert contract.expected(premium, cost)["risk_adjusted_npv"] == approx(20 - 1.5)


def test_utility_costs():
    calls = np.array([0.0, 10, 50])
    assert Exponential(20, 2).factor(calls) * calls == approx(40 * np.expm1(calls / 20))
    assert Exponential(1e12, 1.5).factor(calls) == approx(1.5)
    assert (Exponential(20, cap=10).factor(calls) * calls)[2] == approx(20 * np.expm1(0.5))
    assert CONTRACT.target_premium(lambda call: 1.5 * call) == approx(CONTRACT.target_premium(1.5))


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: Contract([1], pattern=[0.5, 0.4]), "adds up to 90%"),
        (lambda: Stepped([1, 2], [5, 10]), "one more factor"),
        (lambda: Stepped([2, 1], [5]), "never fall"),
        (lambda: CONTRACT.target_premium(Exponential(1)), "overflows"),
        (lambda: CONTRACT.scenarios(0, lambda call: 1 + call), "0 for no call"),
    ],
)
def test_bad_terms_are_refused(make, reason):
    with pytest.raises(InputError, match=reason):
        make()


def results_book(income=(-5, -5, -5, -5)):
    losses = pd.DataFrame({"A": [10, 30, 40, 15], "B": [10, 16, 30, 80], "Assets": income})
    kind = ["underwriting", "underwriting", "assets"]
    return Book.from_scenarios(losses, weights=[0.6, 0.25, 0.1, 0.05], premium=[20, 20, 0], kind=kind)


def test_portfolio_calibration():
    charges = calibrate_portfolio(results_book([0, 0, 0, 0]), 12, Exponential(50), other_income=5)
    assert [charges.scale, *charges.lines] == approx([1.540075, 3.719160, 8.280840], abs=1e-6)
    prices = price(
        results_book(), method="mango-portfolio", cost_of_capital=0.1, capital=120, pricing=Pricing(risk_tolerance=50)
    )
    assert prices.loads().iloc[:, 0].to_list() == approx([3.719160, 8.280840], abs=1e-6)


def test_an_asset_loss_with_no_losing_line_is_unallocated():
    charges = calibrate_portfolio(results_book([30, 0, 0, 0]), 12, 1.0)
    # Depletion is 10, 6, 30 and 55, and in the first scenario both lines make a profit.
    assert charges.unallocated == approx(12 * 6 / 13.25)
    with pytest.raises(InputError, match="in no scenario does the firm lose"):
        calibrate_portfolio(results_book(), 12, 1.0, other_income=100)


@pytest.mark.parametrize("pattern", [LONG, {"Treaty": LONG}])
def test_the_published_premium_from_a_book(pattern):
    book = Book.from_scenarios(pd.DataFrame({"Treaty": CONTRACT.losses}), weights=CONTRACT.weights, loss_discount=0.9)
    settings = Pricing(risk_free=0.08, call_cost=BANDS.factors, call_bands=BANDS.edges, payment_pattern=pattern)
    found = price(book, method="mango", pricing=settings).methods["mango"]
    assert found.total == approx(103_305 - 15_000, abs=0.5)
    assert found.loads["Treaty"] == approx(0.1 * 86_858 + 0.3 * 6_702, abs=0.5)
