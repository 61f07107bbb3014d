"""Figures and names as they read in a sentence."""

import math
from collections.abc import Iterable

from allocation.core.spelling import nearest


def figure(value: float, digits: int = 4) -> str:
    """At least ``digits`` significant figures, with thousands separators and no trailing zeros."""
    if value == 0:
        return "0"
    if not math.isfinite(value) or not 1e-7 <= abs(value) < 1e15:
        return f"{value:.{digits}g}"
    text = f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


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
