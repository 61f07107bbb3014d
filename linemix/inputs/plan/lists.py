"""A list, as it is typed in one cell of a workbook."""

import re
from typing import Any


def items(text: str) -> list[str]:
    """Semicolons part a list, since names and numbers may hold commas. After a per cent sign a comma will do."""
    return [item.strip() for item in re.split(r";|(?<=%),", text.strip("[]")) if item.strip()]


def ends(text: str) -> list[str]:
    """A range: ``60%; 70%``, ``60% to 70%``, ``60%-70%`` or ``[0.6, 0.7]``."""
    found = [
        end.strip() for end in re.split(r";|,\s|(?<=%),|\bto\b|(?<=[\d%])\s*[-–]", text.strip("[] ")) if end.strip()
    ]
    # In 60-70%, the sign serves for both.
    if len(found) == 2 and found[1].endswith("%") and re.fullmatch(r"[1-9][\d.,]*", found[0]):
        found[0] += "%"
    return found


def points(text: str) -> list[Any]:
    """A sliding scale: ``35% at 55%; 20% at 70%``, ``55%: 35%; 70%: 20%`` or ``[[0.55, 0.35], [0.7, 0.2]]``."""
    if text.lstrip().startswith("["):
        return [re.split(r"\s*;\s*" if ";" in pair else r"\s*,\s*", pair) for pair in re.findall(r"\[([^][]*)\]", text)]
    found = []
    for point in items(text):
        commission_first = re.split(r"\s*(?:\bat\b|@)\s*", point)
        found.append(commission_first[::-1] if len(commission_first) > 1 else re.split(r"\s*:\s*", point))
    return found
