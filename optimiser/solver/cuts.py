"""Any convex scenario measure, held up from below by its own co-measures."""

from collections.abc import Callable
from typing import cast

import numpy as np

from allocation.core.arrays import Floats
from allocation.measures.base import ScenarioMeasure
from allocation.scenarios.losses import Losses, Weights
from optimiser.solver.form import Answer, CostAndBounds, Cut
from optimiser.solver.relaxation import Relaxation
from optimiser.solver.units import without_rounding

#: A risk whose cuts' duals add up to less than this did not bind.
_LEAST_DUAL = 1e-7


class CutBound:
    """Keeps ``x[column] >= measure(losses @ x)`` true enough. ``losses`` are in the solver's money."""

    def __init__(self, measure: ScenarioMeasure, losses: Losses, start: Floats, column: int) -> None:
        self.measure, self.losses, self.column = measure, losses, column
        #: While integer choices are tried, cuts are kept far longer: each may be what rules an earlier choice out.
        self.choosing = False
        self._centre, self._rounds = start, 0
        self._cuts: list[Cut] = []
        self._checked: tuple[Floats, float] | None = None

    @property
    def curved(self) -> bool:
        """Whether the risk has proved to bend smoothly about the optimum, as a cone does."""
        return False

    def start_near(self, amounts: Floats) -> None:
        """Before it is attached, say that the answer is likely to be near these amounts."""
        self._centre = amounts

    def attach(self, relaxation: Relaxation) -> None:
        self._relaxation = relaxation
        first = self._first_cut()
        self._add(first)
        #: How large the risk's terms are, for a unit of each amount.
        self._terms = np.abs(first.row[: len(self._centre)]) + np.abs(self.losses.mean)
        relaxation.size_as(self.column, self._terms)

    def _first_cut(self) -> Cut:
        return self._exact_cut(self._centre)

    def detach(self) -> None:
        """Take its rows away, so that another bound can hold its column."""
        self._relaxation.remove(self._cuts)
        self._cuts = []

    def size_at(self, x: Floats, least: float) -> float:
        """The size of the risk's own terms, where each amount counts for at least this much money."""
        money = self._relaxation.form.money
        return float(self._terms @ np.maximum(np.abs(x[: len(money)]), least / money)) or 1.0

    def slippage(self, x: Floats) -> float:
        """How far the solver's point falls short of the last cut."""
        return max(0.0, float(self._cuts[-1].row @ x))

    def restart(self, task: CostAndBounds, nearby: bool) -> None:
        """A new solve begins. ``nearby`` says that it only probes the neighbourhood of a confirmed optimum."""
        self._task, self._rounds = task, 0

    def propose(self, task: CostAndBounds) -> Answer | None:
        """The likely optimum, where this is the only risk and there is a short way. Soon None, if none is settled."""
        return None

    def confirms(self, x: Floats) -> bool:
        """Whether a proposal's risk holds on all the scenarios. If not, the next one allows for more of them."""
        return False

    def settle(self, x: Floats) -> None:
        """The solve has ended here."""

    def tighten(self, x: Floats, allowed: float) -> float:
        """How far the true risk at x is above what is allowed, or at least part of that. If it is, x is cut off."""
        amounts = x[: len(self._centre)]
        if self._checked and self._checked[1] <= allowed and np.array_equal(amounts, self._checked[0]):
            return 0.0
        self._rounds += 1
        return self._separate(x, amounts, allowed)

    def _separate(self, x: Floats, amounts: Floats, allowed: float) -> float:
        # Cuts are taken most of the way to a running centre, which stops the relaxation lurching between corners.
        # A solve that drags on has many lines between their bounds, and gains by a steadier centre still.
        dragging = self._rounds > 60
        between = self._centre + (0.1 if dragging else 0.25) * (amounts - self._centre)
        for point, cut_at in [(between, self._quick_cut), *((amounts, each) for each in self._checks())]:
            cut = cut_at(point)
            excess = self._height(cut, amounts) - allowed
            overshot = excess > 0 and dragging and self._rising(cut, amounts - self._centre)
            self._centre = (self._centre + point) / 2 if overshot else point
            if excess > 0:
                self._add(cut)
                return excess
        return 0.0

    @property
    def _price(self) -> float:
        """What one more unit of this risk cost in the last solve."""
        return sum(cut.dual for cut in self._cuts)

    def _rising(self, cut: Cut, step: Floats) -> bool:
        """Whether the risk climbs along the step more steeply than the last solve's duals can pay for."""
        total = self._price
        return total > 0 and self._height(cut, step) * total >= float(self._dual_row()[: len(step)] @ step)

    def _checks(self) -> list[Callable[[Floats], Cut]]:
        """Ever more thorough ways to look for a cut at a point."""
        return [self._exact_cut]

    def _quick_cut(self, amounts: Floats) -> Cut:
        return self._exact_cut(amounts)

    def _exact_cut(self, amounts: Floats) -> Cut:
        weights = self._weights_at(amounts)
        cut = self._cut(self.losses.under(weights()), weights)
        self._checked = amounts, self._height(cut, amounts)
        return cut

    def _weights_at(self, amounts: Floats) -> Callable[[], Weights]:
        """A distortion weighs every scenario, so a cut keeps its point and works its weights out again if asked."""
        return lambda: self.measure.weigh(self.losses.totals(amounts), self.losses.probability)

    def _cut(self, gradient: Floats, weights: Callable[[], Weights]) -> Cut:
        form = self._relaxation.form
        row = np.zeros(form.width)
        row[: len(gradient)], row[self.column] = without_rounding(gradient, form.money), -1
        return Cut(row, weights)

    @staticmethod
    def _height(cut: Cut, amounts: Floats) -> float:
        return float(cut.row[: len(amounts)] @ amounts)

    def _add(self, cut: Cut) -> None:
        if len(self._cuts) % 20 == 19:
            self._drop_idle(20 + len(self._centre))
        self._cuts.append(cut)
        self._relaxation.add(cut)

    def _add_all(self, cuts: list[Cut]) -> None:
        """Add cuts that no solve will come between, so that none has had the chance to be idle."""
        for cut in cuts:
            self._cuts.append(cut)
            self._relaxation.add(cut)

    def _drop_idle(self, solves: int) -> None:
        if not self.choosing:
            self._drop(solves)

    def _drop(self, solves: int) -> None:
        # The first cut stays: it is what keeps a risk from falling without end.
        if stale := [cut for cut in self._cuts[1:] if cut.idle > solves and not cut.pinned]:
            self._relaxation.remove(stale)
            self._cuts = [cut for cut in self._cuts if cut not in stale]

    def dual_weights(self) -> Callable[[], Weights | None]:
        """The scenario weights behind the last solve, worked out when asked for. None if this risk did not bind."""
        active, shifts = [(cut.dual, cut.weights) for cut in self._cuts if cut.dual], self._dual_shifts()

        def blend() -> Weights | None:
            total = sum(dual for dual, _ in active)
            if total < _LEAST_DUAL:
                return None
            blended, on_mean = np.zeros(self.losses.count), 0.0
            for dual, weights in [*((dual, make()) for dual, make in active), *((1.0, shift) for shift in shifts)]:
                blended[slice(None) if weights.rows is None else weights.rows] += dual * weights.weights
                on_mean += dual * weights.on_mean
            rows = np.flatnonzero(blended)
            return Weights(blended[rows] / total, rows, on_mean / total)

        return blend

    def remember(self) -> None:
        """Add one cut that alone proves the last solve's bound, so that the bound outlasts ``condense``."""
        total = self._price
        if total > _LEAST_DUAL:
            blend = self.dual_weights()
            self._add(self._cut(self._dual_row()[: len(self._centre)] / total, lambda: cast(Weights, blend())))

    def sharpen(self, x: Floats, rise: float) -> None:
        """Cut off a branch's point, if that is cheap and promises to raise the cost by this much."""

    def condense(self) -> None:
        """Give up whatever makes the relaxation heavy."""

    def _dual_row(self) -> Floats:
        return sum((cut.dual * cut.row for cut in self._cuts if cut.dual), np.zeros(self._relaxation.form.width))

    def _dual_shifts(self) -> list[Weights]:
        return []
