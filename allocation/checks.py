"""Checks on the single numbers that users give."""

import math
from numbers import Real
from typing import Any, TypeGuard

from allocation.errors import InputError

#: No amount of money is larger. Below it, the fourth powers behind a shrinkage or a standard error cannot overflow.
LARGEST = 1e30
TOO_LARGE = f"No figure may be beyond {LARGEST:g}: check it."


def is_number(value: object) -> TypeGuard[float]:
    """Whether it is a finite number. True and False are not."""
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def number_or_nan(value: Any) -> float:
    """A number or its text as a float, and NaN for anything else, so that it fails every test of range."""
    try:
        return float(value)
    except (TypeError, ValueError):
        return math.nan


def whole_number(name: str, value: object, least: int) -> int:
    if not is_number(value) or value % 1 or value < least:
        raise InputError(f"'{name}' is {value!r}. It must be a whole number, {least} or more.")
    return int(value)


def check_amount(name: str, value: object) -> None:
    if value is not None and not (is_number(value) and value >= 0):
        raise InputError(f"The {name} is {value!r}. It must be a number, 0 or more.")


def check_cost_of_capital(rate: object) -> None:
    if rate is not None and not (is_number(rate) and 0 <= rate <= 1):
        raise InputError(f"The cost_of_capital is {rate!r}. It is a rate from 0 to 1: write 15% as 0.15.")
