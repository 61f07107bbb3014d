"""How many of each thing a question may have. Past these, a run would take hours or exhaust memory."""

from allocation.core.checks import whole_number
from allocation.core.errors import InputError

#: The most of each, and what to do about more.
_MOST = {
    "limits": (50_000, "One limit can name a group, and a limit on change holds for each line."),
    "limits on risk": (2_000, "Each is measured on every scenario: keep those that could bind."),
    "pairs of a limit on risk and a line": (1_000_000, "Each limit is worked out over the whole book: use groups."),
    "bounds on single lines": (200_000, "A limit on change makes one for each of its lines: keep the tightest."),
    "stresses": (50_000, "Leave the milder ones out."),
    "stresses in a robust plan": (2_000, "Each is a whole book to solve for: leave the milder ones out."),
    "covers": (500, "Leave some quotes out."),
    "layers in the sweeps": (100_000, "List fewer attachments or limits."),
}
_MOST_RERUNS = {"folds": 100, "resamples": 10_000}


def check_count(things: str, count: int) -> None:
    most, remedy = _MOST[things]
    if count > most:
        raise InputError(f"There are {count:,} {things}, and the most is {most:,}. {remedy}")


def rerun_count(name: str, value: object) -> int | None:
    """The number of ``folds`` or of ``resamples``. None leaves it to the size of the problem."""
    count = None if value is None else whole_number(name, value, 0)
    if count is not None and (count == 1 or count > _MOST_RERUNS[name]):
        raise InputError(f"'{name}' is {count:,}. Give 2 to {_MOST_RERUNS[name]:,}, or 0 for none.", column=name)
    return count
