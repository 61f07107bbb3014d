"""The problem stated in cvxpy, and compiled once.

Every figure that a goal or a limit speaks of gets a column of its own. A goal is then a cost on columns and a limit is
a bound on one, so frontier points, conflicts and shadow prices all reuse the one compiled form.
"""

from collections.abc import Callable, Hashable, Iterable
from functools import cached_property
from typing import Any

import cvxpy as cp
import numpy as np

from allocation.core.arrays import Floats, Mask
from allocation.measures.base import Measure
from allocation.measures.largest_event import EventMeasure
from allocation.measures.tail import VaR
from allocation.reinsurance.net_events import NetEvents
from optimiser.formulation import own
from optimiser.formulation.event_terms import event_outcomes
from optimiser.formulation.model import Model
from optimiser.formulation.quantile_term import QuantileTerm
from optimiser.formulation.risk_terms import state_risk
from optimiser.formulation.variables import Variables
from optimiser.problem.limits.kinds import Quantity
from optimiser.problem.limits.limit import Constraints
from optimiser.problem.study import Study
from optimiser.solver.compiling import compiled
from optimiser.solver.cuts import CutBound
from optimiser.solver.form import ConicForm
from optimiser.solver.kept_rows import Outcomes
from optimiser.solver.units import without_rounding


class Formulation(Variables):
    def __init__(self, study: Study, model: Model) -> None:
        super().__init__(study, model)
        self.terms = study.book.terms
        #: The bound that the solver feeds for each scenario measure, by the column of its risk.
        self.feeds: dict[int, CutBound] = {}
        #: The risks that are not convex, by the same columns. Whoever solves must choose what stands in for each.
        self.quantiles: dict[int, QuantileTerm] = {}
        self.has_own = False
        self._programme = study.programme
        self.counted = np.zeros(len(self.terms), dtype=bool)
        self._columns: dict[Hashable, int] = {}
        self._given_up: dict[bytes, Any] = {}
        self._compiled = False
        self.scale = self.amounts if len(model.start) == len(self.terms) else self.amounts[: len(self.terms)]
        #: The first of the columns that say whether each line is written, where any limit asks.
        self.first_written: int | None = None
        if len(model.rows):
            self.constraints.append(model.rows[:, :-1] @ self.amounts <= model.rows[:, -1])

    def _column(self, key: Hashable, tie: Callable[[int, Any], Iterable[Any]], size: int = 1) -> int:
        if key not in self._columns:
            assert not self._compiled, f"{key} was not stated before the problem was compiled"
            self._columns[key], variable = self.variable(size)
            self.constraints += list(tie(self._columns[key], variable))
        return self._columns[key]

    def equal_to(self, key: Hashable, expression: Callable[[], Any], size: int = 1) -> int:
        return self._column(key, lambda _, variable: [variable == expression()], size)

    def at_least(self, key: Hashable, expression: Callable[[], Any]) -> int:
        return self._column(key, lambda _, variable: [variable >= expression()])

    def premium(self, lines: Mask) -> Quantity:
        unit = float(self.terms.premium.sum() / max(1, self.terms.underwriting.sum())) or 1.0
        premiums = self.terms.premium * lines / unit
        return Quantity(self.equal_to(("premium", lines.tobytes()), lambda: premiums @ self.scale), unit)

    def spend(self) -> int:
        return self.equal_to("spend", lambda: self.model.spend / self.unit @ self.amounts)

    @cached_property
    def movement(self) -> Any:
        return cp.abs(self.scale - self.terms.today)

    def written(self, lines: Mask) -> Any:
        """For every line, 1 if it is written and 0 if it is exited. Only those asked about are whole numbers."""
        self.counted |= lines
        return self._written

    @cached_property
    def _written(self) -> Any:
        self.first_written, variable = self.variable(len(self.terms))
        return variable

    def viability(self) -> int:
        """The first of the columns for how far each written line's scale is above its ``min_viable``."""
        terms = self.terms
        least = terms.min_viable / np.where(terms.premium > 0, terms.premium, 1)
        return self.equal_to("viable", lambda: self.scale - cp.multiply(least, self.written(least > 0)), len(terms))

    @cached_property
    def _squares(self) -> Any:
        """At least the square of the scale, for each line that has a price slope and may be exited.

        A line that is only partly written pays as if its volume were crowded into that part. This changes nothing at
        whole numbers, and lets the search kind out most choices at once.
        """
        lines, squares = np.flatnonzero(self.counted & self.terms.economics.sloped), self.variable(len(self.terms))[1]
        # The part never quite reaches 0, where the cone would have no inside.
        square, part = squares[lines], 0.01 + 0.99 * self._written[lines]
        self.constraints.append(cp.SOC(square + part, cp.vstack([square - part, 2 * self.scale[lines]]), axis=0))
        return squares

    def _shortfall(self, chosen: Mask | None) -> Any:
        """How far the lines' income is below the model's, which grows in proportion to their scales."""
        economics, part = self.terms.economics, 1.0 if chosen is None else chosen
        # A new line pays its fixed expenses only if it is written. This comes first, since it bears on a price slope.
        paying, on_entry = 1.0, self.terms.has_entry_cost
        if on_entry.any():
            paying = self._paying(on_entry)
        given_up = self._rate_given_up(economics.curvature / self.unit * part, _key(chosen))
        fixed = economics.fixed_costs / self.unit * part
        return given_up + fixed @ (paying - self.scale) if fixed.any() else given_up

    def _paying(self, on_entry: Mask) -> Any:
        """For every line, 1 if it pays its fixed expenses. One that can only stay out needs no whole number."""
        undecided = on_entry & (self.model.upper[: len(on_entry)] > 0)
        always = (~on_entry).astype(np.float64)
        return always + cp.multiply(undecided, self.written(undecided)) if undecided.any() else always

    def _rate_given_up(self, steepness: Floats, key: bytes) -> Any:
        """The premium, after expenses, that price slopes take: ``steepness w (w - 1)``."""
        terms = self.terms
        if not steepness[(self.model.lower < self.model.upper)[: len(terms)]].any():
            held = self.model.lower[: len(terms)]
            return float(steepness @ (held * (held - 1)))
        # Profit and every risk share one cone for it.
        if key not in self._given_up:
            self._given_up[key], curve = self.variable()[1], 0
            if len(lines := np.flatnonzero(steepness * ~self.counted)):
                change = self.scale[lines] - 1
                curve = cp.sum_squares(cp.multiply(np.sqrt(steepness[lines]), change)) + steepness[lines] @ change
            if len(lines := np.flatnonzero(steepness * self.counted)):
                curve += steepness[lines] @ (self._squares[lines] - self.scale[lines])
            self.constraints.append(self._given_up[key] >= curve)
        return self._given_up[key]

    def profit(self, chosen: Mask | None = None, stress: int = 0) -> int:
        def tie(_: int, profit: Any) -> list[Any]:
            margins = without_rounding(-self.model.net(stress, chosen).mean / self.unit, self.money)
            return [profit == margins @ self.amounts - self._shortfall(chosen)]

        return self._column(("profit", stress, _key(chosen)), tie)

    def risk(self, measure: Measure, chosen: Mask | None = None, stress: int = 0) -> int:
        if isinstance(measure, EventMeasure):
            return self._event_risk(measure, chosen)

        def tie(column: int, risk: Any) -> list[Any]:
            losses = self.model.net(stress, chosen).adjusted(1 / self.unit)
            given_up = self._shortfall(chosen) if measure.per_certain_loss else 0.0
            constraints, inner_column, inner = [], column, risk
            if not isinstance(given_up, float) or given_up:
                inner_column, inner = self.variable()
                constraints.append(risk == inner + given_up)
            if isinstance(measure, VaR):
                self._quantile(column, QuantileTerm(Outcomes(losses), measure.level, self, inner_column))
            elif feed := state_risk(measure, self, losses, inner_column, inner):
                self.feeds[column] = feed
            return constraints

        return self._column(("risk", measure, stress, _key(chosen)), tie)

    def _event_risk(self, measure: EventMeasure, chosen: Mask | None) -> int:
        def tie(column: int, _: Any) -> list[Any]:
            outcomes = event_outcomes(self.model, NetEvents(self._programme, chosen, measure.perils), self.unit)
            if measure.convex:
                self.feeds[column] = CutBound(outcomes.tvar(measure.level), outcomes.losses, self.model.start, column)
            else:
                self._quantile(column, QuantileTerm(outcomes, measure.level, self, column))
            return []

        return self._column(("events", measure, None if chosen is None else chosen.tobytes()), tie)

    def _quantile(self, column: int, term: QuantileTerm) -> None:
        self.quantiles[column], self.feeds[column] = term, term.kept_rows

    def add_own(self, constraints: Constraints) -> None:
        self.constraints += map(own.equilibrated, own.stated(constraints, self.scale))
        self.has_own = True

    def compile(self) -> ConicForm:
        self._compiled = True
        linear, cones = compiled(self._variables, self.constraints, plain=not self.has_own)
        integer = np.zeros(linear.matrix.shape[1], dtype=bool)
        integer[: len(self.model.integer)] = self.model.integer
        first = self.first_written or 0
        gates = {first + line: line for line in np.flatnonzero(self.counted).tolist()}
        integer[list(gates)] = True
        return ConicForm(linear, cones, integer, self.money, gates)


def _key(chosen: Mask | None) -> bytes:
    return b"" if chosen is None or chosen.all() else chosen.tobytes()
