"""What each line owes on its risk contribution, what it may therefore lose, and the groups' subtotals."""

from __future__ import annotations

import numpy as np
import pandas as pd

from allocation.core.arrays import Floats
from optimiser.problem.study import Position


def loads(mix: Position, profits: Floats, contributions: Floats) -> Floats:
    """The profit that each underwriting line owes on a contribution, at the mix's rate."""
    if mix.study.measure.is_price:
        owed = contributions + profits
    else:
        owed = (np.nan if mix.rate is None else mix.rate) * contributions
    return np.where(mix.study.book.terms.underwriting, owed, np.nan)


def target_combined_ratios(mix: Position) -> Floats:
    """``e + (1 - e - load / premium) / f``: the ratio, net of covers, at which profit is the load owed as it stands."""
    return mix.net_book.terms.economics.combined_ratio(loads(mix, mix.profits, mix.contributions))


def subtotals(mix: Position, amounts: dict[str, Floats]) -> pd.DataFrame:
    """Each group's amounts, with its scale and target combined ratio weighted by premium."""
    terms, premium, ratios = mix.study.book.terms, amounts["premium"], target_combined_ratios(mix)
    rows = {}
    for group, members in terms.groups.items():
        written, today = members & (premium > 0), terms.premium[members] @ terms.today[members]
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
