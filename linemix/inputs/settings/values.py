"""A plan's values as people type them: ``"15%"`` for a rate, ``yes`` for true, a code for a line's name."""

import math
import re
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator

from allocation.core.checks import NOT_MONEY, Percentage, is_percentage
from linemix.inputs.tables.headings import tidy
from linemix.inputs.tables.numbers import looks_numeric, read_number
from linemix.inputs.tables.workbooks import as_text

_FLAGS = {"true": True, "yes": True, "y": True, "1": True, "false": False, "no": False, "n": False, "0": False}


def snake(text: object) -> str:
    """``Cost of capital`` as ``cost_of_capital``."""
    return re.sub(r"[\s-]+", "_", tidy(text).casefold())


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _amount(value: Any) -> float:
    if isinstance(value, str):
        return math.inf if snake(value) in ("inf", "unlimited") else read_number(value)
    if not _is_number(value) or value != value or (isinstance(value, int) and abs(value) > 1e300):
        raise ValueError("is not a number")
    return float(value)


def _finite(value: Any) -> float:
    if math.isinf(number := _amount(value)):
        raise ValueError("is not a finite number")
    return number


def _money(remedy: str) -> BeforeValidator:
    def check(value: Any) -> Any:
        # 0% of anything is 0, and a sheet of mixed covers may well hold it where a term does not apply.
        if is_percentage(value) and read_number(value) != 0:
            raise ValueError(f"is {NOT_MONEY}. {remedy}")
        return value

    return BeforeValidator(check)


def _count(value: Any) -> int:
    # A count has no decimals, so a mark before three digits can only set off thousands.
    if isinstance(value, str) and re.fullmatch(r"[1-9]\d{0,2}([,.]\d{3})+", value.strip()):
        value = re.sub(r"[,.]", "", value)
    number = _finite(value)
    if number < 0 or number % 1:
        raise ValueError("is not a whole number, 0 or more")
    return value if isinstance(value, int) else int(number)


def _rate(number: float) -> float:
    if not 0 <= number <= 1:
        raise ValueError('is not from 0 to 1. Write 15% as 0.15 or "15%"')
    return number


def _positive(number: float) -> float:
    if number <= 0:
        raise ValueError("is not above 0")
    return number


def _flag(value: Any) -> bool:
    if (word := as_text(value).casefold()) not in _FLAGS:
        raise ValueError("is neither true nor false")
    return _FLAGS[word]


def _text(value: Any) -> str:
    if isinstance(value, list | dict):
        raise ValueError("is a list or a table, where one piece of text is needed")
    return tidy(as_text(value))


def _of(value: Any) -> str | list[str]:
    return [_text(name) for name in value] if isinstance(value, list) else _text(value)


def _path(value: Any) -> str:
    if not isinstance(value, str) or not value.strip() or "\0" in value:
        raise ValueError("is not the name of a file")
    return value.strip()


def _bound(value: Any) -> float | str:
    """Words and percentages are the limit's own to interpret."""
    if isinstance(value, str) and not looks_numeric(value):
        return tidy(value)
    return f"{100 * _amount(value):.15g}%" if isinstance(value, str) and "%" in value else _amount(value)


def _unit(value: Any) -> float | str:
    """``$000`` looks like a number, but is a unit."""
    if isinstance(value, str) and not (looks_numeric(value) and read_number(value)):
        return tidy(value)
    if (number := _finite(value)) == 0:
        raise ValueError("would make every amount 0")
    return number


def listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def with_numbers(value: Any) -> Any:
    """The value with every figure in it, however deep, as a number. A percentage can still be told from money."""
    if isinstance(value, dict):
        return {key: with_numbers(item) for key, item in value.items()}
    if isinstance(value, list):
        return [with_numbers(item) for item in value]
    if not (isinstance(value, str) and looks_numeric(value)):
        return value
    return Percentage(read_number(value)) if is_percentage(value) else read_number(value)


Number = Annotated[float, BeforeValidator(_finite)]
Positive = Annotated[Number, AfterValidator(_positive)]
_IN_MONEY = _money("Write the amount itself, in the plan's unit")
Money = Annotated[Number, _IN_MONEY]
PositiveMoney = Annotated[Positive, _IN_MONEY]
MoneyOrUnlimited = Annotated[float, BeforeValidator(_amount), _IN_MONEY]
Price = Annotated[Number, _money("If it is a rate on line, multiply it by the limit")]
Rate = Annotated[Number, AfterValidator(_rate)]
Count = Annotated[int, BeforeValidator(_count)]
Flag = Annotated[bool, BeforeValidator(_flag)]
Text = Annotated[str, BeforeValidator(_text)]
Texts = Annotated[list[Text], BeforeValidator(listed)]
Of = Annotated[str | list[str], BeforeValidator(_of)]
FileName = Annotated[str, BeforeValidator(_path)]
Bound = Annotated[float | str, BeforeValidator(_bound)]
Unit = Annotated[float | str, BeforeValidator(_unit)]
Word = BeforeValidator(snake)
