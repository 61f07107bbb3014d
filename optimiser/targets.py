"""What each line must charge, or may lose, to earn the rate on its risk contribution."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from allocation.arrays import Floats

if TYPE_CHECKING:
    from optimiser.mix import Mix


def loads(mix: Mix) -> Floats:
    """The profit that each underwriting line owes at its planned premium."""
    if mix.study.measure.sort == "price":
        owed = mix.contributions + mix.profits
    else:
        owed = (np.nan if mix.rate is None else mix.rate) * mix.contributions
    return np.where(mix.study.book.terms.underwriting, owed, np.nan)


def target_premiums(mix: Mix) -> Floats:
    """The premiums that, after expenses, pay for discounted losses and the load that is owed at that premium."""
    terms = mix.net_book.terms
    # More premium is more profit, and under a measure such as TVaR also less risk to be paid for.
    relief = (mix.rate or 0.0) * mix.study.measure.per_certain_loss
    return terms.premium + (loads(mix) - mix.profits) / ((1 - terms.expense_ratio) * (1 + relief))


def target_combined_ratios(mix: Mix) -> Floats:
    """``e + (1 - e - load / premium) / f``."""
    terms = mix.net_book.terms
    load_ratio = loads(mix) / np.where(terms.premium > 0, terms.premium, np.nan)
    return terms.expense_ratio + (1 - terms.expense_ratio - load_ratio) / terms.loss_discount


def subtotals(mix: Mix, amounts: dict[str, Floats]) -> pd.DataFrame:
    """Each group's amounts, with its scale and target combined ratio weighted by premium."""
    terms, premium, ratios = mix.study.book.terms, amounts["premium"], target_combined_ratios(mix)
    rows = {}
    for group, members in terms.groups.items():
        written, today = members & (premium > 0), terms.premium[members].sum()
        row = {"scale": terms.premium[members] @ mix.scales[members] / today if today else np.nan}
        for column, values in amounts.items():
            counted = members if column in ("profit", "risk") else members & terms.underwriting
            row[column] = values[counted].sum() if counted.any() or column == "premium" else np.nan
        row["target_combined_ratio"] = (
            np.average(ratios[written], weights=premium[written]) if written.any() else np.nan
        )
        rows[group] = row
    columns = ["scale", *amounts, "target_combined_ratio"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns, dtype=float).rename_axis("group")
