"""A cover's terms as they were typed, read one at a time and checked."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from allocation.core.checks import NOT_MONEY, is_percentage, number_or_nan
from allocation.core.errors import InputError
from allocation.core.wording import figure

#: No term is set at this many times the premium, so such a loss ratio was meant as a percentage.
_HIGHEST_LOSS_RATIO = 10


def is_list(value: object) -> bool:
    return (isinstance(value, Sequence) and not isinstance(value, str)) or (
        isinstance(value, np.ndarray) and value.ndim > 0
    )


@dataclass(frozen=True)
class Terms:
    """``values`` are by keyword. Reading one puts the checked figure in the place of the typed one."""

    name: str
    values: dict[str, Any]

    def refusal(self, term: str, fault: str) -> InputError:
        return InputError(f"The {term} of '{self.name}' {fault}", column=term)

    def number(self, term: str, value: Any, most: float, remedy: str) -> float:
        if value is None:
            raise self.refusal(term, f"is missing. {remedy}")
        number = math.nan if isinstance(value, bool) else number_or_nan(value)
        if math.isnan(number):
            raise self.refusal(term, f"is '{value}', not a number. {remedy}")
        if not 0 <= number <= most or (math.isinf(number) and term != "limit"):
            raise self.refusal(term, f"is {figure(number)}. {remedy}")
        return number

    def fraction(self, term: str, hint: str = "") -> float:
        remedy = f"It must be from 0 to 1: write 25% as 0.25. {hint}".strip()
        self.values[term] = self.number(term, self.values[term], 1, remedy)
        return float(self.values[term])

    def loss_ratio(self, term: str, value: Any, remedy: str) -> float:
        return self.number(term, value, _HIGHEST_LOSS_RATIO, remedy)

    def pair(self, term: str, value: Any, remedy: str) -> tuple[float, float]:
        """Two loss ratios, or a loss ratio and a commission."""
        if value is None:
            raise self.refusal(term, f"is missing. {remedy}")
        if not is_list(value) or len(value) != 2:
            raise self.refusal(term, f"has '{value}' where two figures are needed. {remedy}")
        remedy = f"{remedy} Write 55% as 0.55."
        return self.loss_ratio(term, value[0], remedy), self.loss_ratio(term, value[1], remedy)

    def percentage(self, term: str) -> float:
        """A part of subject premium. It is kept as text, which tells it from money."""
        value, remedy = self.values[term], 'Write a part of subject premium as "80%", or an amount of money.'
        ratio = number_or_nan(value.strip().rstrip("%％")) / 100 if isinstance(value, str) else float(value)
        if not 0 <= ratio < math.inf:
            raise self.refusal(term, f"is '{value}'. {remedy}")
        self.values[term] = f"{100 * ratio:.15g}%"
        return ratio

    def positive_money(self, term: str, remedy: str = "It is money at 100%, above 0. For none, leave it out.") -> float:
        if (amount := self.money(term, remedy)) == 0:
            raise self.refusal(term, f"is 0. {remedy}")
        return amount

    def money(self, term: str, remedy: str = "It is an amount of money at 100%, 0 or more.") -> float:
        if is_percentage(value := self.values[term]):
            raise self.refusal(term, f"is '{value}': {NOT_MONEY}. {remedy}")
        self.values[term] = self.number(term, value, math.inf, remedy)
        return float(self.values[term])
