"""Dates as people and programs write them, read as far as a year and a place within it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from allocation.core.arrays import Floats, Indices

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_TIME = r"(?:[ t,]+(?P<hour>\d\d?):(?P<minute>\d\d)(?::[\d.]+)? ?(?P<half>[ap]m)?.*)?"
_FORMS = [
    re.compile(form + _TIME)
    for form in (
        r"(?P<year>\d{4,7})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        r"(?P<year>(?:19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)",
        r"(?P<first>\d\d?)[-/.](?P<second>\d\d?)[-/.](?P<year>\d{4}|\d\d)",
        r"(?P<day>\d\d?)[-. ]*(?P<name>[a-z]{3})[a-z]*[-., ]*(?P<year>\d{4}|\d\d)",
        r"(?P<name>[a-z]{3})[a-z]*\.? (?P<day>\d\d?),? (?P<year>\d{4})",
    )
]
#: A spreadsheet's day numbers from 1954 to 2064. Any other bare number is no date.
_SERIALS = range(20_000, 60_000)
#: A year's length in ``Dates.time``, whose months, days and hours each have room to spare.
YEAR = 12 * 32 * 25 * 61
_SERIAL_ZERO = date(1899, 12, 30)


@dataclass(frozen=True, eq=False)
class Dates:
    """``year`` is -1 for what is no date. ``time`` puts a year's dates in order, unless ``two_ways``."""

    year: Indices
    time: Floats
    #: Whether day and month could be either way round, as in 01/02/2024.
    two_ways: bool


def read_dates(labels: Sequence[str]) -> Dates:
    found = [_parts(label.casefold()) for label in labels]
    pairs = np.array([(parts["first"], parts["second"]) for parts in found if "first" in parts]).reshape(-1, 2)
    day_first, month_first = (pairs[:, 0] > 12).any(), (pairs[:, 1] > 12).any()
    year, time = np.full(len(found), -1, dtype=np.intp), np.zeros(len(found))
    for place, parts in enumerate(found):
        if "first" in parts:
            ordered = parts["first"], parts["second"]
            parts["month"], parts["day"] = ordered if month_first and not day_first else ordered[::-1]
        if parts and 1 <= parts["month"] <= 12 and 1 <= parts["day"] <= 31:
            year[place] = parts["year"]
            hours = (parts["month"] * 32 + parts["day"]) * 25 + parts.get("hour", 0)
            time[place] = hours * 61 + parts.get("minute", 0)
    return Dates(year, time, bool((pairs[:, 0] != pairs[:, 1]).any() and not (day_first or month_first)))


def _parts(label: str) -> dict[str, int]:
    if re.fullmatch(r"\d{5}(\.\d+)?", label) and int(label[:5]) in _SERIALS:
        day = _SERIAL_ZERO + timedelta(int(label[:5]))
        return {"year": day.year, "month": day.month, "day": day.day}
    match = next(filter(None, (form.fullmatch(label) for form in _FORMS)), None)
    if match is None:
        return {}
    words = {name: word for name, word in match.groupdict().items() if word}
    parts = {name: int(word) for name, word in words.items() if word.isdecimal()}
    if "name" in words:
        parts["month"] = MONTHS.index(words["name"]) + 1 if words["name"] in MONTHS else 0
    if "half" in words:
        parts["hour"] = parts["hour"] % 12 + (12 if words["half"] == "pm" else 0)
    if len(words["year"]) == 2:
        parts["year"] += 2000 if parts["year"] < 60 else 1900
    return parts
