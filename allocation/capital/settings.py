"""The choices that allocation and pricing methods leave to their user: a plan's ``[pricing]`` table."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from itertools import pairwise
from numbers import Integral
from typing import Any, Literal, get_args, get_origin

import numpy as np

from allocation.core.checks import NOT_MONEY, is_number, is_percentage
from allocation.core.errors import InputError
from allocation.core.wording import listing, percent

MOST_ORDERINGS = 100_000

_Rule = tuple[Callable[[float], bool], str]
_LEVEL: _Rule = (lambda x: 0 < x < 1, "above 0 and below 1: write 99.5% as 0.995")
_RATE: _Rule = (lambda x: -1 < x < 1, "a rate between -1 and 1: write 5% as 0.05")
_FRACTION: _Rule = (lambda x: 0 <= x < 1, "at least 0 and below 1: write 2% as 0.02")
_NOT_NEGATIVE: _Rule = (lambda x: x >= 0, "a number, 0 or more")
_MONEY: _Rule = (lambda x: x > 0 and not is_percentage(x), "an amount of money above 0")
_RULES: dict[str, _Rule] = {
    "var_level": _LEVEL,
    "risk_free": _RATE,
    "floor": (lambda x: x >= 0, "'mean', or a multiple of expected loss (0 or more)"),
    "min_rate_on_line": _FRACTION,
    "assets": (_MONEY[0], f"'capital', or {_MONEY[1]}"),
    "orderings": (lambda x: isinstance(x, Integral) and 2 <= x <= MOST_ORDERINGS, "a whole number from 2 to 100,000"),
    "seed": (lambda x: isinstance(x, Integral) and x >= 0, "a whole number, 0 or more"),
    "band_level": _LEVEL,
    "deep_threshold": (lambda x: x >= 1, "a multiple of expected loss, 1 or more"),
    "deep_multiple": _NOT_NEGATIVE,
    "default_ratio": (lambda x: 0 < x < 1, "above 0 and below 1: write 0.02% as 0.0002"),
    "asset_volatility": _NOT_NEGATIVE,
    "asset_correlation": (lambda x: -1 <= x <= 1, "between -1 and 1"),
    "frictional_cost": _FRACTION,
    "discount_rate": _RATE,
    "call_cost": _NOT_NEGATIVE,
    "call_bands": _MONEY,
    "risk_tolerance": _MONEY,
    "payment_pattern": _NOT_NEGATIVE,
}
_WORDS = {"floor": ("mean", True, False), "assets": ("capital",)}
#: The settings that may be a table by line, and those that may be one number, a list of them, or either.
_BY_LINE = ("asset_correlation", "discount_rate", "payment_pattern")
_LISTS, _NUMBER_OR_LIST = ("call_bands", "payment_pattern"), ("call_cost",)


@dataclass(frozen=True, kw_only=True)
class Pricing:
    """A plan's ``[pricing]`` table. Each method reads only the settings that concern it."""

    #: The assets needed are the VaR of total loss at this level.
    var_level: float = 0.995
    risk_free: float = 0.0
    #: The least premium before expenses, as a multiple of expected loss. "mean" and true stand for 1.
    floor: bool | float | Literal["mean"] | None = None
    #: The least premium before expenses, as a part of the line's largest loss.
    min_rate_on_line: float | None = None
    #: The assets needed, in place of the VaR. "capital" stands for the plan's capital plus the premium.
    assets: float | Literal["capital"] | None = None
    #: Price groups first, then what is in them: true, or the method for each level of groups from the top.
    nest: bool | str | Sequence[str] = False
    #: How many random orderings a sampled Shapley value draws. Giving it asks for sampling on a small book too.
    orderings: int | None = None
    seed: int = 1
    #: The distortion that `natural` calibrates.
    distortion: Literal["wang", "ph", "dual", "tvar", "ccoc"] = "wang"
    #: Where Mumford's band starts.
    band_level: float = 0.95
    #: Points (total net loss, leverage) of a riskiness leverage function: straight between them, level beyond them.
    leverage: Sequence[Sequence[float]] | None = None
    #: `shared-asset` charges `deep_multiple` times as much for losses beyond `deep_threshold` times the mean.
    deep_threshold: float = 2.0
    deep_multiple: float = 4.0
    #: The full Myers-Read: its model, the default value to hold capital for, and the assets' own risk.
    default_model: Literal["lognormal", "normal"] = "lognormal"
    default_ratio: float | None = None
    asset_volatility: float | None = None
    asset_correlation: float | Mapping[str, float] = 0.0
    #: Vaughn's financial formula: the cost of a unit of capital, and the rate for losses (one, or a table by line).
    frictional_cost: float | None = None
    discount_rate: float | Mapping[str, float] | None = None
    #: Mango's charge on a capital call: one factor, or one for each band. `call_bands` are the bands' upper edges.
    call_cost: float | Sequence[float] | None = None
    call_bands: Sequence[float] = ()
    #: Makes Mango's charge grow exponentially, on this scale of money.
    risk_tolerance: float | None = None
    #: The part of the loss paid in years 1, 2 and so on: one list, or a table by line.
    payment_pattern: Sequence[float] | Mapping[str, Sequence[float]] | None = None

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if get_origin(field.type) is Literal and value not in get_args(field.type):
                _refuse(field.name, value, listing(get_args(field.type), last="or"))
            if field.name in _RULES and not (value is None and field.default is None):
                _check(field.name, value)
        if not isinstance(self.nest, bool | str | list | tuple):
            _refuse("nest", self.nest, "true, a pricing method, or a list of them")
        if self.leverage is not None and not _is_curve(self.leverage):
            _refuse("leverage", self.leverage, "two or more pairs [total net loss, leverage], with the losses rising")
        for loss, _ in () if self.leverage is None else self.leverage:
            if is_percentage(loss) and loss != 0:
                raise InputError(
                    f"The pricing setting leverage has a loss of {percent(loss)}: {NOT_MONEY}. Write the amount.",
                    column="leverage",
                )


def _check(name: str, value: Any) -> None:
    if isinstance(value, str | bool) and value in _WORDS.get(name, ()):
        return
    for own in value.values() if name in _BY_LINE and isinstance(value, Mapping) else [value]:
        if name in _LISTS and not _is_list(own):
            _refuse(name, own, "a list of numbers, in square brackets")
        allows, remedy = _RULES[name]
        for number in own if name in _LISTS + _NUMBER_OR_LIST and _is_list(own) else [own]:
            if not (is_number(number) and allows(number)):
                _refuse(name, number, remedy)


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | np.ndarray)


def _is_curve(points: Any) -> bool:
    pairs = _is_list(points) and all(_is_list(p) and len(p) == 2 and all(map(is_number, p)) for p in points)
    return pairs and len(points) > 1 and all(first[0] < second[0] for first, second in pairwise(points))


def _refuse(name: str, value: object, remedy: str) -> None:
    shown = percent(value, 6) if is_number(value) and is_percentage(value) else repr(value)
    raise InputError(f"The pricing setting {name} is {shown}. It must be {remedy}.", column=name)
