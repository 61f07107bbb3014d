"""How much a warning matters. Each is a sentence, and most are plain text: these two kinds mark the others."""

from collections.abc import Iterable


class Decisive(str):
    """A reason not to act on the advice as it stands. It is said first."""


class Remark(str):
    """It only describes a normal plan, so it is said last, or kept for those who ask."""


def by_weight(warnings: Iterable[str]) -> list[str]:
    """Each warning once, the weightiest first, and otherwise in the order given."""
    return sorted(dict.fromkeys(warnings), key=lambda each: isinstance(each, Remark) - isinstance(each, Decisive))
