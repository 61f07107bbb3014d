"""Tells a slip of the keys from another word."""

import re
from difflib import SequenceMatcher

from linemix.inputs.tables.headings import heading_key, name_key

#: The trade's words that are a letter or two from one of ours.
_OTHER_WORDS = ("cost", "less", "gross", "lost", "link", "life", "fine", "height", "revenues")
#: From this many letters on, a word can have two slips and still be no other word.
_LONG_WORD = 10


def is_misspelling(heading: str, term: str) -> bool:
    """``expence_ratio`` is a misspelling of ``expense_ratio``, but ``max_change`` is none of ``min_change``."""
    typed, meant = heading_key(heading), heading_key(term)
    if len(meant) < 4 or typed[:1] != meant[:1] or re.search(r"\d", typed):
        return False
    words = set(re.split(r"[\W_]+", name_key(heading)))
    if words.intersection(_OTHER_WORDS) or {typed[:3], meant[:3]} == {"min", "max"}:
        return False
    if len(typed) == len(meant) and any(_swapped(typed, place) == meant for place in range(len(typed) - 1)):
        return True
    changes = SequenceMatcher(None, typed, meant, autojunk=False).get_opcodes()
    slips = sum(max(end - start, stop - begin) for kind, start, end, begin, stop in changes if kind != "equal")
    return slips <= (2 if len(meant) >= _LONG_WORD else 1)


def _swapped(word: str, place: int) -> str:
    return word[:place] + word[place + 1] + word[place] + word[place + 2 :]
