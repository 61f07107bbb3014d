"""Vaughn (2009), "Capital Allocation Methods - Policyholder vs. Shareholder Perspectives": the cutoff decides."""

import pandas as pd

from allocation import Book
from allocation.papers import Firm

losses = pd.DataFrame({"APD": [80, 120, 120], "Cat": [10, 10, 300]})
firm = Firm(Book.from_scenarios(losses, weights=[0.5, 0.495, 0.005]), capital=150, risk_free=0.05, target_return=0.1)

print(f"Total premium: {firm.premium:.2f}")
for view in ("insolvency", "consumption", "variance"):
    print(f"\nThe {view} view")
    print(firm.by_capital(view)[["capital", "premium", "return_on_capital"]].round(2))
