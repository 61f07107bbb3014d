"""The models that belong to one paper, for use from Python. What works on a book is also a named method."""

from allocation.capital.myers_read.insurer import Insurer
from allocation.papers.call_costs import Exponential, Stepped
from allocation.papers.gogol import (
    CatastropheCover,
    allocate_surplus,
    capm_return,
    compare_keys,
    covariance_from_components,
    covariance_from_history,
    feldblum_returns,
    offsetting_shift,
    one_year_sd,
    required_loads,
    return_on_surplus,
    sliced_increments,
    target_combined_ratio,
)
from allocation.papers.gogol_returns import CashFlows, Underwriting, reserve_return
from allocation.papers.mango import Contract, calibrate_portfolio
from allocation.papers.regrouping import implied_covariance, merge, split
from allocation.papers.vaughn import Firm

__all__ = [
    "CashFlows",
    "CatastropheCover",
    "Contract",
    "Exponential",
    "Firm",
    "Insurer",
    "Stepped",
    "Underwriting",
    "allocate_surplus",
    "calibrate_portfolio",
    "capm_return",
    "compare_keys",
    "covariance_from_components",
    "covariance_from_history",
    "feldblum_returns",
    "implied_covariance",
    "merge",
    "offsetting_shift",
    "one_year_sd",
    "required_loads",
    "reserve_return",
    "return_on_surplus",
    "sliced_increments",
    "split",
    "target_combined_ratio",
]
