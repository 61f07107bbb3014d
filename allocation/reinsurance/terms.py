"""A cover's terms as they were typed, read one at a time and checked."""

import math
from dataclasses import dataclass
from typing import Any

from allocation.core.checks import NOT_MONEY, is_percentage, number_or_nan
from allocation.core.errors import InputError
from allocation.core.wording import figure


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

    def fraction(self, term: str) -> float:
        self.values[term] = self.number(term, self.values[term], 1, "It must be from 0 to 1: write 25% as 0.25.")
        return float(self.values[term])

    def money(self, term: str, remedy: str = "It is an amount of money at 100%, 0 or more.") -> float:
        if is_percentage(value := self.values[term]):
            raise self.refusal(term, f"is '{value}': {NOT_MONEY}. {remedy}")
        self.values[term] = self.number(term, value, math.inf, remedy)
        return float(self.values[term])
