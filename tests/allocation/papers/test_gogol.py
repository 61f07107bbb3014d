import numpy as np
import pandas as pd
import pytest
from pytest import approx

from allocation.book import Book
from allocation.core.errors import InputError
from allocation.papers import gogol
from allocation.papers.gogol_returns import CashFlows, Underwriting, accumulated, reserve_return
from allocation.pricing.price import price
from tests.cases import assert_reproduced, load

NAMES = ["property", "casualty", "reserves"]


def matrix(cells, names=NAMES):
    return pd.DataFrame(cells, index=names, columns=names)


def order_dependence(given):
    covariance = matrix(given["covariance"], ["first", "second"])
    first, second = gogol.sliced_increments(covariance, given["rounds"])
    last_in = gogol.compare_keys(covariance)["kreps"].sum()
    return {
        "total_sd": first + second,
        "first_effect": first,
        "second_effect": second,
        "sum_of_last_in_marginals": last_in,
    }


def returns(given):
    rate, premium = given["risk_free_rate"], given["premium"]
    year = Underwriting(given["expenses"], given["losses_paid_in_year"], given["year_end_discounted_reserve"], rate)
    soon, later = given["reserves_pv_paid_in_year"], given["reserves_pv_paid_later"]
    return {
        "reserve_return": reserve_return(soon, later, rate, given["discount_rate"]),
        "underwriting_return": year.expected_return(premium),
        "accumulated_assets_for_later_payments": accumulated(later, rate),
        "premium_rebuilt_from_printed_return": year.premium(16_922_000),
        "risk_load": year.risk_load(premium),
        "risk_load_over_premium": year.risk_load(premium) / premium,
        "discounted_losses": year.discounted_losses,
    }


def table1(given):
    def estimates(when):
        table = pd.DataFrame({name: given[f"{name}_{when}"] for name in ("reserve", "underwriting")})
        return table.assign(assets=given[f"surplus_{when}"] - table.sum(axis=1))

    covariance = gogol.covariance_from_history(estimates("start"), estimates("end"))
    with_surplus = gogol.covariance_with_surplus(covariance)
    return {
        "cov_reserves_surplus": with_surplus["reserve"],
        "cov_underwriting_surplus": with_surplus["underwriting"],
        "var_surplus": with_surplus.sum(),
        "covariance_L_U_A": covariance,
        "shares_L_U_A": gogol.allocate_surplus(covariance),
    }


def iteration(given):
    flows = CashFlows(
        risk_free=given["risk_free_rate"],
        reserve_payments=given["prior_reserve_payments_time_amount"],
        premium=given["premium"],
        expenses=given["expenses"],
        paid=given["losses_paid_in_year"],
        later_payments=given["current_year_later_payments_time_amount"],
    )
    covariances = given["cov_reserves_surplus"], given["cov_underwriting_surplus"]
    found = flows.discount_rate(covariances, tuple(given["starting_rates"]))
    return {
        "ratio_at_3pct": flows.ratio(0.03, covariances),
        "ratio_at_4pct": flows.ratio(0.04, covariances),
        "first_secant_step": found.tried[2],
        "solution_rate": found.rate,
        "covariance_ratio_that_makes_3pct_the_solution": flows.ratio(0.03, (1, 1)),
    }


def table2(given):
    surprises = pd.DataFrame({name: given[name] for name in NAMES})
    covariance = gogol.covariance_from_history(0 * surprises, surprises)
    with_surplus = gogol.covariance_with_surplus(covariance)
    total = given["overall_load_ratio"] * (given["premium_property"] + given["premium_casualty"])
    loads = gogol.required_loads(covariance, total, NAMES[:2])
    figures = {"property_to_casualty": loads["property"] / loads["casualty"], "covariance_P_C_R": covariance}
    for name, amount in loads.items():
        ratio = amount / given[f"premium_{name}"]
        combined = gogol.target_combined_ratio(ratio, given["expense_ratio"], given[f"pv_factor_{name}"])
        figures |= {f"cov_{name}_surplus": with_surplus[name], f"load_{name}": amount, f"load_ratio_{name}": ratio}
        figures[f"combined_ratio_{name}"] = combined
    return figures


def cat_cover(given):
    terms = given["loss_probability"], given["loss"]
    firm = given["underwriting_sd"], given["expected_underwriting_return"]
    with_net = given["cov_cover_net_over_cover_variance"] * gogol.CatastropheCover(*terms, 0, *firm).variance
    cover = gogol.CatastropheCover(*terms, with_net, *firm)
    underwriting = gogol.covariance_from_components({"underwriting": given["underwriting_sd"]}, [[1]])
    return {
        "expected_loss": cover.expected_loss,
        "variance": cover.variance,
        "cov_cover_surplus": cover.covariance_with_surplus,
        "risk_load": cover.load,
        "cov_underwriting_surplus": gogol.covariance_with_surplus(underwriting).sum(),
        "break_even_price_before_expenses": cover.value,
    }


def layers(given):
    mean = pd.Series({name: given[f"mean_{name}"] for name in ("low", "high")})
    sd = {name: mean[name] * given[f"cv_{name}"] for name in mean.index}
    keys = gogol.compare_keys(gogol.covariance_from_components(sd, given["correlation"]))
    per_loss = keys["covariance"] / mean
    figures = {f"low_to_high_{key}": keys[key]["low"] / keys[key]["high"] for key in ("covariance", "variance", "sd")}
    for name in mean.index:
        figures |= {
            f"{short}_{name}": keys[key][name] for short, key in zip(("cov", "variance", "sd"), keys, strict=False)
        }
    return figures | {
        "low_to_high_expected_loss": mean["low"] / mean["high"],
        "high_to_low_load_per_expected_loss": per_loss["high"] / per_loss["low"],
    }


def theorem1(given):
    covariance = matrix(given["covariance"])
    rises = {rounds: gogol.sliced_increments(covariance, rounds) for rounds in (1, 10, 100, 10_000)}
    last_in = gogol.compare_keys(covariance)["kreps"]
    return {f"shares_n_{rounds}": own / own.sum() for rounds, own in rises.items()} | {
        "limit": gogol.allocate_surplus(covariance),
        "total_sd": rises[100].sum(),
        "last_in_marginals": last_in,
        "sum_of_last_in_marginals": last_in.sum(),
    }


def theorem2(given):
    shift = gogol.offsetting_shift(matrix(given["covariance"]), given["grow"], [given["shrink"]], given["a"])
    total = given["total_underwriting_return"]
    return {"b": shift.cut} | {f"gain_if_property_return_{own}": shift.gain(own, total - own) for own in (3, 5)}


WORKINGS = {
    "gogol_order_dependence": order_dependence,
    "gogol_4A_returns": returns,
    "gogol_table1_covariances": table1,
    "gogol_4A_discount_iteration": iteration,
    "gogol_table2_property_casualty": table2,
    "gogol_4C_cat_cover": cat_cover,
    "gogol_4D_layers": layers,
    "gogol_theorem1": theorem1,
    "gogol_theorem2": theorem2,
}


@pytest.mark.parametrize("name", WORKINGS)
def test_every_recomputed_figure(name):
    cases = load("gogol")
    assert cases.keys() == WORKINGS.keys()
    assert_reproduced(cases[name], WORKINGS[name](cases[name]["inputs"]), margin=1e-11)


#: Of the surprises in Table 2, in millions squared.
TABLE_2 = matrix(
    [[17.9491667, 39.8575, 16.3308333], [39.8575, 210.0558333, 92.9116667], [16.3308333, 92.9116667, 56.9616667]]
)


def table2_book():
    discount = np.array([0.97, 0.8, 1])
    mean = np.array([70 - 8, 105 - 12, 0]) / discount
    return Book.from_moments(
        mean, TABLE_2 / np.outer(discount, discount), premium=[100, 150, 0], expense_ratio=[0.3, 0.3, 0],
        loss_discount=discount, kind=["underwriting", "underwriting", "reserves"],
    )  # fmt: skip


def test_published_returns_and_cover_load():
    assert reserve_return(100, 400, 0.06, 0.03) == approx(13.511, abs=5e-4)
    assert Underwriting(40, 45, 50, 0.06).expected_return(150) == approx(16.922, abs=5e-4)
    assert gogol.CatastropheCover(0.04, 25, 12, 15, 8).load == approx(1.28)


def test_table_2_from_a_book_of_moments():
    prices = price(table2_book(), method="gogol")
    assert prices.loads()["gogol"].to_list() == approx([3.556, 16.444], abs=5e-4)
    assert prices.table()["gogol"].to_list() == approx([(62 + 3.556) / 0.7, (93 + 16.444) / 0.7], abs=1e-3)
    assert "own underwriting profit" in prices.warnings[0]


def test_with_capital_each_line_earns_the_rate_on_its_surplus():
    loads = price(table2_book(), method="gogol", cost_of_capital=0.1, capital=300).loads()["gogol"]
    earned = gogol.return_on_surplus(TABLE_2, 300, loads, surplus_yield=0.04)
    assert earned[:2].to_list() == approx([0.14, 0.14])


def test_history_is_brought_to_todays_level():
    january, december = pd.DataFrame({"U": [10, 20], "L": [0, 0]}), pd.DataFrame({"L": [1, 3], "U": [12, 16]})
    bases = pd.DataFrame({"U": [100, 200], "L": [50, 300]})
    covariance = gogol.covariance_from_history(january, december, bases, {"L": 100, "U": 200})
    # The surprises become U (4, -4) and L (2, 1).
    assert covariance.to_numpy() == approx(np.array([[16, 2], [2, 2.5]]))
    with pytest.raises(InputError, match="none missing"):
        gogol.covariance_from_history(january, december[:1])


def test_the_shift_keeps_the_variance():
    shift = gogol.offsetting_shift(TABLE_2, "property", ["casualty", "reserves"], 0.2)
    scale = np.array([1.2, 1 - shift.cut, 1 - shift.cut])
    assert scale @ TABLE_2.to_numpy() @ scale == approx(TABLE_2.to_numpy().sum())
    with pytest.raises(InputError, match="No cut"):
        gogol.offsetting_shift(TABLE_2, "casualty", ["property"], 1.0)


def test_capm_feldblum_and_long_tails():
    assert gogol.capm_return(0.04, 0.1, 0.03, 0.02) == approx(0.13)
    rates = matrix([[0.04, 0], [0, 0.01]], ["a", "b"])
    assert gogol.feldblum_returns(rates, {"b": 50, "a": 50}, 0.04, 0.09).to_list() == approx([0.12, 0.06])
    assert gogol.one_year_sd(10, 4) == 5


def flows(premium=150):
    later = {"reserve_payments": [(0.5, 101), (3.5, 444)], "later_payments": [(3.5, 54)]}
    return CashFlows(risk_free=0.06, premium=premium, expenses=40, paid=45, **later)


@pytest.mark.parametrize("start", [(0.03, 0.04), (0.03, 0.03), (-0.6, 0.9)])
def test_the_discount_rate_is_found_from_any_start(start):
    def covariances(rate):
        return 6.5 * (1 - rate), 11.4

    rate = flows().discount_rate(covariances, start).rate
    assert flows().reserve_return(rate) / (6.5 * (1 - rate)) == approx(flows().underwriting_return(rate) / 11.4)


def test_a_discount_rate_with_no_root_says_why():
    with pytest.raises(InputError, match=r"no root.*must make a profit"):
        flows(premium=100).discount_rate((6.5, 11.4))
