"""Weights on years: whether they add up, and what they say of the loss-free years that a table leaves out."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from allocation.core.arrays import Floats
from allocation.core.checks import LARGEST, TOO_LARGE
from allocation.core.errors import InputError
from allocation.core.memory import require_memory
from allocation.core.wording import figure, percent

#: A weight stored as float32 is off by up to this part of itself.
FLOAT32 = 2e-7
#: Catastrophe models print weights to six decimals.
PRINTED = 1e-6
#: However the weights were rounded, a total further than this from 1 is not 1.
_MOST_ROUNDING = 0.02
#: A count of years that may be out by more than the first earns a warning. By more than the second, it is asked for.
_DOUBTFUL, _UNKNOWN = 0.01, 0.06
#: This many years with losses reach close enough to the last year to show where it is.
_TELLING = 30
_MOST_LOSS_FREE = 1_000_000
_RATE = re.compile(r"(?i)rate|freq|lambda")
_PROBABILITY = re.compile(r"(?i)prob|chance")
_GIVE_YEARS = "Give their number as years, counting the loss-free ones."


def checked(weights: Any, count: int) -> Floats:
    try:
        values = np.asarray(weights, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("The weights must all be numbers.", column="weight") from None
    if values.shape != (count,):
        raise InputError(f"There are {values.size:,} weights for {count:,} scenarios. Give one each.", column="weight")
    if (bad := np.flatnonzero(~(np.isfinite(values) & (values >= 0)))).size:
        raise InputError(f"The weight in row {bad[0] + 1} is {values[bad[0]]}. It must be 0 or more.", column="weight")
    if (bad := np.flatnonzero(values > LARGEST)).size:
        raise InputError(f"The weight in row {bad[0] + 1} is {values[bad[0]]}. {TOO_LARGE}", column="weight")
    if not values.any():
        raise InputError("The weights are all 0. Give some scenario a weight, or leave them out.", column="weight")
    return values


def probabilities(weights: Any, count: int) -> Floats | None:
    """Scenario weights, checked and normalised. None stands for equal ones, which are quicker to work with."""
    if weights is None:
        return None
    values = checked(weights, count)
    return None if values.min() == values.max() else values / values.sum()


def name_of(weights: Any) -> str:
    """What the user calls the weights: a Series has a name."""
    name = getattr(weights, "name", None)
    return name if isinstance(name, str) else "weight"


def _last_place(values: Floats) -> float:
    """The decimal place to which the weights may have been rounded, or 0 if they have all their digits."""
    for places in range(9):
        scaled = values * 10**places
        if (np.abs(scaled - np.round(scaled)) <= FLOAT32 * scaled).all():
            return 10.0**-places
    return 0.0


def adds_to_one(values: Floats) -> bool:
    place = _last_place(values[:10_000])
    if values.min() == values.max() and place <= PRINTED:
        return bool(abs(values[0] - 1 / len(values)) <= place / 2 + FLOAT32 * values[0])
    return abs(float(values.sum()) - 1) <= min(len(values) * place / 2, _MOST_ROUNDING) + 10 * FLOAT32


def doubts(values: Floats, called: str) -> list[str]:
    """For weights on every year there is. Only those that are plainly relative are scaled to 1 in silence."""
    total, count = float(values.sum()), len(values)
    if adds_to_one(values) or (total > 50 and adds_to_one(values / 100)):
        return []
    found = f"The figures under '{called}' add up to {figure(total)}, not 1"
    relative = "If they only weigh the years against each other, call them 'weight'."
    whole = not (values % 1).any()
    if _RATE.search(called) and not whole:
        raise InputError(
            f"{found}, so they are not the chances of whole years. Events that happen at such rates can strike "
            f"together: simulate years from them, and give those as events. {relative}",
            column="weight",
        )
    no_loss = f"If the rest is the chance of no loss, add a row of zeros with {figure(1 - total)}."
    rounded = values.min() == values.max() and abs(values[0] - 1 / count) <= _last_place(values[:1]) / 2 < 1e-3
    if _PROBABILITY.search(called) and abs(total - 1) > _MOST_ROUNDING and not rounded:
        remedy = no_loss if total < 1 else "A year can have only one outcome, so correct them."
        raise InputError(f"{found}. {remedy} {relative}", column="weight")
    # Importance sampling gives weights that average 1.
    averaging_one = count >= 100 and abs(total / count - 1) < 0.05
    if not _PROBABILITY.search(called) and (whole or averaging_one or (total > 1 and values.min() == values.max())):
        return []
    remedy = no_loss if total < 1 else "If they are the rates of events, simulate years from them first."
    return [f"{found}, and were scaled to 1. {remedy}"]


def _is_exact(weight: float) -> bool:
    return abs(round(1 / weight) * weight - 1) <= FLOAT32


def _rounding(weight: float) -> float:
    """How far an equal weight may be from 1 over the number of years."""
    place = _last_place(np.array([weight]))
    if _is_exact(weight):
        # 0.05 is a twentieth, and not a rounded nineteenth.
        place = min(place, PRINTED)
    return place / 2 + FLOAT32 * weight


def years_stated(weight: float, called: str, years: int | None, last: int, listed: int) -> tuple[int, list[str]]:
    """How many years an equal weight stands for. ``last`` is the highest of the ``listed`` years that have rows."""
    stated = f"{called} is {figure(weight, 6)}"
    rounding, count = _rounding(weight), round(1 / weight)
    if years is not None:
        if abs(weight - 1 / max(years, 1)) > rounding:
            raise InputError(
                f"'years' is {years:,}, but {stated}, which is one year in {count:,}. Make them agree.", column="weight"
            )
        return years, []
    fewest, most = max(math.ceil(1 / (weight + rounding)), last), math.floor(1 / (weight - rounding))
    if fewest == most:
        return most, []
    if listed >= _TELLING and most > count * (1 + _DOUBTFUL):
        # The chance that no year beyond this has a loss is under 1 in 10,000.
        most = min(most, math.ceil(last * 10_000 ** (1 / listed)))
    doubt = 0.0 if last == count else max(count / fewest, most / count) - 1
    if not _is_exact(weight) or not fewest <= count <= most or doubt > _UNKNOWN:
        raise InputError(f"{stated}, which does not tell how many years there are. {_GIVE_YEARS}", column="weight")
    if doubt <= _DOUBTFUL:
        return count, []
    return count, [f"{stated}, taken as {count:,} years. Its rounding leaves {percent(doubt, 2)} open. {_GIVE_YEARS}"]


@dataclass(frozen=True, eq=False)
class Years:
    """``weights`` has the listed years and then the loss-free ones, and adds up to 1. It is None if all are equal."""

    count: int
    weights: "pd.Series[float] | None"
    warnings: list[str]


def has_gaps(labels: "pd.Index[Any]") -> bool:
    return labels.dtype.kind in "iu" and int(labels.max() - labels.min()) >= len(labels)


def every_year(weights: "pd.Series[float]", years: int | None) -> Years:
    """From weights on the years that a table lists, which may leave out those with no loss."""
    values, called, labels = checked(weights, len(weights)), name_of(weights), weights.index
    total, listed, equal = float(values.sum()), len(values), values.min() == values.max()
    complete = years == listed or (years is None and not has_gaps(labels))
    is_short = total < 1 - 10 * FLOAT32 and not _RATE.search(called)
    if equal and values[0] < 1 and years != listed and (is_short or adds_to_one(values)):
        if complete and adds_to_one(values) and _last_place(values[:1]) <= PRINTED:
            return Years(listed, None, [])
        if years is None and abs(total - 1) <= _MOST_ROUNDING and not _is_exact(float(values[0])):
            return Years(listed, None, [])
        return _equal(float(values[0]), called, labels, years)
    if complete or (adds_to_one(values) and years is None and not is_short):
        return Years(listed, None if equal else weights / total, doubts(values, called))
    if is_short and (years is None or years > listed):
        return _with_the_rest(weights, years)
    warnings = doubts(values, called)
    if equal and years is not None:
        return Years(years, None, warnings)
    if years is not None:
        raise InputError(
            f"There are weights for {listed:,} years, but 'years' is {years:,}. Give each loss-free year a row with "
            "its weight and a loss of 0.",
            column="weight",
        )
    raise InputError(
        f"The {listed:,} years with weights are numbered from {labels.min()} to {labels.max()}, with gaps, and the "
        f"weights add up to {figure(total)}, so they cannot show the chance of a loss-free year. Give each such year "
        f"a row with its weight and a loss of 0; or, if there are none, give 'years' as {listed}.",
        column="weight",
    )


def _equal(weight: float, called: str, labels: "pd.Index[Any]", years: int | None) -> Years:
    listed = last = len(labels)
    if labels.dtype.kind in "iu" and labels.max() * weight < 2:
        # Numbered from 1, and not by the calendar.
        last = max(last, int(labels.max()))
    if years is None and listed * weight >= 1 - FLOAT32:
        return Years(listed, None, [])
    count, warnings = years_stated(weight, called, years, last, listed)
    if years is None and count > listed and not has_gaps(labels):
        warnings.append(
            f"{called} is {figure(weight, 6)} for each of {listed:,} years, so {count - listed:,} loss-free years "
            f"were added. If there are none, give 'years' as {listed}."
        )
    return Years(count, None, warnings)


def _with_the_rest(weights: "pd.Series[float]", years: int | None) -> Years:
    """The loss-free years share what is left of 1."""
    total, listed, labels = float(weights.sum()), len(weights), weights.index
    # Years of about the usual weight, so that a resample does not gain or lose all of them at once.
    added = years - listed if years else int(np.clip(round(listed * (1 - total) / total), 1, _MOST_LOSS_FREE))
    require_memory(6 * added, f"A book of {listed + added:,} years", "Check 'years'.")
    rest = pd.Series((1 - total) / added, index=loss_free_labels(labels.to_numpy(), added))
    warning = (
        f"The figures under '{name_of(weights)}' add up to {figure(total)}, and the years have gaps, so the other "
        f"{figure(1 - total)} was taken as the chance of no loss. To confirm that, give 'years'."
    )
    return Years(listed + added, pd.concat([weights, rest]), [] if years else [warning])


def loss_free_labels(labels: Any, count: int) -> Any:
    """Labels for the years that are left out: the lowest numbers not in use, or else names."""
    if labels.dtype.kind in "iu":
        return np.setdiff1d(np.arange(1, len(labels) + count + 1), labels)[:count]
    return np.array([f"loss-free {number}" for number in range(count)], dtype=object)
