"""What ``linemix init`` reads back from the plan that it has just written."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from allocation.core.cautions import by_weight
from allocation.core.errors import LinemixError
from linemix.inputs.books.lines import EXAMPLE_PREMIUM
from linemix.inputs.books.plausibility import doubts_among
from linemix.inputs.plan.loading import load_plan, load_unsimulated
from linemix.inputs.plan.starter import Starter
from linemix.inputs.sources.base import Survey
from linemix.results.describing import overview_of

#: Loading takes about as long again as the first look at the files did.
_MOST_SECONDS = 10.0
#: Simulating this many lines takes under a second. Thousands would take gigabytes.
_MOST_SIMULATED_LINES = 100


def start_document(path: Path, starter: Starter, surveys: Sequence[Survey], seconds: float) -> dict[str, Any]:
    """``seconds`` is how long the surveys took. If there is no overview, the first warning says why."""
    heading = starter.tables.get("lines", [[]])[0]
    made_up = not surveys or EXAMPLE_PREMIUM in heading

    def unread(reason: str) -> dict[str, Any]:
        return {"warnings": [reason, *starter.advice], "doubts": [], "overview": None, "made_up_premiums": made_up}

    later = "To see what is read from it, use linemix check."
    if any(each.source.is_folder for each in surveys):
        return unread(f"The new plan was not loaded, since a folder of Parquet files needs a Dask cluster. {later}")
    if seconds > _MOST_SECONDS:
        return unread(f"The new plan was not loaded, since its files are slow to read. {later}")
    skips_simulation = "simulate" in starter.book and max(len(each.lines) for each in surveys) > _MOST_SIMULATED_LINES
    try:
        plan = load_unsimulated(path) if skips_simulation else load_plan(path)
        overview = overview_of(plan)
    except LinemixError as error:
        return unread(f"The new plan cannot be loaded yet. {error}")
    except MemoryError:
        return unread("The new plan cannot be loaded, for want of memory. Use fewer scenarios, or Dask.")
    if skips_simulation:
        overview["notes"].append("For so many lines, that is left to linemix check.")
    # The starter's own advice says that the premiums are made up.
    read = [warning for warning in plan.book.warnings if EXAMPLE_PREMIUM not in warning]
    warnings, doubts = by_weight([*read, *starter.advice]), doubts_among(plan.book, read)
    return {"warnings": warnings, "doubts": doubts, "overview": overview, "made_up_premiums": made_up}
