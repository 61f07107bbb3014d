"""The types of a setting. A dataclass declares each setting once, and its checks and its plan key follow from that."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, get_args, get_type_hints

import numpy as np
from pydantic import TypeAdapter, ValidationError
from pydantic_core import CoreSchema, ErrorDetails, core_schema

from allocation.core.checks import is_number, is_percentage
from allocation.core.errors import InputError
from allocation.core.wording import percent, suggestion


class OutOfRangeError(ValueError):
    """Its text is the remedy, as a sentence."""


class Check:
    """Stands in an ``Annotated`` type, where pydantic calls it in place of its own check."""

    def __call__(self, value: Any) -> Any:
        raise NotImplementedError

    def __get_pydantic_core_schema__(self, *_: object) -> CoreSchema:
        return core_schema.no_info_plain_validator_function(self)


@dataclass(frozen=True)
class Must(Check):
    allows: Callable[[Any], bool]
    remedy: str

    def __call__(self, value: Any) -> Any:
        if not self.allows(value):
            raise OutOfRangeError(self.remedy)
        return value


def within(allows: Callable[[float], bool], wanted: str) -> Must:
    """The range of a finite number. ``wanted`` ends the sentence "It must be ..."."""
    return Must(lambda value: is_number(value) and allows(value), f"It must be {wanted}.")


@dataclass(frozen=True)
class OneOf(Check):
    """A word from a list, in any case, and with spaces or hyphens for its underscores."""

    choices: tuple[str, ...]

    def __call__(self, value: Any) -> str:
        word = "_".join(str(value).casefold().replace("-", " ").split())
        if word not in self.choices:
            raise OutOfRangeError(suggestion(word, self.choices))
        return word


@dataclass(frozen=True)
class InMoney:
    """Marks an amount of money, for which a plan refuses a percentage with this remedy."""

    remedy: str = "Write the amount itself, in the plan's unit"
    unlimited: bool = False
    #: Whether a percentage is passed on, for the setting's owner to take as a part of premium.
    or_ratio: bool = False


@dataclass(frozen=True)
class OnlyAList:
    """Marks a list that a plan may not shorten to one bare value, with the remedy if it does."""

    remedy: str


@dataclass(frozen=True)
class InAFile:
    """Marks a table, for which a plan names a file or a sheet."""


Money = Annotated[float, InMoney()]
MoneyOrUnlimited = Annotated[float, InMoney(unlimited=True)]
PositiveMoney = Annotated[Money, within(lambda x: x > 0 and not is_percentage(x), "an amount of money above 0")]
NotNegative = Annotated[float, within(lambda x: x >= 0, "a number, 0 or more")]
Rate = Annotated[float, within(lambda x: 0 <= x <= 1, "a rate from 0 to 1: write 15% as 0.15")]
Seconds = Annotated[float, Must(lambda x: x == math.inf or (is_number(x) and x > 0), "Give it in seconds, above 0.")]
# Any text is true to Python, even "no".
Flag = Annotated[bool, Must(lambda x: x in (True, False, None), "It must be True or False.")]


@cache
def declared(owner: Any) -> dict[str, Any]:
    """The type of each of a dataclass's settings, or of a function's."""
    types = get_type_hints(owner, include_extras=True)
    return {name: kind for name, kind in types.items() if name not in ("_", "return")}


def parts_of(kind: Any) -> Iterator[Any]:
    """The type, and all the types and marks within it."""
    yield kind
    for part in get_args(kind):
        yield from parts_of(part)


def check_settings(owner: type, values: Mapping[str, Any], whose: str = "") -> None:
    """Check each value for which the class declares a range or a choice. ``whose`` follows its name in a refusal."""
    for name, adapter in _adapters(owner).items():
        if name in values:
            _check(adapter, name, values[name], whose)


def check_setting(name: str, value: Any, kind: Any) -> None:
    _check(_adapter(kind), name, value, "")


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


@cache
def _adapters(owner: type) -> dict[str, TypeAdapter[Any]]:
    return {
        name: TypeAdapter(kind)
        for name, kind in declared(owner).items()
        if any(isinstance(part, Check) for part in parts_of(kind))
    }


def _check(adapter: TypeAdapter[Any], name: str, value: Any, whose: str) -> None:
    try:
        adapter.validate_python(_as_lists(value), strict=True)
    except ValidationError as error:
        # Each form that a setting may take gives a fault. The one that got furthest in is the one that was meant.
        fault = max(error.errors(), key=lambda each: (len(each["loc"]), each["type"] == "value_error"))
        given = fault["input"]
        shown = percent(given, 6) if is_number(given) and is_percentage(given) else repr(given)
        raise InputError(f"'{name}'{whose} is {shown}. {_remedy(fault)}", column=name) from None


def _remedy(fault: ErrorDetails) -> str:
    if fault["type"] == "value_error":
        return str(fault["ctx"]["error"])
    return "It must be a list of numbers, in square brackets."


def _as_lists(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _as_lists(item) for key, item in value.items()}
    return value.tolist() if isinstance(value, np.ndarray) and value.ndim else value
