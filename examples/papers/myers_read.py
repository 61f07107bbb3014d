"""Vrieze and Brehm's review of Myers and Read, Tables 3, 5 and 7: capital for one default value in every line."""

from allocation.papers import Insurer, split

# Each has a weight and a volatility. The correlations are those that reproduce the review's results.
insurer = Insurer.of(
    lines={"A": (0.86, 0.05), "B": (0.04, 1.30), "C": (0.10, 0.30)},
    correlation=[[1, 0, 0.4], [0, 1, 0], [0.4, 0, 1]],
    assets={"Bonds": (0.8, 0.03), "Stocks": (0.2, 0.15)},
    asset_correlation=[[1, 0.2], [0.2, 1]],
    cross_correlation=[[-0.2, -0.1, -0.2], [-0.2, -0.1, -0.2]],
)
surplus = 0.3

print(f"Default value: {insurer.option.value(surplus):.4%} of liabilities")
print(insurer.allocate(surplus)[["surplus_ratio", "capital"]].round(2))
print("\nShapley values, with the assets as players")
print(insurer.shapley(surplus)[["capital"]].round(2))
print("\nWith A split in two")
print(split(insurer, "A", {"A1": (0.40, 0.07), "A2": (0.46, 0.06)}).allocate(surplus)[["surplus_ratio"]].round(2))
