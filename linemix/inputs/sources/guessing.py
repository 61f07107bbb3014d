"""What ``linemix init`` makes of a table's headings. Each guess is written in the plan, where it can be changed."""

import re

from linemix.inputs.books.lines import LINES
from linemix.inputs.books.sizes import stated_size
from linemix.inputs.tables.headings import CURRENCY_SIGNS, heading_key, name_key
from linemix.inputs.tables.table import Table

_YEAR = re.compile(r"(?<!\d)(?:fy ?)?(20\d\d)[a-z]?(?!\w)")
_CURRENCY = re.compile(r"(?<![a-z])(usd|gbp|eur|chf|jpy|aud|cad)(?![a-z]{3})|[$£€¥]")
_SUFFIXES = {1.0: "", 1e3: " k", 1e6: " m", 1e9: " bn"}
#: A planning sheet shows a year or two beside the plan's. More are a history.
_MOST_YEARS = 3
#: Headings that a reader leaves alone, since they may mean other things.
_LIKELY = {
    "loss_ratio": re.compile(r"(plan|planned|budget)u?lr|budgetlossratio|attritional(lr|lossratio)"),
    "max_change": re.compile(r"max(imum)?growth"),
}


def likely_terms(table: Table) -> dict[str, str]:
    """For a table of lines, the heading that seems to hold each term that has none of its usual ones."""
    headings = [heading for heading in table.grid.headings if heading]
    missing = set(LINES.fields) - set(map(LINES.meaning, headings))
    likely = {}
    for term, pattern in _LIKELY.items():
        if term in missing and len(found := [each for each in headings if pattern.fullmatch(heading_key(each))]) == 1:
            likely[term] = found[0]
    by_year = sorted(
        (year[1], heading)
        for heading in headings
        if (year := _YEAR.search(name_key(heading))) and LINES.meaning(_YEAR.sub("", name_key(heading))) == "premium"
    )
    is_one_a_year = 0 < len(by_year) == len(dict(by_year)) <= _MOST_YEARS
    if "premium" in missing and is_one_a_year:
        likely["premium"] = by_year[-1][1]
    return likely


def stated_unit(table: Table) -> str | None:
    """Such as ``EUR m``, if the headings state one unit of money and no other."""
    units = set()
    for heading in table.grid.headings:
        if (mark := _CURRENCY.search(name_key(heading))) and (size := stated_size(heading)):
            # Many currencies are written with a dollar sign.
            currency = "$" if mark[0] == "$" else CURRENCY_SIGNS.get(mark[0], mark[0]).upper()
            units.add(currency + _SUFFIXES[size])
    return units.pop() if len(units) == 1 else None
