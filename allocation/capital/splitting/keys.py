"""Amounts by line, and scaling them to a total."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from allocation.core.arrays import Floats
from allocation.core.errors import InputError
from allocation.core.wording import figure


def by_name(values: Floats, names: Sequence[str]) -> pd.Series:
    return pd.Series(values, index=pd.Index(names, name="line"), dtype=np.float64)


def scale_to(total: float, keys: Floats, what: str, noise: float = 0.0) -> float:
    """The factor that makes the keys add up to the total. Figures within ``noise`` of 0 are only rounding."""
    whole = float(keys.sum())
    if abs(whole) <= max(noise, 1e-11 * float(np.abs(keys).sum())):
        if abs(total) <= noise:
            return 0.0
        raise InputError(f"The lines' {what} add up to 0, so they cannot be scaled to {figure(total, 6)}.")
    return total / whole
