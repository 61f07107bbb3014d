"""The page's fields, from the library's own declarations, and how what is typed in one becomes a plan's value."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Literal, get_args, get_origin

from allocation.core.settings import InAFile, InMoney, OneOf, declared, parts_of
from allocation.reinsurance.cover import CLAUSES, TREATIES, Cover
from allocation.sources.models.large import LargeLosses
from linemix.inputs.plan import lists
from linemix.inputs.settings.values import snake
from linemix.inputs.sources.base import BookOptions
from optimiser.problem.limits.kinds import LIMIT_KINDS
from optimiser.problem.limits.limit import Limit
from optimiser.problem.problem import Settings
from optimiser.problem.stress import Stress

Style = Literal["text", "number", "percent", "flag", "choice", "list", "rates"]
#: The class behind each part of a plan that the page edits.
OWNERS: dict[str, type] = {
    "settings": Settings,
    "book": BookOptions,
    "limit": Limit,
    "cover": Cover,
    "stress": Stress,
    "large_losses": LargeLosses,
}
#: The plan's repeated tables that can be added and removed.
ENTRIES = ("limit", "cover", "stress", "large_losses", "option")
#: The declarations do not tell a rate from any other plain number. In these parts, the rest are rates.
_NOT_RATES = {"settings": {"time_limit"}, "cover": {"surplus_lines"}, "stress": {"volatility", "severity"}, "book": ()}
_CHOICES = {("limit", "on"): LIMIT_KINDS, ("cover", "kind"): TREATIES}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)")


@dataclass(frozen=True)
class Box:
    """One field. In a ``percent`` or among ``rates``, a bare number is that many per cent."""

    key: str
    style: Style = "text"
    choices: tuple[str, ...] = ()

    def tidied(self, text: str) -> str:
        """What was typed, with the per cent signs that it is read with."""
        text = text.strip().replace("−", "-") if self.style in ("percent", "number", "rates") else text.strip()
        if self.style == "percent" and re.fullmatch(r"[-+]?[\d.,]+", text):
            return f"{text}%"
        if self.style == "rates" and not text.startswith("["):
            return re.sub(r"(\d)(?![\d.%]| %|,\d)", r"\1%", text)
        return text

    def value(self, text: str, names: Sequence[str] = ()) -> Any:
        """The text as a plan would hold it. The plan's schema judges it. ``names`` may hold semicolons themselves."""
        if self.style == "number" and _NUMBER.fullmatch(text) and len(text) < 100:
            return float(text) if "." in text else int(text)
        if self.style == "flag":
            return {"true": True, "false": False}.get(text, text)
        if self.style == "list":
            return lists.items(text) if ";" in text and text not in names else text
        if self.style != "rates":
            return text
        if self.key in ("corridor", "sliding_scale"):
            return lists.ends(text) if self.key == "corridor" else lists.points(text)
        return [] if snake(text) == "none" else lists.items(text)

    def text(self, value: Any) -> str:
        """A plan's value as it would be typed."""
        if value is None:
            return ""
        if self.style == "flag":
            return "true" if snake(value) in ("true", "yes", "y", "1") else "false"
        if isinstance(value, list):
            if self.key == "sliding_scale":
                return "; ".join(" at ".join(map(self.text, reversed(point))) for point in value)
            return (" to " if self.key == "corridor" else "; ").join(map(self.text, value)) or "none"
        if self.style == "choice":
            return snake(value)
        if self.style in ("percent", "rates") and _NUMBER.fullmatch(str(value)):
            value = float(value)
        if isinstance(value, int | float):
            return f"{100 * value:.12g}%" if self.style in ("percent", "rates") else f"{value:.12g}"
        return str(value)


@cache
def _declared(part: str) -> dict[str, Box]:
    """A key that names a file has no field, so no request can set one."""
    if part == "option":
        return {"name": Box("name")}
    boxes = {"name": Box("name"), "unit": Box("unit")} if part == "settings" else {}
    for key, kind in declared(OWNERS[part]).items():
        if InAFile() not in parts_of(kind):
            boxes[key] = _box(part, key, list(parts_of(kind)))
    return boxes


def _box(part: str, key: str, parts: list[Any]) -> Box:
    choices: Any = next((each.choices for each in parts if isinstance(each, OneOf)), _CHOICES.get((part, key), ()))
    choices = next((get_args(each) for each in parts if get_origin(each) is Literal), choices)
    if choices:
        return Box(key, "choice", tuple(choices))
    if bool in parts:
        return Box(key, "flag")
    if any(get_origin(each) is Sequence for each in parts):
        return Box(key, "rates" if float in parts else "list")
    if float not in parts and int not in parts:
        return Box(key)
    is_money = any(isinstance(each, InMoney) for each in parts)
    is_rate = float in parts and not is_money and part in _NOT_RATES and key not in _NOT_RATES[part]
    return Box(key, "percent" if is_rate else "number")


def boxes(part: str, values: Mapping[str, Any]) -> dict[str, Box]:
    """Every field of a part. A limit's bounds are percentages where its kind is a fraction."""
    found = _declared(part)
    if part == "limit" and (kind := LIMIT_KINDS.get(snake(values.get("on")))) and kind.fraction:
        return found | {side: replace(found[side], style="percent") for side in ("min", "max")}
    return found


def applies(part: str, key: str, values: Mapping[str, Any]) -> bool:
    """Whether a limit or a cover of this kind takes the key."""
    if part == "limit" and (kind := LIMIT_KINDS.get(snake(values.get("on")))):
        takes = {"min": "min" in kind.sides, "max": "max" in kind.sides, "of": kind.of != "refused"}
        return takes.get(key, kind.on_risk if key in ("measure", "perils") else True)
    if part == "cover" and (treaty := snake(values.get("kind"))) in TREATIES:
        kinds = [name for name, each in TREATIES.items() if key in each.terms]
        kinds += [name for clause in CLAUSES if key in clause.terms for name in clause.kinds]
        return not kinds or treaty in kinds
    return True
