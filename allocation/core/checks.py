"""Checks on the single numbers that users give."""

import math
from numbers import Real
from typing import Any, TypeGuard

from allocation.core.errors import InputError

#: No amount of money is larger. Below it, the fourth powers behind a shrinkage or a standard error cannot overflow.
LARGEST = 1e30
TOO_LARGE = f"No figure may be beyond {LARGEST:g}: check it."
NOT_MONEY = "a percentage, where an amount of money is needed"


class Percentage(float):
    """A figure that was typed with a per cent sign, for a setting that may or may not be money."""


def is_percentage(value: object) -> bool:
    return isinstance(value, Percentage) or (isinstance(value, str) and any(sign in value for sign in "%％"))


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
