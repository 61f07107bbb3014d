"""Which known name a user meant. One that only looks alike, as min does max, is worse than none."""

import re
import unicodedata
from collections.abc import Iterable

#: Other words for a term. Each is offered only where that term is among the choices.
_SYNONYMS = {
    "min": ("minimum", "at least", "lower"),
    "max": ("maximum", "at most", "upper"),
    "kind": ("type",),
    "name": ("title", "label"),
    "attachment": ("attach", "attachment point", "priority", "excess"),
    "aggregate_deductible": ("aad", "agg deductible", "annual aggregate deductible"),
    "commission": ("ceding commission",),
    "quota_share": ("qs", "quota"),
    "risk_xl": ("risk", "working xl"),
    "occurrence_xl": ("occurrence", "cat xl", "per occurrence"),
    "aggregate_xl": ("aggregate", "agg xl"),
    "reinsurance": ("reinsure",),
    "premium": ("gwp",),
    "expense_ratio": ("expenses",),
    "fixed_expenses": ("fixed costs", "overheads"),
    "last_premium": ("prior premium", "previous premium"),
    "volatility": ("vol",),
    "severity": ("inflation",),
    "cost_of_capital": ("coc",),
    "time_limit": ("timeout",),
    "goal": ("objective",),
    "sd": ("std", "stdev", "standard deviation"),
    "solvency2": ("solvency", "solvency ii"),
    "max_profit": ("maximise profit", "maximize profit", "maximum profit"),
    "min_risk": ("minimise risk", "minimize risk", "minimum risk"),
    "min_change": ("minimum change",),
    "max_change": ("maximum change",),
    "min_share": ("minimum share",),
    "max_share": ("maximum share",),
}
_NUMBER = re.compile(r"\d+|x{0,3}(ix|iv|v?i{0,3})")
#: In a shorter word, a changed consonant tends to make another word or code: Cat and Car, line and life.
_LONG = 5
#: A word this long may have two slips.
_VERY_LONG = 9


def nearest(name: object, known: Iterable[str]) -> str | None:
    """The one known name of which this is plausibly a misspelling or a synonym."""
    typed, choices = _words(name), {choice: _words(choice) for choice in known}
    slips = {choice: count for choice, words in choices.items() if (count := _slips(typed, words)) is not None}
    if slips:
        fewest = min(slips.values())
        best = [choice for choice, count in slips.items() if count == fewest]
        return best[0] if len(best) == 1 else None
    remarked = re.fullmatch(r"([^(]+)\(\D*\)\s*", str(name))
    bare = _words(remarked[1]) if remarked else None
    for choice, words in choices.items():
        if words == bare or " ".join(typed) in _SYNONYMS.get(choice, ()):
            return choice
    return None


def _words(name: object) -> list[str]:
    """Runs of letters and of digits, without case or accents."""
    text = unicodedata.normalize("NFKD", str(name).casefold().replace("&", " and "))
    return re.findall(r"\d+|[^\W\d_]+", "".join(each for each in text if not unicodedata.combining(each)))


def _slips(typed: list[str], meant: list[str]) -> int | None:
    """How many slips of the hand turn one name into the other; None if they are different names."""
    if not typed or list(filter(str.isdigit, typed)) != list(filter(str.isdigit, meant)):
        return None
    if "".join(typed) == "".join(meant):
        return 0
    if len(typed) != len(meant):
        return None
    total = 0
    for first, second in zip(typed, meant, strict=True):
        if first != second:
            slips = _slips_in_word(*sorted((first, second), key=len))
            if slips is None or (total := total + slips) > 2:
                return None
    return total


def _slips_in_word(shorter: str, longer: str) -> int | None:
    if _NUMBER.fullmatch(shorter) and _NUMBER.fullmatch(longer):
        return None
    # Another start makes another term: tvar and xtvar, insurance and reinsurance.
    if shorter[0] != longer[0] and shorter[:2] != longer[1::-1]:
        return None
    if len(longer) <= 2:
        return 1 if longer == 2 * shorter else None
    if len(shorter) == len(longer) < _LONG and sorted(shorter) != sorted(longer):
        changed = {letter for pair in zip(shorter, longer, strict=True) if pair[0] != pair[1] for letter in pair}
        if len(longer) == 3 or not changed <= set("aeiou"):
            return None
    return next((n for n in ((1, 2) if len(shorter) >= _VERY_LONG else (1,)) if _within(shorter, longer, n)), None)


def _within(first: str, second: str, slips: int) -> bool:
    """Whether this many letters dropped, added, changed or swapped with the next are enough."""
    if slips == 0 or abs(len(first) - len(second)) > slips:
        return first == second
    start = next((at for at, (a, b) in enumerate(zip(first, second, strict=False)) if a != b), None)
    if start is None:
        return True
    first, second = first[start:], second[start:]
    rests = [(first[1:], second), (first, second[1:]), (first[1:], second[1:])]
    if first[:2] == second[1::-1]:
        rests.append((first[2:], second[2:]))
    return any(_within(*rest, slips - 1) for rest in rests)
