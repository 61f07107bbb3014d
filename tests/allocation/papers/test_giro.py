"""The working party's simulations are unpublished, so these are the figures that follow from its printed ones."""

import numpy as np
import pandas as pd
import pytest

from allocation.book import Book
from allocation.capital.settings import Pricing
from allocation.capital.splitting.games import Game
from allocation.capital.splitting.shapley import shapley
from allocation.pricing.market import NonRenewal, standing
from allocation.pricing.portfolio import risks_of
from allocation.pricing.price import price
from allocation.pricing.quote import calibrate, quote
from tests.cases import assert_reproduced, load


class Counting(Game):
    effort, calculations = 1, 0

    def __init__(self, size):
        self.size = size

    def values(self, members):
        self.calculations += len(members)
        return members.sum(axis=1).astype(float)


def small_facts(given):
    game = Counting(given["policies"])
    found = shapley(game, [str(policy) for policy in range(game.size)], given["random_orderings"])
    book = Book.from_scenarios(pd.DataFrame({"Unstressed": [1, 0], "Other": [0, 50]}))
    premium = price(book, method="co-tvar", cost_of_capital=given["return_on_capital"]).table()["co-tvar"]
    return {
        "orderings": found.parameters["passes"],
        "marginal_calculations": game.calculations,
        "loss_ratio_at_zero_stressed_liability": 0.5 / premium["Unstressed"],
    }


def mean_proportional(given):
    whole = Book.from_moments([given["book_expected_loss"]], sd=[1])
    settings = Pricing(assets=given["implied_var_995"])
    calibration = calibrate(whole, method="mean", cost_of_capital=given["return_on_capital"], pricing=settings)
    group, mean, sd = (
        np.repeat(figures, given["policies_by_group"])
        for figures in (np.arange(len(given["average_sd"])) + 1, given["average_mean_loss"], given["average_sd"])
    )
    policies = Book.from_moments(mean, np.diag(sd**2))
    quotes = quote(calibration, policies)
    return dict(quotes.table()["mean"].groupby(group).sum().add_prefix("premium_g")) | {
        "policies": len(quotes.table()),
        "average_mean": quotes.expected_loss.mean(),
        "average_sd": risks_of(policies).sd.mean(),
        "target_loss_ratio": calibration.methods["mean"].parameters["loss_ratio"],
    }


def by_group(table):
    return {f"{method}_g{group + 1}": figure for method in table for group, figure in enumerate(table[method])}


def profit_table(given):
    losses = np.array(given["expected_loss_by_group"])
    return by_group(
        {method: standing(np.array(own), losses, 0)["profit"] for method, own in given["premium_by_group"].items()}
    )


def non_renewal(given):
    losses = given["book_expected_loss"] - np.array(given["expected_loss_by_group"])
    assets = np.array(given["fitted_var_995_without_group"])
    returns = {
        method: standing(given["book_premium"] - np.array(own), losses, assets)["return_on_capital"]
        for method, own in given["premium_by_group"].items()
    }
    test = NonRenewal(100 * (pd.DataFrame(returns) - given["return_on_capital"]))
    return by_group(test.changes) | dict(test.scores.add_prefix("average_"))


def ratios(firms, prefix=""):
    printed = pd.DataFrame(firms).T
    premium = printed["premium"]
    table = standing(premium, premium - printed["expected_profit"], premium + printed["capital"])
    columns = {"loss_ratio": "loss_ratio", "capital_ratio": "capital_ratio", "roc": "return_on_capital"}
    figures = {
        f"{prefix}{firm}_{key}_pct": 100 * table[column][firm] for firm in firms for key, column in columns.items()
    }
    return figures, (table["premium"] * table["loss_ratio"]).sum()


def market(given):
    figures, expected_loss = ratios(given)
    return figures | {"market_expected_loss": expected_loss}


def pairs(given):
    return {key: figure for test, firms in given.items() for key, figure in ratios(firms, f"{test}_")[0].items()}


#: Each working, and how far the rounding of its inputs in the case file lets it stray.
WORKINGS = {"giro_small_facts": (small_facts, 1e-8), "giro_property_pairwise_market": (pairs, 1e-6)} | {
    f"giro_{book}_{name}": working
    for book in ("credit", "property")
    for name, working in {
        "mean_proportional": (mean_proportional, 1e-8),
        "profit_table": (profit_table, 0.005),
        "non_renewal": (non_renewal, 0.001),
        "13_firm_market": (market, 1e-8),
    }.items()
}


@pytest.mark.parametrize("name", WORKINGS)
def test_every_recomputed_figure(name):
    cases = load("giro")
    assert cases.keys() == WORKINGS.keys()
    working, margin = WORKINGS[name]
    # That figure is the report's aside on how long an exact Shapley value would take.
    beyond = ["universe_ages_in_units_of_1e51"] if working is small_facts else []
    assert_reproduced(cases[name], working(cases[name]["inputs"]), margin=margin, beyond=beyond)
