"""Work that cannot fit in memory is refused before it starts."""

import psutil

from allocation.errors import InputError
from allocation.wording import figure


def require_memory(cells: int, what: str, remedy: str) -> None:
    """Refuse to make ``cells`` float64 numbers if the machine has no room for them."""
    needed, free = 8 * cells, psutil.virtual_memory().available
    if needed > free:
        raise InputError(
            f"{what} would need {figure(needed / 2**30, 2)} GiB of memory, and {figure(free / 2**30, 2)} GiB is free. "
            f"{remedy}"
        )
