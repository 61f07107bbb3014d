"""What is wrong with a draft, and the field on the page at which to say so."""

import json
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from allocation.core.errors import InputError

#: A field on the page, such as ``("limit", "3", "max")``. An empty one is the plan as a whole.
Field = tuple[str, ...]
# The readers strip control characters from users' text, so no name can pass for a mark.
_MARK = "\x1f"
_MARKED = re.compile(rf"{_MARK}(\[.*?\]){_MARK}: ([^{_MARK}]*)")


class Fault(NamedTuple):
    field: Field
    message: str


class FaultsError(InputError):
    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = list(faults)
        super().__init__(" ".join(fault.message for fault in self.faults))


def marked(field: Sequence[str]) -> str:
    """Stands where a message about a file would have the place, so that ``faults_in`` can find it again."""
    return f"{_MARK}{json.dumps(list(field))}{_MARK}"


def faults_in(error: Exception) -> list[Fault]:
    if isinstance(error, FaultsError):
        return error.faults
    # In a field, a bare number is already a percentage.
    said = str(error).replace("from 0 to 1: write 15% as 0.15", "from 0% to 100%")
    found = [Fault(tuple(json.loads(place)), message.strip()) for place, message in _MARKED.findall(said)]
    return found or [Fault((), said)]
