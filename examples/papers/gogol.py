"""Gogol, "Pricing to Optimize an Insurer's Risk-Return Relation", Table 2: target combined ratios by covariance."""

import pandas as pd

from allocation import papers

# Each year's result less what was expected of it, 1983 to 1994, in $ million.
surprises = pd.DataFrame(
    {
        "Property": [-2.5, -6.1, -0.4, 8.7, 4.1, -0.6, -0.5, -6.0, -3.6, 2.1, 4.8, -1.5],
        "Casualty": [-20.8, -29.7, 6.1, 16.5, 28.8, 6.2, 1.5, -1.7, -1.4, -2.5, -3.8, 0.9],
        "Reserves": [-14.6, -16.4, 1.3, 4.6, 8.9, 1.4, 4.8, 2.1, 5.7, 5.9, 1.2, -1.1],
    }
)
covariance = papers.covariance_from_history(january=0 * surprises, december=surprises)
loads = papers.required_loads(covariance, total_load=0.08 * 250, underwriting=["Property", "Casualty"])

for line, premium, loss_discount in [("Property", 100, 0.97), ("Casualty", 150, 0.80)]:
    target = papers.target_combined_ratio(loads[line] / premium, 0.3, loss_discount)
    print(f"{line}: load {loads[line]:.3f}, target combined ratio {target:.1%}")

cover = papers.CatastropheCover(0.04, 25, covariance_with_net=12, underwriting_sd=15, underwriting_return=8)
print(f"Section 4C's catastrophe cover: expected loss {cover.expected_loss:.2f}, load {cover.load:.2f}")
