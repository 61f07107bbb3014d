"""Cairns et al. (2008), "Variable Capital Loads in Pricing", GIRO: thirteen ways to one total premium.

The working party's simulations are unpublished, so this is a small book of our own.
"""

import pandas as pd

from allocation import Book
from allocation.capital.settings import Pricing
from allocation.pricing.price import price
from allocation.pricing.quote import quote

THIRTEEN = ["ph", "wang", "mean", "tvar-80", "tvar-95", "tvar-99", "tvar-targeted"]
THIRTEEN += ["incremental", "shapley", "myers-read", "equalise", "co-tvar", "shared-asset"]

losses = pd.DataFrame(
    {"A": [8, 12, 10, 16, 8, 14, 10], "B": [0, 5, 20, 0, 60, 30, 10], "C": [0, 0, 0, 30, 10, 100, 250]}
)
book = Book.from_scenarios(losses, weights=[0.5, 0.3, 0.12, 0.05, 0.02, 0.007, 0.003])
prices = price(book, method=THIRTEEN, cost_of_capital=0.2, pricing=Pricing(risk_free=0.05))

table = prices.table().T
table["non-renewal score"] = prices.non_renewal().scores
table["duels won"] = prices.competition().market["wins_on_return"]
print(f"Every method charges {prices.target['premium']:.3f} in all")
print(table.round(2))

print("\nA new risk, on the same scenarios")
print(quote(prices.calibration(), [0, 0, 0, 10, 0, 40, 40], method=["wang", "co-tvar"]).table().round(2))
