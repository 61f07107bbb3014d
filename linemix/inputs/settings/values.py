"""A plan's values as people type them: ``"15%"`` for a rate, ``yes`` for true, a code for a line's name."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from types import GenericAlias, NoneType
from typing import Annotated, Any, get_args, get_origin

from pydantic import BeforeValidator

from allocation.core.checks import NOT_MONEY, Percentage, is_percentage
from allocation.core.settings import InMoney, OnlyAList
from allocation.lines import Of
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


def _or_ratio(read: Callable[[Any], float]) -> Callable[[Any], float | str]:
    def money_or_ratio(value: Any) -> float | str:
        amount = read(value)
        return f"{100 * amount:.15g}%" if is_percentage(value) and amount else amount

    return money_or_ratio


def _count(value: Any) -> int:
    # A count has no decimals, so a mark before three digits can only set off thousands.
    if isinstance(value, str) and re.fullmatch(r"[1-9]\d{0,2}([,.]\d{3})+", value.strip()):
        value = re.sub(r"[,.]", "", value)
    number = _finite(value)
    if number < 0 or number % 1:
        raise ValueError("is not a whole number, 0 or more")
    return value if isinstance(value, int) else int(number)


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


def _by_name(value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise ValueError('is not a table. Give a figure for each name, as in { "A name" = "10%" }')
    if len(named := {tidy(name): item for name, item in value.items()}) < len(value):
        raise ValueError("has the same name twice. Keep one")
    return named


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


def _only_a_list(remedy: str) -> BeforeValidator:
    def check(value: Any) -> Any:
        if not isinstance(value, list):
            raise ValueError(f"is not a list. {remedy}")
        return value

    return BeforeValidator(check)


Text = Annotated[str, BeforeValidator(_text)]
Texts = Annotated[list[Text], BeforeValidator(listed)]
FileName = Annotated[str, BeforeValidator(_path)]
Unit = Annotated[float | str, BeforeValidator(_unit)]
Word = BeforeValidator(snake)
#: How each plain type is read.
_READERS: dict[object, Callable[[Any], Any]] = {
    float: _finite,
    int: _count,
    bool: _flag,
    str: _text,
    float | str: _bound,
    float | str | None: _bound,
    Of: _of,
}


def as_written(kind: Any) -> Any:
    """The type of a setting, made to accept what people type in a plan."""
    marks: list[Any] = []
    if get_origin(kind) is Annotated:
        kind, *marks = get_args(kind)
    money = next((mark for mark in marks if isinstance(mark, InMoney)), None)
    # Pydantic applies the last of these first.
    steps = [mark for mark in marks if not isinstance(mark, InMoney | OnlyAList)]
    if money is not None and money.or_ratio:
        steps.append(BeforeValidator(_or_ratio(_amount if money.unlimited else _finite)))
    elif money is not None:
        steps += [BeforeValidator(_amount if money.unlimited else _finite), _money(money.remedy)]
    elif get_origin(kind) is Sequence:
        kind = GenericAlias(list, as_written(get_args(kind)[0]))
        strict = [_only_a_list(mark.remedy) for mark in marks if isinstance(mark, OnlyAList)]
        steps += strict or [BeforeValidator(listed)]
    elif get_origin(kind) is Mapping:
        kind = GenericAlias(dict, (str, as_written(get_args(kind)[1])))
        steps.append(BeforeValidator(_by_name))
    elif NoneType in get_args(kind) and len(get_args(kind)) == 2:
        kind = as_written(get_args(kind)[0]) | None
    else:
        steps.append(BeforeValidator(_READERS[kind]))
    return Annotated[kind, *steps] if steps else kind
