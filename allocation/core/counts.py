"""How many of each thing a question may have. Past these, a run would take hours or exhaust memory."""

from dataclasses import dataclass
from typing import Annotated

from allocation.core.checks import is_number
from allocation.core.errors import InputError
from allocation.core.settings import Must, within

#: The most of each, and what to do about more.
_MOST = {
    "limits": (50_000, "One limit can name a group, and a limit on change holds for each line."),
    "limits on risk": (2_000, "Each is measured on every scenario: keep those that could bind."),
    "pairs of a limit on risk and a line": (1_000_000, "Each limit is worked out over the whole book: use groups."),
    "bounds on single lines": (200_000, "A limit on change makes one for each of its lines: keep the tightest."),
    "stresses": (50_000, "Leave the milder ones out."),
    "stresses in a robust plan": (2_000, "Each is a whole book to solve for: leave the milder ones out."),
    "covers": (500, "Leave some quotes out."),
    "large losses": (500, "Give each line one entry, or put the small lines' claims in their attritional losses."),
    "options": (100, "Each is set against the frontier by two searches: leave the weaker ones out."),
    "layers in the sweeps": (100_000, "List fewer attachments or limits."),
}


def check_count(things: str, count: int) -> None:
    most, remedy = _MOST[things]
    if count > most:
        raise InputError(f"There are {count:,} {things}, and the most is {most:,}. {remedy}")


def _reruns(most: int) -> Must:
    return Must(lambda x: is_number(x) and (x == 0 or x in range(2, most + 1)), f"Give 2 to {most:,}, or 0 for none.")


@dataclass(frozen=True)
class Sampling:
    """A plan's ``[sampling]`` table. A count of None is left to the size of the problem."""

    folds: Annotated[int, _reruns(100)] | None = None
    resamples: Annotated[int, _reruns(10_000)] | None = None
    seed: Annotated[int, within(lambda x: x % 1 == 0 and x >= 0, "a whole number, 0 or more")] = 1
