"""The twelve non-life segments of Solvency II, by number and by name.

Source: Commission Delegated Regulation (EU) 2015/35, Annex II.
"""

import re

SEGMENTS = (
    "Motor vehicle liability",
    "Other motor",
    "Marine, aviation and transport",
    "Fire and other damage to property",
    "General liability",
    "Credit and suretyship",
    "Legal expenses",
    "Assistance",
    "Miscellaneous financial loss",
    "Non-proportional casualty reinsurance",
    "Non-proportional marine, aviation and transport reinsurance",
    "Non-proportional property reinsurance",
)
#: Short names that can mean only one segment. "Motor" is not one of them.
_SHORT = {
    1: ("motor liability", "motor third party liability", "mtpl"),
    2: ("motor other", "motor own damage"),
    3: ("mat", "marine", "aviation", "transport"),
    4: ("fire", "property", "fire and other damage"),
    5: ("liability",),
    6: ("credit", "suretyship", "surety"),
    9: ("miscellaneous",),
    10: ("np casualty",),
    11: ("np mat", "np marine"),
    12: ("np property",),
}
_PROPORTIONAL = re.compile(r" (insurance )?and (its )?proportional reinsurance$")


def _key(name: str) -> str:
    words = " ".join(re.findall(r"[^\W_]+", name.casefold().replace("&", " and ")))
    words = re.sub(r"^non ?proportional", "np", _PROPORTIONAL.sub("", words))
    # "Property reinsurance" alone could be proportional or not.
    ending = r" (re)?insurance$" if words.startswith("np ") else r" insurance$"
    return re.sub(ending, "", words)


_NUMBERS = {_key(name): number for number, name in enumerate(SEGMENTS, 1)}
_NUMBERS |= {name: number for number, names in _SHORT.items() for name in names}


def segment_number(name: str) -> int | None:
    """The segment that a name stands for, in any case and with any punctuation."""
    numbered = re.fullmatch(r"\s*(\d+)\W+(\D.*)", name)
    if numbered and _NUMBERS.get(_key(numbered[2])) == int(numbered[1]):
        return int(numbered[1])
    return _NUMBERS.get(_key(name))


def segment_remedy(name: str) -> str:
    """What to write in place of a name that is no segment's."""
    words = set(_key(name).split()) - {"and", "other", "to"}
    near = [number for number, known in enumerate(SEGMENTS, 1) if words & set(_key(known).split())]
    choices = "; ".join(f"{number} {SEGMENTS[number - 1]}" for number in near or range(1, len(SEGMENTS) + 1))
    return f"Give a Solvency II segment's number, from 1 to 12, or its name: {choices}."
