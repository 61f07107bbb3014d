"""Figures and names as they read in a sentence."""

import math
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from allocation.core.spelling import nearest

CURRENCY = r"[A-Z]{3}|[A-Z]{0,2}[$£€¥₹]"
_unit: ContextVar[str | None] = ContextVar("linemix_unit", default=None)


def figure(value: float, digits: int = 4) -> str:
    """At least ``digits`` significant figures, with thousands separators and no trailing zeros."""
    if value == 0:
        return "0"
    if not math.isfinite(value) or not 1e-7 <= abs(value) < 1e15:
        return f"{value:.{digits}g}"
    text = f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


@contextmanager
def counting_in(unit: str | None) -> Iterator[None]:
    """Give the amounts in sentences a plan's unit, for the length of the block. A book alone has none."""
    token = _unit.set(None if unit is None else str(unit))
    try:
        yield
    finally:
        _unit.reset(token)


def money(amount: float, digits: int = 4) -> str:
    """An amount with its unit, if that is known."""
    unit = _unit.get()
    return figure(amount, digits) if unit is None else with_unit(amount, figure(abs(amount), digits), unit)


def with_unit(amount: float, text: str, unit: str | None) -> str:
    """USD 12.5m, $3,200 or 1.2bn, where ``text`` is the amount's size as it should be written."""
    short = re.sub(r"(?<![\d,])['’]?000s?$", "k", unit or "")
    known, sign = re.fullmatch(rf"({CURRENCY})? ?(k|m|mn|bn)?", short), "-" if amount < 0 else ""
    if known is None:
        return f"{sign}{text} {unit}"
    currency, suffix, size = known[1] or "", known[2] or "", abs(amount)
    if not suffix and 1e6 <= size < math.inf:
        text, suffix = (figure(size / 1e9), "bn") if size >= 1e9 else (figure(size / 1e6), "m")
    return f"{sign}{currency}{' ' if currency.isalpha() else ''}{text}{suffix}"


def percent(fraction: float, digits: int = 3) -> str:
    return f"{figure(100 * fraction, digits)}%"


def listing(names: Iterable[object], most: int = 6, last: str = "and") -> str:
    """``A, B and C``, cut short after ``most`` names."""
    words = [str(name) for name in names]
    if len(words) > most + 1:
        words = [*words[:most], f"{len(words) - most:,} more"]
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def quoted(names: Iterable[str], most: int = 6) -> str:
    """``'A', 'B' and 'C'``."""
    return listing((f"'{name}'" for name in names), most)


def suggestion(name: object, known: Iterable[str]) -> str:
    """A sentence that offers the known name that was plainly meant, or else lists them."""
    choices = list(dict.fromkeys(known))
    if (near := nearest(name, choices)) is not None:
        return f"Did you mean '{near}'?"
    return f"Use one of {listing(choices, most=30, last='or')}." if choices else "There are none."
