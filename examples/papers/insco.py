"""InsCo, from the Casualty Actuarial Society's Capital Modeling Monograph: co-TVaR, layers and natural allocation."""

import pandas as pd

from allocation import Book
from allocation.capital.allocate import allocate
from allocation.capital.settings import Pricing
from allocation.pricing.price import price

losses = pd.DataFrame(
    {
        "A": [15, 15, 5, 7, 13, 5, 15, 26, 17, 16],
        "B": [7, 13, 20, 33, 20, 27, 16, 19, 8, 20],
        "C": [0, 0, 11, 0, 7, 8, 9, 10, 40, 64],
    }
)
book = Book.from_scenarios(losses, premium=[13.9, 18.7, 19.6])
print(allocate(book, risk="tvar 99%", method=["co-measure", "percentile-layer"]).table().round(3))

print("\nPremiums at a 15% cost of capital, under five distortions")
for distortion in ("ccoc", "ph", "wang", "dual", "tvar"):
    found = price(book, method="natural", cost_of_capital=0.15, pricing=Pricing(distortion=distortion)).methods[
        "natural"
    ]
    print(f"{distortion:>4} {found.parameters['parameter']:.4f}", found.lines.round(3).to_dict())
