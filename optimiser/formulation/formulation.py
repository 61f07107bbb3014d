"""The problem stated once, as rows and cones.

Every figure that a goal or a limit speaks of gets a column of its own. A goal is then a cost on columns and a limit is
a bound on one, so frontier points, conflicts and shadow prices all reuse the one compiled form.
"""

from collections.abc import Callable, Hashable
from functools import cached_property

import numpy as np

from allocation.core.arrays import Floats, Mask
from allocation.measures.base import Measure
from allocation.measures.largest_event import EventMeasure
from allocation.measures.tail import VaR
from allocation.reinsurance.net_events import NetEvents
from optimiser.formulation import own
from optimiser.formulation.affine import Affine
from optimiser.formulation.event_terms import event_outcomes
from optimiser.formulation.model import Model
from optimiser.formulation.quantile_term import QuantileTerm
from optimiser.formulation.risk_terms import state_risk
from optimiser.formulation.variables import Variables
from optimiser.problem.limits.kinds import Quantity
from optimiser.problem.limits.limit import Constraints
from optimiser.problem.study import Study
from optimiser.solver.cuts import CutBound
from optimiser.solver.form import ConicForm
from optimiser.solver.kept_rows import Outcomes
from optimiser.solver.units import without_rounding


class Formulation(Variables):
    def __init__(self, study: Study, model: Model, unit: float | None = None) -> None:
        super().__init__(study, model, unit)
        self.terms = study.book.terms
        #: The bound that the solver feeds for each scenario measure, by the column of its risk.
        self.feeds: dict[int, CutBound] = {}
        #: The risks that are not convex, by the same columns. Whoever solves must choose what stands in for each.
        self.quantiles: dict[int, QuantileTerm] = {}
        self.has_own = False
        self._programme = study.programme
        self.counted = np.zeros(len(self.terms), dtype=bool)
        self._columns: dict[Hashable, int] = {}
        self._given_up: dict[bytes, Affine] = {}
        self._compiled = False
        self.scale = self.amounts if len(model.start) == len(self.terms) else self.amounts[: len(self.terms)]
        #: The first of the columns that say whether each line is written, where any limit asks.
        self.first_written: int | None = None
        if len(model.rows):
            self.require_at_least(Affine.of_constant(model.rows[:, -1]), model.rows[:, :-1] @ self.amounts)

    def _column(self, key: Hashable, tie: Callable[[int, Affine], None], size: int = 1) -> int:
        if key not in self._columns:
            assert not self._compiled, f"{key} was not stated before the problem was compiled"
            self._columns[key], variable = self.variable(size)
            tie(self._columns[key], variable)
        return self._columns[key]

    def _equal_to(self, key: Hashable, expression: Callable[[], Affine], size: int = 1) -> int:
        return self._column(key, lambda _, variable: self.require_equal(variable, expression()), size)

    def premium(self, lines: Mask) -> Quantity:
        unit = float(self.terms.premium.sum() / max(1, self.terms.underwriting.sum())) or 1.0
        premiums = self.terms.premium * lines / unit
        return Quantity(self._equal_to(("premium", lines.tobytes()), lambda: premiums @ self.scale), unit)

    def spend(self) -> int:
        return self._equal_to("spend", lambda: self.model.spend / self.unit @ self.amounts)

    def movement(self, weights: Floats) -> int:
        def tie(_: int, total: Affine) -> None:
            self.require_at_least(total, weights @ self._distances)

        return self._column(("movement", weights.tobytes()), tie)

    @cached_property
    def _distances(self) -> Affine:
        """At least how far each line's scale is from today's."""
        distances, change = self.variable(len(self.terms))[1], self.scale - self.terms.today
        self.require_at_least(distances, change)
        self.require_at_least(distances, -change)
        return distances

    def count(self, lines: Mask) -> int:
        return self._equal_to(("count", lines.tobytes()), lambda: lines.astype(np.float64) @ self.written(lines))

    def written(self, lines: Mask) -> Affine:
        """For every line, 1 if it is written and 0 if it is exited. Only those asked about are whole numbers."""
        self.counted |= lines
        return self._written

    @cached_property
    def _written(self) -> Affine:
        self.first_written, variable = self.variable(len(self.terms))
        return variable

    def viability(self) -> int:
        """The first of the columns for how far each written line's scale is above its ``min_viable``."""
        terms = self.terms
        least = terms.min_viable / np.where(terms.premium > 0, terms.premium, 1)
        return self._equal_to("viable", lambda: self.scale - least * self.written(least > 0), len(terms))

    @cached_property
    def _squares(self) -> Affine:
        """At least the square of the scale, for each line that has a price slope and may be exited.

        A line that is only partly written pays as if its volume were crowded into that part. This changes nothing at
        whole numbers, and lets the search kind out most choices at once.
        """
        lines, squares = np.flatnonzero(self.counted & self.terms.economics.sloped), self.variable(len(self.terms))[1]
        # The part never quite reaches 0, where the cone would have no inside.
        self.require_squares(squares[lines], 0.01 + 0.99 * self._written[lines], self.scale[lines])
        return squares

    def _shortfall(self, chosen: Mask | None) -> Affine | float:
        """How far the lines' income is below the model's, which grows in proportion to their scales."""
        economics, part = self.terms.economics, 1.0 if chosen is None else chosen
        # A new line pays its fixed expenses only if it is written. This comes first, since it bears on a price slope.
        paying = self._paying(self.terms.has_entry_cost)
        given_up = self._rate_given_up(economics.curvature / self.unit * part, _key(chosen))
        fixed = economics.fixed_costs / self.unit * part
        return given_up + fixed @ (paying - self.scale) if fixed.any() else given_up

    def _paying(self, on_entry: Mask) -> Affine | Floats:
        """For every line, 1 if it pays its fixed expenses. One that can only stay out needs no whole number."""
        undecided = on_entry & (self.model.upper[: len(on_entry)] > 0)
        always = (~on_entry).astype(np.float64)
        return always + undecided * self.written(undecided) if undecided.any() else always

    def _rate_given_up(self, steepness: Floats, key: bytes) -> Affine | float:
        """The premium, after expenses, that price slopes take: ``steepness w (w - 1)``."""
        terms = self.terms
        if not steepness[(self.model.lower < self.model.upper)[: len(terms)]].any():
            held = self.model.lower[: len(terms)]
            return float(steepness @ (held * (held - 1)))
        # Profit and every risk share one cone for it.
        if key not in self._given_up:
            self._given_up[key], curve = self.variable()[1], Affine.of_constant(np.zeros(1))
            if len(lines := np.flatnonzero(steepness * ~self.counted)):
                change, squares = self.scale[lines] - 1, self.variable()[1]
                self.require_sum_of_squares(squares, np.sqrt(steepness[lines]) * change)
                curve = squares + steepness[lines] @ change
            if len(lines := np.flatnonzero(steepness * self.counted)):
                curve += steepness[lines] @ (self._squares[lines] - self.scale[lines])
            self.require_at_least(self._given_up[key], curve)
        return self._given_up[key]

    def profit(self, chosen: Mask | None = None, stress: int = 0) -> int:
        def tie(_: int, profit: Affine) -> None:
            margins = without_rounding(-self.model.net(stress, chosen).mean / self.unit, self.money)
            self.require_equal(profit, margins @ self.amounts - self._shortfall(chosen))

        return self._column(("profit", stress, _key(chosen)), tie)

    def risk(self, measure: Measure, chosen: Mask | None = None, stress: int = 0) -> int:
        if isinstance(measure, EventMeasure):
            return self._event_risk(measure, chosen)

        def tie(column: int, risk: Affine) -> None:
            losses = self.model.net(stress, chosen).adjusted(1 / self.unit)
            given_up = self._shortfall(chosen) if measure.per_certain_loss else 0.0
            inner_column, inner = column, risk
            if not isinstance(given_up, float) or given_up:
                inner_column, inner = self.variable()
                self.require_equal(risk, inner + given_up)
            if isinstance(measure, VaR):
                self._quantile(column, QuantileTerm(Outcomes(losses), measure.level, self, inner_column))
            elif feed := state_risk(measure, self, losses, inner_column, inner):
                self.feeds[column] = feed

        return self._column(("risk", measure, stress, _key(chosen)), tie)

    def _event_risk(self, measure: EventMeasure, chosen: Mask | None) -> int:
        def tie(column: int, _: Affine) -> None:
            outcomes = event_outcomes(self.model, NetEvents(self._programme, chosen, measure.perils), self.unit)
            if measure.convex:
                self.feeds[column] = CutBound(outcomes.tvar(measure.level), outcomes.losses, self.model.start, column)
            else:
                self._quantile(column, QuantileTerm(outcomes, measure.level, self, column))

        return self._column(("events", measure, None if chosen is None else chosen.tobytes()), tie)

    def _quantile(self, column: int, term: QuantileTerm) -> None:
        self.quantiles[column], self.feeds[column] = term, term.kept_rows

    def add_own(self, constraints: Constraints) -> None:
        self.require_compiled(*own.compiled(constraints, len(self.terms)), self.scale)
        self.has_own = True

    def compile(self) -> ConicForm:
        self._compiled = True
        linear, cones = self.rows_and_cones()
        integer = np.zeros(linear.width, dtype=bool)
        integer[: len(self.model.integer)] = self.model.integer
        first = self.first_written or 0
        gates = {first + line: line for line in np.flatnonzero(self.counted).tolist()}
        integer[list(gates)] = True
        return ConicForm(linear, cones, integer, self.money, gates)


def _key(chosen: Mask | None) -> bytes:
    return b"" if chosen is None or chosen.all() else chosen.tobytes()
