"""Results put some work off, in closures over the solver. Those cannot be pickled, so pickling does the work first."""

from functools import partial
from typing import Any, TypeVar

T = TypeVar("T")


def settled(result: object, deferred: str) -> dict[str, Any]:
    """The result's state, with the answer in place of the work in its field ``deferred``."""
    work = getattr(result, deferred)
    return vars(result) | {deferred: work and partial(given, work())}


def given(answer: T) -> T:
    return answer
