"""Small histories, as ``Book.from_history`` takes them."""

import numpy as np
import pandas as pd

import linemix as lm

STEADY = [0.60, 0.61, 0.59, 0.60, 0.62, 0.58, 0.60, 0.61, 0.59, 0.60]
NOISY = [0.55, 0.90, 0.62, 0.85, 0.50, 0.95, 0.66, 0.52, 0.88, 0.72]
WORSE = [0.74, 0.71, 0.77, 0.70, 0.76, 0.73, 0.78, 0.72, 0.75, 0.79]


def history(ratios, premium=100.0, first=2011):
    """``ratios`` is a list for each line, with NaN for a missing year."""
    wide = pd.DataFrame(ratios).rename(index=lambda row: first + row).rename_axis(index="year", columns="line")
    rows = wide.melt(ignore_index=False, value_name="ratio").reset_index()
    rows["premium"] = np.broadcast_to(premium, (wide.shape[1], len(wide))).ravel()
    return rows.assign(loss=rows.ratio * rows.premium).dropna().drop(columns="ratio")


def forecast_book(ratios, constants=None, past_premium=100.0, **terms):
    terms = {"expense_ratio": 0.25} | terms
    return lm.Book.from_history(history(ratios, past_premium), estimate="forecast", forecast=constants, **terms)
