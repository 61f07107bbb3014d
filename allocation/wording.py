"""Figures and names as they read in a sentence."""

import math
from collections.abc import Iterable
from difflib import get_close_matches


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


def suggestion(name: object, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists them."""
    choices = {choice.casefold(): choice for choice in known}
    if near := get_close_matches(str(name).casefold(), choices, n=1, cutoff=0.6):
        return f"Did you mean '{choices[near[0]]}'?"
    return f"Use one of {listing(choices.values(), most=14, last='or')}." if choices else "There are none."
