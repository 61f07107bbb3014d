"""A user's table of events, gathered into occurrences in numbered years."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from allocation.core.arrays import Floats, Indices
from allocation.core.checks import whole_number
from allocation.core.errors import InputError
from allocation.core.memory import require_memory
from allocation.core.wording import listing
from allocation.lines import Lines, LineTerms, line_names
from allocation.scenarios.events import UNNAMED, EventRows, Events
from allocation.scenarios.matrices import as_matrix
from allocation.scenarios.matrices.composite import Added, Mapped
from allocation.sources.base import LossSource
from allocation.sources.columns import (
    Labels,
    by_value,
    label_column,
    line_places,
    named_lines,
    number_column,
    peril_column,
    require_columns,
)
from allocation.sources.scenarios import finite_losses, in_order, weight_doubts
from allocation.sources.weights import checked, doubts, every_year


def event_source(
    events: pd.DataFrame, years: int | None, scenarios: pd.DataFrame | None, weights: Any, terms: LineTerms
) -> LossSource:
    require_columns(events, "events", ("year", "event", "line", "loss"))
    if scenarios is not None and not isinstance(scenarios, pd.DataFrame):
        raise InputError("Beside events, the scenarios must be a DataFrame with the years as its index.")
    attritional = () if scenarios is None else line_names(scenarios.columns)
    names, column, on_lines = event_lines(events, named_lines(terms), attritional)
    on_weights = weight_doubts(weights, len(scenarios)) if scenarios is not None else []
    if scenarios is None and weights is not None:
        weights, years, on_weights = _with_loss_free_years(weights, years)
    listed = next((table.index for table in (scenarios, weights) if isinstance(table, pd.DataFrame | pd.Series)), None)
    year, count, on_years = event_years(events, years, listed)
    held, on_rows = occurrences(events, year, column, len(names))
    matrix = held.by_year(count)
    if scenarios is not None:
        placing = sp.eye_array(len(names), format="csr")[line_places(attritional, names, "scenarios")]
        yearly = as_matrix(scenarios)
        finite_losses(yearly, None, attritional)
        matrix = Added(yearly if list(attritional) == names else Mapped(yearly, sp.csr_array(placing)), matrix)
        weights = in_order(weights, scenarios.index)
    losses = finite_losses(matrix, weights, names)
    on_weights += weightless_events(held, losses.probability)
    on_weights += unused_weights(events) if weights is None else []
    warnings = (*on_lines, *on_years, *on_weights, *on_rows)
    return LossSource(lines=Lines.build(names, terms), losses=losses, events=held, warnings=warnings)


def _with_loss_free_years(weights: Any, years: int | None) -> tuple[Any, int, list[str]]:
    """The weights of every year, or None if they are equal; and the number of years."""
    years = None if years is None else whole_number("years", years, 1)
    if isinstance(weights, pd.Series):
        found = every_year(weights, years)
        if found.weights is None and found.count == len(weights):
            return weights, found.count, found.warnings
        return found.weights, found.count, found.warnings
    values = checked(weights, int(np.size(weights)))
    if values.min() == values.max() and values.sum() < 1:
        found = every_year(pd.Series(values), years)
        return None, found.count, found.warnings
    return values, years or len(values), doubts(values, "weight")


def occurrences(table: pd.DataFrame, year: Indices, column: Indices, width: int) -> tuple[Events, list[str]]:
    """Gather the rows into occurrences, in the order of their ``time`` if there is one, and then of ``event``."""
    key = year
    for name in ("time", "event") if "time" in table.columns else ("event",):
        codes = _ranks(table, name)
        size = int(codes.max(initial=0)) + 1
        if int(key.max(initial=0)) * size > 2**62:
            key = np.unique(key, return_inverse=True)[1]
        key = key * size + codes
    distinct, row = np.unique(key, return_inverse=True)
    loss = number_column(table, "events", "loss")
    losses = sp.csr_array((loss, (row, column)), shape=(len(distinct), width))
    years = np.empty(len(distinct), dtype=np.intp)
    years[row] = year
    label = pd.factorize(table["risk"].replace("", None))[0] if "risk" in table.columns else None
    rows = EventRows(row, column, loss, *peril_column(table), label, _sums_insured(table))
    repeats, warnings = len(table) - losses.nnz, []
    by_risk = label is not None or rows.sum_insured is not None
    says_more = by_risk or repeats or rows.perils != (UNNAMED,)
    if repeats and (by_risk or len(rows.perils) > 1):
        key = ((rows.risk if by_risk else row) * width + column) * len(rows.perils) + rows.peril
        repeats = len(table) - len(pd.unique(key))
    if repeats and by_risk:
        warnings.append(
            f"The events repeat a year, event, risk and line in {repeats:,} of their rows. Those losses are added up "
            "as one risk's: check that no row is there twice."
        )
    elif repeats:
        warnings.append(
            f"The events repeat a year, event and line in {repeats:,} of their rows. Those losses are added up as one "
            "occurrence: if they are separate occurrences, give each an event of its own. If they are the risks that "
            "one event hit, say so in a column headed risk."
        )
    return Events(losses, years, rows if says_more else None), warnings


def _sums_insured(table: pd.DataFrame) -> Floats | None:
    if "sum_insured" not in table.columns:
        return None
    # Only a surplus needs it, so what is no sum is held as 0, for a surplus to refuse.
    cells = table["sum_insured"]
    sums = pd.to_numeric(cells, errors="coerce").to_numpy(dtype=np.float64, na_value=np.nan)
    return np.where(cells.isna() | cells.isin([""]), np.nan, np.where(np.isfinite(sums) & (sums > 0), sums, 0))


def weightless_events(events: Events, probability: Floats | None) -> list[str]:
    if probability is None:
        return []
    years = np.unique(events.year[abs(events.losses).sum(axis=1) > 0])
    if not (count := np.count_nonzero(probability[years] == 0)):
        return []
    return [
        f"{count:,} of the years with losses have a weight of 0, so they count for nothing. If their weights were "
        "rounded to 0, give more digits."
    ]


def unused_weights(table: pd.DataFrame) -> list[str]:
    columns = [name for name in table.columns if re.search(r"(?i)weight|^prob|^(event_?)?rate$", str(name))]
    return [f"The events' column '{name}' is not used. Give each year's weight in 'weights'." for name in columns[:1]]


def _ranks(table: pd.DataFrame, column: str) -> Indices:
    """Whole numbers in the order of the column's labels. Ordinary ids are such numbers already."""
    values = table[column]
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "iu" and values.between(0, 2**31).all():
        return values.to_numpy(dtype=np.intp)
    return label_column(table, "events", column, by_value)[0]


def event_lines(
    table: pd.DataFrame, named: list[str] | None, attritional: Sequence[str]
) -> tuple[list[str], Indices, list[str]]:
    """The book's lines, each row's place among them, and a warning for any line that never has a loss."""
    codes, labels = label_column(table, "events", "line")
    found = [str(label) for label in labels]
    present = dict.fromkeys([*attritional, *found])
    names = named or list(present)
    if not names:
        raise InputError("The events table has no rows. Give a row for each line that an event hits.")
    idle = [name for name in names if name not in present]
    warnings = [f"There is no loss in any year for {listing(idle)}. Check that the names match."] if idle else []
    return names, line_places(found, names, "events")[codes], warnings


def event_years(table: pd.DataFrame, years: int | None, listed: "Labels | None") -> tuple[Indices, int, list[str]]:
    """Each row's scenario, and the number of scenarios. ``listed`` has every year's label, where that is known."""
    codes, labels = label_column(table, "events", "year", by_value)
    count = None if years is None else whole_number("years", years, 1)
    if listed is not None:
        if count not in (None, len(listed)):
            raise InputError(
                f"'years' is {count:,}, but {len(listed):,} years are listed beside the events. Make them agree."
            )
        return _among(labels, listed)[codes], len(listed), _numbering_doubt(labels, listed)
    numbers = pd.to_numeric(labels.to_series(), errors="coerce").to_numpy(dtype=np.float64, na_value=np.nan)
    numbered = len(labels) > 0 and bool(np.isfinite(numbers).all()) and not (numbers % 1).any()
    span = int(np.ptp(numbers)) + 1 if numbered else len(labels)
    warnings = []
    if count is None:
        if span != len(labels) or not span:
            raise InputError(
                "Some years have no events, so the table cannot show how many years there are. "
                "Give 'years': the number simulated, loss-free years included."
            )
        count = span
        warnings.append(
            f"'years' is not given, so the {count:,} with events are taken to be all there are. "
            "If there were loss-free years too, the losses are overstated: give 'years'."
        )
    if span > count:
        raise InputError(
            f"'years' is {count:,}, but the events cover {span:,} years, from {labels[0]} to {labels[-1]}. "
            "Give the number of years simulated."
        )
    require_memory(6 * count, f"A book of {count:,} years", "Check 'years'.")
    if not numbered:
        return codes, count, warnings
    first = 1 if numbers.min() >= 1 and numbers.max() <= count else numbers.min()
    return (numbers - first).astype(np.intp)[codes], count, warnings


def _among(labels: Labels, listed: Labels) -> Indices:
    if listed.has_duplicates:
        raise InputError(f"The year {listed[listed.duplicated()][0]} is listed twice beside the events. List it once.")
    places = listed.get_indexer(labels)
    if (places < 0).any():
        places = np.where(places < 0, listed.astype(str).get_indexer(labels.astype(str)), places)
    if len(strays := labels[places < 0]):
        raise InputError(
            f"The events have a year {strays[0]}, which is not among those of the scenarios or weights ({listed[0]} to "
            f"{listed[-1]}). Label the years alike in both.",
            column="year",
        )
    return places


def _numbering_doubt(labels: Labels, listed: Labels) -> list[str]:
    if isinstance(listed, pd.RangeIndex) and listed.name is None and listed[0] == 0 and 0 not in labels:
        return [
            "The scenarios or weights are numbered from 0, and no event is in year 0. If the events' years count "
            "from 1, they are matched one row out: put the year labels in the index."
        ]
    return []
