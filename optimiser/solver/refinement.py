"""From a solver's answer to one that passes its checks.

A solver resolves about a billionth of the units that it is given. Where that is not enough, because one line or limit
is far smaller than the rest, the problem is moved to the answer, magnified and solved again. Where the duals show that
a small line would rather be large, it is given a larger unit.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from allocation.core.arrays import Floats, Mask
from allocation.core.errors import SolverError
from optimiser.solver.certificate import Certificate
from optimiser.solver.form import Answer, CostAndBounds, Proof
from optimiser.solver.rows import Rows
from optimiser.solver.scaled import Frame, ScaledModel
from optimiser.solver.sizes import Sizer
from optimiser.solver.units import ROOMY

#: A row is met to the first part of its own size where that can be done, and must be to the second.
_TIGHT, _LOOSE = 1e-9, 5e-8
_DEPTHS = (1e-3, 1e-6, 1e-9)
#: While the problem is magnified, a decision stays within this many steps of the centre.
_BOX = 100.0
#: A frame serves for decisions up to this many times larger or smaller than it was made for.
_FIT = 100.0
_MOST_FRAMES = 6


def fits(frame: Frame, of_decisions: Floats, within: float = _FIT) -> bool:
    ratios = of_decisions / frame.sizes[: len(of_decisions)]
    return bool(ratios.max() <= within and ratios.min() >= 1 / within)


@dataclass(eq=False)
class Refinement:
    """One task on one set of rows. ``model`` ends as the one whose frame suited it best.

    With ``bound_only``, the point itself is of no interest, and need not meet the rows.
    """

    model: ScaledModel
    sizer: Sizer
    rows: Rows
    task: CostAndBounds
    accuracy: float
    bound_only: bool = False
    _trials: list[Certificate] = field(default_factory=list)
    _bounds: list[float] = field(default_factory=list)
    _refuted: bool = False

    def run(self, trial: Certificate) -> Proof | None:
        """None if the answer met the rows only by the solver's tolerance, and no point really does."""
        if not self.accepts(trial):
            self._refine(trial)
        best = self._best()
        met = self.bound_only or best.meets(_LOOSE)
        if self._refuted and not met:
            return None
        return Proof(best.answer, best.cost, self.bound, met)

    def accepts(self, trial: Certificate) -> bool:
        """Whether a first answer needs no more work."""
        self._note(trial)
        return self._settled() and self._resolved(trial, 1.0)

    def _refine(self, trial: Certificate) -> None:
        count, grown = len(self._money), np.zeros(len(self._money))
        for attempt in range(_MOST_FRAMES):
            if attempt or fits(self.model.frame, self._own_sizes(trial)):
                trial = self._magnified(trial)
                if self._settled():
                    return
                wanting = trial.leaks[:count] > self._allowed(trial) / count
                larger = np.minimum(self._level(trial.answer.x), 1000 * self.model.frame.sizes[:count])
                grown = np.where(wanting & ~self.rows.form.integer[:count], larger, grown)
            sizes = np.maximum(self._own_sizes(trial), grown)
            if fits(self.model.frame, sizes, within=8):
                # The duals of a very small line's own cones are sound only if it is solved at full size.
                sizes = np.maximum(sizes, np.minimum(self._level(trial.answer.x), self.task.upper[:count]))
                if not fits(self.model.frame, sizes, within=8) and self._solve_at(sizes):
                    # It is for the bound: its point is the roughest of all.
                    self._trials.insert(0, self._trials.pop())
                return
            if solved := self._solve_at(sizes):
                self.model, trial = solved
            elif attempt:
                return

    def _solve_at(self, sizes: Floats) -> tuple[ScaledModel, Certificate] | None:
        model = ScaledModel(Frame(self.rows.form, self.sizer.sizes(sizes)))
        try:
            answer = model.solve(self.rows, self.task, math.inf)
        except SolverError:
            return None
        return None if answer is None else (model, self._checked(model.frame, answer))

    def _magnified(self, trial: Certificate) -> Certificate:
        reached, count = 1.0, len(self._money)
        for depth in _DEPTHS:
            if self._settled() and self._resolved(trial, reached):
                break
            centre, own = trial.answer.x, self._own_sizes(trial)
            # Every line moves by the same money, but none by more than its own size.
            steps = np.minimum(own, depth * np.maximum(own, self._level(centre)))
            here = np.maximum(np.abs(centre[:count]), steps)
            near, far = self.sizer.sizes(here), self.sizer.sizes(here + steps)
            sizes = np.maximum(far - near, depth * np.where(np.arange(len(far)) < count, 0, far))
            sizes[:count] = steps
            model = ScaledModel(Frame(self.rows.form, sizes, centre))
            lower, upper = self.task.lower.copy(), self.task.upper.copy()
            lower[:count] = np.maximum(lower[:count], centre[:count] - _BOX * steps)
            upper[:count] = np.minimum(upper[:count], centre[:count] + _BOX * steps)
            try:
                answer = model.solve(self.rows, replace(self.task, lower=lower, upper=upper), math.inf)
                answer = answer or model.solve(self.rows, self.task, math.inf)
            except SolverError:
                continue
            if answer is None:
                self._refuted = True
                break
            trial, reached = self._checked(self.model.frame, answer), depth
        return trial

    @property
    def _money(self) -> Floats:
        return self.rows.form.money

    @cached_property
    def _live(self) -> Mask:
        return (self.task.lower < self.task.upper)[: len(self._money)]

    def _own_sizes(self, trial: Certificate) -> Floats:
        return np.asarray(np.maximum(np.abs(trial.answer.x[: len(self._money)]), 1.0))

    def _typical(self, x: Floats) -> float:
        """The money in an average line: today's, or the answer's if that is more."""
        return max(float(self._money.mean()), float(self._money @ np.abs(x[: len(self._money)])) / len(self._money))

    def _level(self, x: Floats) -> Floats:
        """The amount of each decision that would make it an average line."""
        return self._typical(x) / self._money

    def _checked(self, frame: Frame, answer: Answer) -> Certificate:
        return self._note(certify(frame, self.sizer, self.rows, self.task, answer))

    def _note(self, certificate: Certificate) -> Certificate:
        self._trials.append(certificate)
        self._bounds.append(certificate.bound)
        if certificate.cost - self.bound > self._allowed(certificate):
            self._bounds.append(certificate.polished_bound())
        return certificate

    @property
    def bound(self) -> float:
        return max(self._bounds)

    def _allowed(self, trial: Certificate) -> float:
        """How far above the bound the cost may be."""
        terms = float(np.abs(trial.task.cost) @ trial.weight)
        return max(self.accuracy * min(max(abs(trial.cost), 0.5), 2 * terms), 1e-12 * terms)

    def _best(self) -> Certificate:
        """The latest of the trials that meet the rows and cost no more than the others that do."""
        if self.bound_only or len(self._trials) == 1:
            return self._trials[-1]
        passing = [trial for trial in self._trials if trial.meets(_LOOSE)] or self._trials[-1:]
        least = min(trial.cost for trial in passing)
        near = [trial for trial in passing if trial.cost - max(least, self.bound) <= 5 * self._allowed(trial)]
        return next((trial for trial in reversed(near) if trial.meets(_TIGHT)), near[-1])

    def _settled(self) -> bool:
        best = self._best()
        return best.cost - self.bound <= self._allowed(best) and (self.bound_only or best.meets(_TIGHT))

    def _resolved(self, trial: Certificate, depth: float) -> bool:
        """Whether even the smallest line was in the solver's sight, so that its scale and its prices mean something."""
        if self.bound_only or not self._live.any():
            return True
        share = float(self._money[self._live].min()) / self._typical(trial.answer.x)
        allowed = share * self._allowed(trial)
        in_sight = share > 1e-3 * depth and trial.cost - self.bound <= 30 * allowed
        # A corner that the simplex method proves is exact, however small the line.
        return in_sight or (trial.cones is None and abs(trial.cost - trial.bound) <= allowed)


def certify(frame: Frame, sizer: Sizer, rows: Rows, task: CostAndBounds, answer: Answer) -> Certificate:
    form, count = frame.form, frame.form.decisions
    sizes, amounts = rows.widened(frame.sizes), np.abs(answer.x[:count])
    book = max(float(form.money.sum()), float(form.money @ amounts))
    finest = task.least_money(form)
    least = frame.sizes * (finest * count / book / ROOMY)
    least[:count] = finest / form.money
    for column, terms in sizer.terms.items():
        least[column] = terms @ np.maximum(amounts, least[:count]) / ROOMY or least[column]
    # Every line has a cap. A volume that is ceded has none of its own, but cannot pass its line's.
    capped = np.isfinite(task.upper[:count])
    most = np.where(capped, task.upper[:count], (task.upper[:count] * form.money)[capped].max() / form.money)
    # The problem is convex, so what it can gain out to the caps is at most in proportion to what it can gain nearer.
    near = np.maximum(np.minimum(most, book / form.money), 1.0)
    further = max(1.0, float((most / near).max()))
    reach = 4 * further * (np.maximum(rows.widened(sizer.furthest(near)), sizes) + np.abs(answer.x))
    reach[:count] = np.where(capped, np.inf, reach[:count])
    return Certificate(rows.linear, form.cones, task.widened(rows.width), answer, sizes, rows.widened(least), reach)
