"""The problem stated in cvxpy, and compiled once.

Every figure that a goal or a limit speaks of gets a column of its own. A goal is then a cost on columns and a limit is
a bound on one, so frontier points, conflicts and shadow prices all reuse the one compiled form.
"""

from collections.abc import Callable, Hashable, Iterable
from functools import cached_property
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import dims_to_solver_cones

from allocation.arrays import Floats, Mask
from allocation.errors import InputError
from allocation.measures.base import Measure
from optimiser.model import Model
from optimiser.risk_terms import state_risk
from optimiser.rules import Quantity
from optimiser.solver.cuts import CutBound
from optimiser.solver.form import Cones, Form, Linear
from optimiser.study import Study

#: A user's own cvxpy constraints, as a function of the vector of scales.
Constraints = Callable[[Any], Iterable[Any]]


class Statement:
    def __init__(self, study: Study, model: Model) -> None:
        self.terms, self.model = study.book.terms, model
        #: Money is in this unit, which puts today's risk near 10.
        self.unit = study.size / 10
        self.constraints: list[Any] = []
        #: The bound that the solver feeds for each scenario measure, by the column of its risk.
        self.feeds: dict[int, CutBound] = {}
        self.counted = np.zeros(len(self.terms), dtype=bool)
        self._variables: list[Any] = []
        self._columns: dict[Hashable, int] = {}
        self._given_up: dict[bytes, Any] = {}
        self._compiled = False
        self.width = 0
        self.amounts = self.variable(len(model.start))[1]
        self.scale = self.amounts if len(model.start) == len(self.terms) else self.amounts[: len(self.terms)]
        #: The first of the columns that say whether each line is written, where any limit asks.
        self.first_written: int | None = None
        if len(model.rows):
            self.constraints.append(model.rows[:, :-1] @ self.amounts <= model.rows[:, -1])

    def variable(self, size: int = 1) -> tuple[int, Any]:
        """New columns: the first one's place, and their variable."""
        self._variables.append(cp.Variable(size))
        self.width += size
        return self.width - size, self._variables[-1]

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

    @cached_property
    def movement(self) -> Any:
        return cp.abs(self.scale - 1)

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

    def _rate_given_up(self, chosen: Mask | None) -> Any:
        """The premium, after expenses, that price slopes take: ``(1 - e) P s w (w - 1)``."""
        terms = self.terms
        steepness = (1 - terms.expense_ratio) * terms.premium * terms.price_slope / self.unit
        if chosen is not None:
            steepness = steepness * chosen
        if not steepness[(self.model.lower < self.model.upper)[: len(terms)]].any():
            held = self.model.lower[: len(terms)]
            return float(steepness @ (held * (held - 1)))
        # Profit and every risk share one cone for it.
        if (key := _key(chosen)) not in self._given_up:
            lines = np.flatnonzero(steepness)
            change, self._given_up[key] = self.scale[lines] - 1, self.variable()[1]
            curve = cp.sum_squares(cp.multiply(np.sqrt(steepness[lines]), change)) + steepness[lines] @ change
            self.constraints.append(self._given_up[key] >= curve)
        return self._given_up[key]

    def profit(self, chosen: Mask | None = None, view: int = 0) -> int:
        def tie(_: int, profit: Any) -> list[Any]:
            linear, given_up = (
                -self.model.net(view, chosen).mean / self.unit @ self.amounts,
                self._rate_given_up(chosen),
            )
            return [profit == linear - given_up]

        return self._column(("profit", view, _key(chosen)), tie)

    def risk(self, measure: Measure, chosen: Mask | None = None, view: int = 0) -> int:
        def tie(column: int, risk: Any) -> list[Any]:
            losses = self.model.net(view, chosen).adjusted(1 / self.unit)
            given_up = self._rate_given_up(chosen) if measure.per_certain_loss else 0.0
            constraints, inner_column, inner = [], column, risk
            if not isinstance(given_up, float) or given_up:
                inner_column, inner = self.variable()
                constraints.append(risk == inner + given_up)
            if feed := state_risk(measure, self, losses, inner_column, inner):
                self.feeds[column] = feed
            return constraints

        return self._column(("risk", measure, view, _key(chosen)), tie)

    def add_own(self, constraints: Constraints) -> None:
        usage = "constraints must be a function of the scales, such as lambda scale: [scale[0] <= 2 * scale[1]]"
        if not callable(constraints):
            raise InputError(f"The {usage}.")
        own = constraints(self.scale)
        own = [own] if isinstance(own, cp.Constraint) else list(own)
        if not all(isinstance(each, cp.Constraint) for each in own):
            raise InputError(f"The {usage}.")
        problem = cp.Problem(cp.Minimize(0), own)
        if not problem.is_dcp() or problem.is_mixed_integer():
            raise InputError(
                "Your own constraints must be convex by cvxpy's rules (DCP), with no whole-number variables. "
                "For exits, use min_viable or a limit on lines."
            )
        self.constraints += own

    def compile(self) -> Form:
        self._compiled = True
        # The goal is set later, column by column.
        stated = cp.Problem(cp.Minimize(0), self.constraints)
        data = stated.get_problem_data(cp.CLARABEL, ignore_dpp=True, canon_backend=cp.CPP_CANON_BACKEND)[0]
        theirs, places = sp.coo_array(data["A"]), data[cp.settings.PARAM_PROB].var_id_to_col
        # Our columns keep their places, and those that cvxpy added follow them.
        ours, first = np.full(theirs.shape[1], -1), 0
        for each in self._variables:
            if each.id in places:
                ours[places[each.id] : places[each.id] + each.size] = first + np.arange(each.size)
            first += each.size
        width = first + int((ours < 0).sum())
        ours[ours < 0] = np.arange(first, width)
        offset, dims = data["b"], data["dims"]
        matrix = sp.csr_array((theirs.data, (theirs.row, ours[theirs.col])), shape=(len(offset), width))
        matrix.eliminate_zeros()
        count = dims.zero + dims.nonneg
        lower: Floats = np.where(np.arange(count) < dims.zero, offset[:count], -np.inf)
        others = dims_to_solver_cones(dims)[bool(dims.zero) + bool(dims.nonneg) + len(dims.soc) :]
        cones = Cones(matrix[count:], offset[count:], list(dims.soc), others) if count < len(offset) else None
        whole = np.zeros(width, dtype=bool)
        whole[: len(self.model.whole)] = self.model.whole
        if self.first_written is not None:
            whole[self.first_written + np.flatnonzero(self.counted)] = True
        return Form(Linear(matrix[:count], lower, offset[:count]), cones, whole, len(self.model.start))


def _key(chosen: Mask | None) -> bytes:
    return b"" if chosen is None or chosen.all() else chosen.tobytes()
