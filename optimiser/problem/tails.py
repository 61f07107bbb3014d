"""What lies beyond each VaR and OEP that a plan names. A quantile is blind to it, so an optimum may add to it."""

from collections.abc import Iterator

import pandas as pd

from allocation.core.arrays import Mask
from allocation.core.cautions import Decisive
from allocation.core.wording import money
from allocation.measures.base import Measure
from allocation.measures.largest_event import EventMeasure
from allocation.measures.ranks import tail
from allocation.measures.tail import THIN_TAIL, too_few
from optimiser.problem.limits.bounds import Bound
from optimiser.problem.study import Position

#: A TVaR that rises by less than this part of itself is not worth a warning.
_SLIGHT = 0.01


def tails(mix: Position) -> pd.DataFrame:
    """A row a quantile: its value, and the mean of the losses beyond it."""
    quantiles = mix.study.quantiles
    rows = [_with_tail(mix, *each) for each in quantiles.values()]
    return pd.DataFrame(rows, index=pd.Index(quantiles, name="quantile"), columns=["var", "tvar"], dtype=float)


def _with_tail(mix: Position, measure: Measure, chosen: Mask | None) -> tuple[float, float]:
    assert measure.tail_mean is not None
    return mix.risk_of(measure, chosen), mix.risk_of(measure.tail_mean, chosen)


def added_beyond(mix: Position, subject: str) -> Iterator[str]:
    """A warning for each quantile whose TVaR is higher than today's, by more than the quantile itself is."""
    for name, (measure, chosen) in mix.study.quantiles.items():
        var_today, tvar_today = _with_tail(mix.study.today, measure, chosen)
        var, tvar = _with_tail(mix, measure, chosen)
        # A TVaR is net of premium, so it can be near 0 however long the tail is.
        size = max(abs(tvar_today), tvar_today - var_today, 1e-4 * mix.study.size)
        if tvar - tvar_today - max(var - var_today, 0.0) > _SLIGHT * size:
            yield (
                Decisive(
                    f"{subject} adds risk beyond {name}, where that measure is blind. It goes from {money(var_today)} "
                    f"to {money(var)}, but the average loss beyond it goes from {money(tvar_today)} to {money(tvar)}. "
                    f"To hold that too, add a limit on the same losses with the measure '{measure.tail_mean}'."
                )
            )


def thin_events(mix: Position, bound: Bound) -> Iterator[str]:
    """A warning if a limit on the largest event rests on few years."""
    measure = bound.kind.measure
    if not isinstance(measure, EventMeasure):
        return
    largest = mix.largest_events(measure, bound.kind.chosen)
    count = len(tail(largest, mix.study.book.losses.probability, measure.level)[0])
    if count < THIN_TAIL:
        yield (
            f"The tail of {measure} is thin: {too_few(count)}, so the mix may be fitted to single events. "
            "Use more years or a shorter return period."
        )
