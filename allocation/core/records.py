"""Results as plain data that strict JSON can hold."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd


def plain(value: Any) -> Any:
    """Python's own types throughout, with None for whatever is not a finite number."""
    if isinstance(value, pd.DataFrame):
        return plain(value.to_dict("index"))
    if isinstance(value, pd.Series | Mapping):
        return {str(key): plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(each) for each in value]
    if isinstance(value, np.generic):
        value = value.item()
    if not isinstance(value, float):
        return value
    # Adding 0 turns -0.0 into 0.0.
    return value + 0.0 if math.isfinite(value) else None


def records(table: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """A table's rows by name."""
    return dict(plain(table))
