"""New lines: whether the optimum enters each, at what size, and below what loss ratio it would."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from allocation.core.errors import LinemixError
from allocation.core.progress import listening, steps
from allocation.core.wording import percent
from optimiser.local.with_covers import starting_from
from optimiser.problem.problem import Problem
from optimiser.problem.study import Position
from optimiser.searches import search_for

COLUMNS = ["enter", "scale", "premium", "profit", "loss_ratio", "break_even_loss_ratio", "note"]
#: A line is entered if it is written at more than this part of its modelled size. Less may be a solver's rounding.
_ENTERED = 1e-4
#: The break-even is looked for first this far from the planned loss ratio, and at most this far above it.
_FIRST_STEP, _FURTHEST = 0.04, 2.56
#: The two loss ratios that it lies between are no further apart than this.
_WITHIN = 1e-3


def entries(problem: Problem, best: Position) -> pd.DataFrame:
    """A row for each new line, or none if the mix is held. The problem's time limit is for all of them together."""
    terms = problem.book.terms
    lines = [] if problem.hold_mix else np.flatnonzero(terms.new).tolist()
    deadline = math.inf if problem.time_limit is None else time.monotonic() + problem.time_limit
    rows = []
    for line in steps("Finding where each new line breaks even", lines):
        entered, premium = bool(best.scales[line] > _ENTERED), float(terms.premium[line])
        planned = float(problem.book.losses.mean[line]) / premium if premium else math.nan
        with listening(None):
            break_even, note = _BreakEven(problem, best, line, planned, deadline).find(entered)
        written = [best.scales[line], best.net_book.terms.premium[line], best.profits[line]]
        rows.append([entered, *written, planned, break_even, note])
    return pd.DataFrame(rows, pd.Index([terms.names[line] for line in lines], name="line"), COLUMNS)


@dataclass(frozen=True, eq=False)
class _BreakEven:
    """The whole plan is solved again at other loss ratios, since whole-number choices and layers have no one slope."""

    problem: Problem
    best: Position
    line: int
    planned: float
    deadline: float

    def find(self, entered: bool) -> tuple[float, str | None]:
        """The loss ratio, or NaN and the reason."""
        terms = self.problem.book.terms
        if math.isnan(self.planned):
            return math.nan, "It has no premium, and so no loss ratio."
        if terms.min_change[self.line] > -1 or terms.max_change[self.line] == -1:
            return math.nan, "Its own bounds decide, whatever its loss ratio."
        furthest = _FURTHEST if entered else -max(self.planned, 0.0)
        try:
            shift = _switch(lambda shift: self._enters(shift) != entered, furthest)
        except LinemixError as error:
            return math.nan, f"The plan has no answer at some other loss ratio. {error}"
        if shift is not None:
            return self.planned + shift, None
        if entered:
            return math.nan, f"It is entered even at a loss ratio of {percent(self.planned + furthest)}."
        return math.nan, "It is not entered even with no expected loss."

    def _enters(self, shift: float) -> bool:
        """With so much added to its loss ratio, as a stress would add it."""
        problem = self.problem
        alone = np.arange(len(problem.book.terms)) == self.line
        moved = problem.on(problem.book.stressed(alone, shift, 1.0, layered=problem.study.programme.layered))
        if (left := self.deadline - time.monotonic()) > 0:
            moved = moved if left == math.inf else replace(moved, time_limit=left)
            # A local search that started from the optimum would cling to its choice past the break-even.
            found = starting_from(search_for(moved), self.best, locally=False).best(moved.criterion, moved.bounds)
            if found.status != "time_limit":
                return bool(found.mix.scales[self.line] > _ENTERED)
        raise LinemixError("Time ran out. Allow more.")


def _switch(has_switched: Callable[[float], bool], furthest: float) -> float | None:
    """Where an answer changes on the way from 0 to ``furthest``: by doubling steps, and then by bisection."""
    before, after = 0.0, math.copysign(min(_FIRST_STEP, abs(furthest)), furthest)
    while not has_switched(after):
        if after == furthest:
            return None
        before, after = after, math.copysign(min(2 * abs(after), abs(furthest)), furthest)
    while abs(after - before) > _WITHIN:
        middle = (before + after) / 2
        before, after = (before, middle) if has_switched(middle) else (middle, after)
    return (before + after) / 2
