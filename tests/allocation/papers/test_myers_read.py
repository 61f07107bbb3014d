import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import integrate, stats

from allocation.book import Book
from allocation.capital.allocate import allocate
from allocation.capital.myers_read.default_value import Lognormal, Normal
from allocation.capital.myers_read.insurer import Insurer
from allocation.capital.settings import Pricing
from allocation.core.errors import InputError
from allocation.papers.regrouping import implied_correlation, implied_covariance, merge, split
from allocation.pricing.price import price
from tests.cases import assert_reproduced, load

#: Tables 1 to 3 of Vrieze and Brehm, with the correlations that reproduce their results.
REVIEW = {
    "lines": ["A", "B", "C"],
    "line_weights": [0.86, 0.04, 0.1],
    "line_cv": [0.05, 1.3, 0.3],
    "line_corr": [[1, 0, 0.4], [0, 1, 0], [0.4, 0, 1]],
    "asset_weights": [0.8, 0.2],
    "asset_cv": [0.03, 0.15],
    "asset_corr": [[1, 0.2], [0.2, 1]],
    "asset_line_corr": [[-0.2, -0.1, -0.2]] * 2,
}
PARTS = {"A1": (0.40, 0.07), "A2": (0.46, 0.06)}


def insurer(given=REVIEW, **options):
    lines = dict(zip(given["lines"], zip(given["line_weights"], given["line_cv"], strict=True), strict=True))
    assets = dict(zip("12", zip(given["asset_weights"], given["asset_cv"], strict=True), strict=True))
    return Insurer.of(lines, given["line_corr"], assets, given["asset_corr"], given["asset_line_corr"], **options)


def allocation(firm, surplus):
    table, option = firm.allocate(surplus), firm.option
    columns = {
        "cov_liab": "covariance_with_liabilities",
        "cov_assets": "covariance_with_assets",
        "corr_liab": "correlation_with_liabilities",
        "corr_assets": "correlation_with_assets",
        "surplus_ratio": "surplus_ratio",
    }
    return {f"{key}_{line}": table[column][line] for key, column in columns.items() for line in table.index} | {
        "liab_cv": option.liability_variance**0.5,
        "asset_cv": option.asset_variance**0.5,
        "liab_variance": option.liability_variance,
        "asset_variance": option.asset_variance,
        "liab_asset_cov": option.covariance,
        "volatility": option.volatility(surplus),
        "default_value": option.value(surplus),
        "delta": option.delta(surplus),
        "vega": option.vega(surplus),
        "total_surplus_ratio": table["capital"].sum(),
        "input_asset_line_corr": firm.correlation.loc[["1", "2"], table.index],
    }


def table3(given):
    return allocation(insurer(given), given["surplus_ratio"]) | {"input_corr_A_C": insurer(given).correlation["A"]["C"]}


def negative_allocation(given):
    def ratio(cv):
        return insurer(given | {"line_cv": [0.05, cv, 0.3]}).allocate(given["surplus_ratio"])["surplus_ratio"]["B"]

    negative = [cv for cv in np.arange(1, 131) / 100 if ratio(cv) < 0]
    return {
        "lowest_grid_cv_with_negative_ratio": negative[0],
        "highest_grid_cv_with_negative_ratio": negative[-1],
        "ratio_B_at_cv_030": ratio(0.3),
    }


def coalitions(given):
    firm, surplus, figures = insurer(given), given["surplus_ratio"], {}
    for bits in range(1, 32):
        members = "".join(name for place, name in enumerate("ABC12") if bits >> place & 1)
        figures[f"volatility_{members}"] = firm.with_risks(members).option.volatility(surplus)
        figures[f"capital_{members}"] = firm.coalition_capital(members, surplus)
    return figures | {
        "add_B_to_all_others": firm.coalitions(surplus).last_in()[1],
        "add_B_to_all_but_A": figures["capital_BC12"] - figures["capital_C12"],
    }


def shapley(given):
    firm, surplus = insurer(given), given["surplus_ratio"]
    marginal, values = firm.allocate(surplus)["capital"], firm.shapley(surplus)["capital"]
    return {
        **marginal.add_prefix("mr_capital_"),
        **values.add_prefix("shapley_"),
        "mr_total": marginal.sum(),
        "shapley_total": values.sum(),
        "asset_capital": firm.asset_capital(surplus),
        "investment_return_on_capital": firm.investment_return(surplus, given["spread"]),
        "hybrid_line_capital": firm.hybrid(surplus),
    }


def subdivision(given):
    parts = dict(zip(PARTS, zip(given["weights"], given["cv"], strict=True), strict=True))
    firm = split(insurer(), "A", parts)
    table = firm.allocate(0.3)[:2]
    rounded = merge(Insurer.of(parts, [[1, 0.1962], [0.1962, 1]]), list(parts), "A")
    return {
        "corr_A1_A2": firm.correlation["A1"]["A2"],
        "weighted_average_cv": np.average(table["volatility"], weights=table["weight"]),
        "corr_with_C": firm.correlation["A1"]["C"],
        "combined_cv_from_printed_corr": rounded.allocate(0.3)["volatility"]["A"],
        "corr_with_assets": firm.correlation["A2"]["1"],
    }


def table7(given):
    firm = split(insurer(), "A", PARTS)
    assert firm.covariance == approx(insurer(given).covariance)
    return allocation(firm, given["surplus_ratio"])


def table8(given):
    firm = split(insurer(), "A", PARTS, {("A1", "C"): 0.9}, check=False)
    assert firm.covariance == approx(insurer(given, check=False).covariance)
    return allocation(firm, given["surplus_ratio"]) | {"input_corr_A2_C": firm.correlation["A2"]["C"]}


def normal(given):
    firm, surplus = insurer(given, model="normal"), given["surplus_ratio"]
    return {
        "theta": firm.option.volatility(surplus),
        "default_value": firm.option.value(surplus),
        "total_delta": firm.option.delta(surplus),
        "vega": firm.option.vega(surplus),
        "surplus_ratio": firm.allocate(surplus)["surplus_ratio"],
    }


def marginal_ratios(given, exponent=(0, 0, 0), surplus=0.3, **options):
    """The capital that one more unit of each line needs at the same default value, by central differences."""
    target = insurer(given, **options).option.value(surplus)

    def capital(step):
        size = np.array(given["line_weights"]) + step
        cv = given["line_cv"] * (size / given["line_weights"]) ** np.array(exponent)
        return size.sum() * insurer(given | {"line_weights": size, "line_cv": cv}, **options).option.surplus_for(target)

    return np.array([(capital(step) - capital(-step)) / 2e-6 for step in 1e-6 * np.eye(3)])


def inhomogeneous(given):
    ratios = marginal_ratios(given, given["cv_volume_exponent"])
    return {"marginal_ratios": ratios, "weighted_sum": ratios @ given["line_weights"]}


def remove_line(given):
    return {"stand_alone": insurer(given).stand_alone(0.3), "last_in": insurer(given).last_in(0.3)}


WORKINGS = {
    "vb_table3": table3,
    "vb_negative_allocation": negative_allocation,
    "vb_table4_coalitions": coalitions,
    "vb_table5_shapley": shapley,
    "vb_table6_subdivision": subdivision,
    "vb_table7": table7,
    "vb_table8": table8,
    "mr_normal_variant": normal,
    "mr_inhomogeneous": inhomogeneous,
    "mr_remove_line": remove_line,
}


@pytest.mark.parametrize("name", WORKINGS)
def test_every_recomputed_figure(name):
    cases = load("myers_read")
    assert cases.keys() == WORKINGS.keys()
    # That one case is itself a finite difference.
    margin = 1e-8 if name == "mr_inhomogeneous" else 1e-12
    assert_reproduced(cases[name], WORKINGS[name](cases[name]["inputs"]), margin=margin)


def test_published_ratios_and_shapley_values():
    assert insurer().allocate(0.3)["surplus_ratio"].to_list() == approx([0.14, 2.81, 0.67], abs=0.005)
    assert insurer().option.value(0.3) == approx(0.000184, abs=5e-7)
    assert insurer().shapley(0.3)["capital"].to_list() == approx([0.08, 0.09, 0.05, 0.04, 0.05], abs=0.005)


@pytest.mark.parametrize("model", ["lognormal", "normal"])
@pytest.mark.parametrize("surplus", [0.05, 0.3, 0.8])
def test_ratios_are_the_gradient_of_capital(model, surplus):
    ratios = insurer(model=model).allocate(surplus)["surplus_ratio"].to_numpy()
    assert ratios == approx(marginal_ratios(REVIEW, surplus=surplus, model=model), rel=1e-6)


def test_default_values_by_quadrature():
    ratio = stats.lognorm(0.25, scale=1.2 * np.exp(-(0.25**2) / 2))
    assert Lognormal(0.25**2, 0, 0).value(0.2) == approx(integrate.quad(ratio.cdf, 0, 1)[0])
    assert Normal(0.25**2, 0, 0).value(0.2) == approx(integrate.quad(stats.norm(0.2, 0.25).cdf, -5, 0)[0])


def test_a_very_safe_insurer_still_adds_up():
    assert insurer().allocate(200)["capital"].sum() == approx(200)


def test_a_normal_target_out_of_reach_says_why():
    option = Normal(0.01, 0.25, 0)
    assert option.value(option.surplus_for(0.065)) == approx(0.065)
    with pytest.raises(InputError, match=r"no root.*too volatile"):
        option.surplus_for(0.001)


def test_impossible_correlations_are_refused_unless_waived():
    with pytest.raises(InputError, match=r"A1.*impossible together \(an eigenvalue is -0.0288"):
        split(insurer(), "A", PARTS, {("A1", "C"): 0.9})


def test_correlations_are_matched_by_name():
    shuffled = pd.DataFrame(REVIEW["line_corr"], index=list("ABC"), columns=list("ABC")).loc[list("CAB"), list("BCA")]
    assert insurer(REVIEW | {"line_corr": shuffled}).covariance == approx(insurer().covariance)


@pytest.mark.parametrize("parent", ["C", "2"])
def test_merging_undoes_splitting(parent):
    parts = split(
        insurer(),
        parent,
        {"x": (1, 0.35), "y": (2, 0.3), "z": (1, 0.32)}
        if parent == "C"
        else {"x": (1, 0.2), "y": (1, 0.2), "z": (1, 0.2)},
    )
    assert parts.allocate(0.3)["capital"][["A", "B"]].to_list() == approx(
        insurer().allocate(0.3)["capital"][:2].to_list()
    )
    whole = merge(parts, ["z", "x", "y"], parent)
    assert whole.names == insurer().names
    assert whole.covariance == approx(insurer().covariance)


def test_implied_covariance():
    assert implied_covariance(6, 3, 4) == approx(5.5)
    with pytest.raises(InputError, match="cannot make a whole"):
        implied_correlation(8, [3, 4])


def review_book(count):
    """The review's insurer in money: liabilities of 1,000 and assets of 1,300, whose losses are falls in value."""
    size = np.array([1000, 1000, 1000, -1300, -1300])
    covariance = (insurer().covariance * np.outer(size, size))[:count, :count]
    kind = (["underwriting"] * 3 + ["assets"] * 2)[:count]
    return Book.from_moments([860, 40, 100, 0, 0][:count], covariance, names=list("ABC12")[:count], kind=kind)


def test_the_review_from_a_book_with_asset_lines():
    shares = allocate(review_book(5), risk="sd", method=["myers-read", "myers-read-shapley"], total=300).table()
    assert shares["myers-read"].to_list() == approx([120.611, 112.502, 66.886, 0, 0], abs=1e-3)
    assert shares["myers-read-shapley"].to_list() == approx([80.046, 86.041, 50.298, 35.601, 48.015], abs=1e-3)
    loads = price(review_book(5), method="myers-read-full", cost_of_capital=0.1, capital=300).loads()
    assert loads["myers-read-full"].to_list() == approx([12.0611, 11.2502, 6.6886], abs=1e-4)


def test_the_review_from_settings_and_a_target_default_value():
    correlation = {"A": -0.257142857, "B": -0.128571429, "C": -0.257142857}
    settings = Pricing(asset_volatility=0.042, asset_correlation=correlation, default_ratio=0.000184390552)
    found = price(review_book(3), method="myers-read-full", cost_of_capital=0.1, pricing=settings)
    assert found.methods["myers-read-full"].parameters["capital"] == approx(300)
    assert found.loads()["myers-read-full"].to_list() == approx([12.0611, 11.2502, 6.6886], abs=1e-4)
