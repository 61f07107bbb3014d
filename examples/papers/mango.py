"""Mango (2003), "Capital Consumption", section 5: the premium that pays for a long-tailed contract's capital calls."""

from allocation.papers import Contract, Stepped

contract = Contract(
    losses=[120_000, 100_000, 80_000],
    weights=[0.1, 0.3, 0.6],
    expenses=15_000,
    pattern=[0.50, 0.25, 0.12, 0.06, 0.04, 0.02, 0.01],
    rate=0.08,
)
cost = Stepped(factors=[1.25, 1.5, 2, 4], edges=[5_000, 10_000, 20_000])

print("Calls by year in the worst scenario:", contract.fund(100_000).calls[0].round().tolist())
print(contract.scenarios(100_000, cost)[["call", "factor", "underwriting_npv", "risk_adjusted_npv"]].round(2))
print(f"Risk-adjusted NPV at a premium of 100,000: {contract.expected(100_000, cost)['risk_adjusted_npv']:,.0f}")
print(f"Target premium: {contract.target_premium(cost):,.0f}")
