import pandas as pd
import pytest
from pytest import approx

from allocation.book import Book
from allocation.capital.settings import Pricing
from allocation.core.errors import InputError
from allocation.papers.vaughn import Firm
from allocation.pricing.price import price
from tests.cases import assert_reproduced, load
from tests.published import vaughn_book

FIRM = Firm(vaughn_book(), capital=150, risk_free=0.05, target_return=0.1)
PROOF = {
    "premium": "premium",
    "capital": "capital",
    "assets_start": "opening_assets",
    "assets_end": "closing_assets",
    "surplus_end": "closing_surplus",
    "roe": "return_on_capital",
}


def portfolio(firm, given):
    proof = firm.by_capital("variance").sum()
    return {
        **firm.expected_loss.add_prefix("mean_"),
        "mean_total": firm.expected_loss.sum(),
        "premium": firm.premium,
        "assets_start": proof["opening_assets"],
        "insolvency_cutoff": firm.cutoffs["insolvency"],
        "expected_end_surplus": proof["closing_surplus"],
        "consumption_cutoff": firm.cutoffs["consumption"],
        "roe": proof["closing_surplus"] / proof["capital"] - 1,
        "risk_load": firm.risk_load,
        "frictional_rate": firm.frictional_cost,
    }


def pricing_table(firm, given):
    view = given.get("cutoff", "variance")
    proof = firm.by_capital(view)
    figures = {f"{key}_{line}": proof[column][line] for key, column in PROOF.items() for line in proof.index}
    return figures | {**firm.risk(view).add_prefix("risk_"), "risk_total": firm.risk(view).sum()}


def with_shares(firm, given):
    return pricing_table(firm, given) | dict(firm.shares("insolvency").add_prefix("share_"))


def risk_load(firm, given):
    table = firm.by_load(given["cutoff"])
    return {**table["load"].add_prefix("load_"), **table["premium"].add_prefix("premium_")}


def financial(firm, given):
    premiums = firm.by_formula(given["cutoff"], given["frictional_rate"], given["loss_discount_rate"])
    return dict(premiums.add_prefix("premium_"))


WORKINGS = {
    "vaughn_portfolio": portfolio,
    "vaughn_xtvar_insolvency": with_shares,
    "vaughn_xtvar_consumption": pricing_table,
    "vaughn_covariance": pricing_table,
    "vaughn_risk_load": risk_load,
    "vaughn_financial": financial,
}


@pytest.mark.parametrize("name", WORKINGS)
def test_every_recomputed_figure(name):
    cases = load("vaughn")
    assert cases.keys() == WORKINGS.keys()
    given = cases[name]["inputs"]
    book = Book.from_scenarios(pd.DataFrame(given["losses"], columns=given["lines"]), weights=given["probabilities"])
    firm = Firm(book, capital=given["capital"], risk_free=given["risk_free"], target_return=given["target_roe"])
    assert_reproduced(cases[name], WORKINGS[name](firm, given), margin=1e-8)


@pytest.mark.parametrize(
    ("method", "printed"),
    [
        ("insolvency", [95.70, 17.59]),
        ("consumption", [101.90, 11.39]),
        ("variance", [98.74, 14.55]),
        ("frictional", [95.70, 17.59]),
    ],
)
def test_published_premiums_from_a_book(method, printed):
    prices = price(
        vaughn_book(), method=f"vaughn-{method}", cost_of_capital=0.1, capital=150, pricing=Pricing(risk_free=0.05)
    )
    assert prices.table().iloc[:, 0].to_list() == approx(printed, abs=0.01)


@pytest.mark.parametrize(
    ("view", "leverage"),
    [
        ("insolvency", lambda y: 7 if y > 276.45 else 0),
        ("shortfall", lambda y: y > 111.45),
        ("variance", lambda y: 3 * y + 8),
    ],
)
def test_the_four_routes_agree(view, leverage):
    premiums = FIRM.by_capital(view)["premium"].to_list()
    assert FIRM.by_load(view)["premium"].to_list() == approx(premiums)
    assert FIRM.by_load(leverage)["premium"].to_list() == approx(premiums)
    assert FIRM.by_formula(view).to_list() == approx(premiums)


def test_the_formula_takes_a_rate_by_line_and_its_own_friction():
    settings = Pricing(risk_free=0.05, discount_rate={"Cat": 0.02}, frictional_cost=0.03)
    prices = price(vaughn_book(), method="vaughn-frictional", cost_of_capital=0.1, capital=150, pricing=settings)
    assert prices.table().iloc[:, 0].to_list() == approx([100 / 1.05 + 0.03 * 9.722897, 11.45 / 1.02 + 0.03 * 140.2771])


@pytest.mark.parametrize(
    ("view", "reason"), [(420, "No scenario loses more"), (0, "risk is 0"), ("insolvent", "insolvency")]
)
def test_a_view_with_no_shares_says_why(view, reason):
    with pytest.raises(InputError, match=reason):
        FIRM.shares(view)


def test_loads_are_measured_from_the_discounted_loss():
    options = {"cost_of_capital": 0.1, "capital": 150, "pricing": Pricing(risk_free=0.05)}
    prices = price(vaughn_book(), method="vaughn-insolvency", **options)
    assert prices.loads().iloc[:, 0].to_list() == approx([0.463, 6.680], abs=5e-4)
    assert not any("negative" in warning for warning in prices.warnings)
