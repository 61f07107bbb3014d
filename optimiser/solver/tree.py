"""Integer choices, by branch and bound. Every branch is closed by a bound that has been checked."""

import heapq
import math
from dataclasses import dataclass, field, replace

import numpy as np

from allocation.core.arrays import Floats
from allocation.core.errors import SolverError
from allocation.core.progress import announce
from optimiser.solver.form import CostAndBounds, OutOfTime, Proof
from optimiser.solver.rounds import Outcome, Rounds

#: A branch is closed when it cannot beat the best choice by this part of its cost.
_GAP = 2e-7
#: A relaxed value this near to an integer is taken as one.
_INTEGRALITY = 1e-6
#: A branch gets a cut of its own if that promises to take its bound this part of the way to closing it.
_WORTH_A_CUT = 0.05
#: Until there is a good choice to beat, that way is taken to be this part of the bound.
_USUAL_GAP = 0.02
#: After this many branches a solver made for integers is asked for a better choice, and again at each doubling.
_FIRST_ADVICE = 2000
_ADVICE_SECONDS = 5.0


@dataclass(frozen=True, order=True)
class _Branch:
    """``least`` and ``most`` bound the integers. ``made`` is the last split: its place, side and distance."""

    bound: float
    least: Floats = field(compare=False)
    most: Floats = field(compare=False)
    made: tuple[int, int, float] | None = field(default=None, compare=False)


class Tree:
    """The cuts from each choice that is solved exactly serve every branch."""

    def __init__(self, rounds: Rounds, task: CostAndBounds) -> None:
        self._rounds, self._task, self._form = rounds, task, rounds.relaxation.form
        self._integer = np.flatnonzero(self._form.integer)
        self._lines = np.array([self._form.gates.get(column, -1) for column in self._integer.tolist()])
        sizes = self._form.money[np.where(self._lines >= 0, self._lines, self._integer)]
        self._sizes = sizes / sizes.mean()
        self._best: Outcome | None = None
        #: The proven bound for each choice that has been solved, and the least of those of the closed branches.
        self._tried: dict[bytes, float] = {}
        self._closed = math.inf
        self._open: list[_Branch] = []
        #: What splitting each integer down and up has cost so far, for a unit of distance, and how often.
        self._rises, self._splits = np.zeros((2, len(self._integer))), np.zeros((2, len(self._integer)))

    def search(self) -> Outcome | None:
        feeds = self._rounds.feeds.values()
        try:
            for feed in feeds:
                feed.choosing = True
            relaxed = replace(self._rounds, accuracy=1e-4).converge(self._task, bound_only=True)
            return relaxed and self._explore(relaxed)
        finally:
            for feed in feeds:
                feed.choosing = False

    def _explore(self, relaxed: Outcome) -> Outcome | None:
        self._open = [_Branch(relaxed.proof.bound, self._task.lower[self._integer], self._task.upper[self._integer])]
        self._lighten()
        visited, advice = 0, _FIRST_ADVICE
        while self._open and self._rounds.seconds():
            branch: _Branch | None = heapq.heappop(self._open)
            # Going straight down from a branch keeps the solver warm, and soon gives a choice to beat.
            while branch and self._rounds.seconds():
                if visited % 64 == 0:
                    announce("Trying whole-number choices", visited)
                branch, visited = self._visit(branch), visited + 1
            if branch:
                self._open.append(branch)
            elif visited > advice and self._open:
                advice *= 2
                self._take_advice()
        bound = min([self._closed, *(branch.bound for branch in self._open)])
        if self._best is None:
            return replace(relaxed, finished=False) if self._open else None
        proof = replace(self._best.proof, bound=min(bound, self._best.proof.bound))
        return Outcome(proof, all(branch.bound >= self._cutoff for branch in self._open), self._best.weights)

    @property
    def _cutoff(self) -> float:
        if self._best is None:
            return math.inf
        proof, cost = self._best.proof, self._task.cost
        terms = float(np.abs(cost) @ np.abs(proof.answer.x[: len(cost)]))
        return min(proof.bound, proof.cost) - _GAP * max(abs(proof.cost), min(0.1, terms / 4))

    def _close(self, bound: float) -> None:
        self._closed = min(self._closed, bound)

    def _visit(self, branch: _Branch) -> _Branch | None:
        """Close the branch or split it. The part to go on with is returned."""
        if branch.bound >= self._cutoff:
            self._close(branch.bound)
            return None
        if np.array_equal(branch.least, branch.most):
            self._close(self._try(branch.least))
            return None
        relaxation = self._rounds.relaxation
        try:
            answer = relaxation.solve(self._task.choosing(self._form, branch.least, branch.most), math.inf)
        except SolverError:
            # Its parts are simpler, and will have bounds of their own.
            return self._split(branch, int((branch.least < branch.most).argmax()), 0.5)
        proof = relaxation.prove(_GAP / 4, bound_only=True) if answer else None
        if proof is None:
            return None
        if branch.made:
            place, side, distance = branch.made
            self._rises[side, place] += max(0.0, proof.bound - branch.bound) / distance
            self._splits[side, place] += 1
        branch = _Branch(max(branch.bound, proof.bound), branch.least, branch.most)
        if branch.bound >= self._cutoff:
            return branch
        values, undecided = self._choices(proof), branch.least < branch.most
        fractional = undecided & (np.abs(values - np.round(values)) > _INTEGRALITY)
        if not fractional.any() and np.round(values).tobytes() not in self._tried:
            self._try(np.round(values))
            return branch
        branch = self._narrowed(branch)
        # The cuts so far were made at other choices, and may badly understate the risk at this branch's.
        to_close = min(self._cutoff - branch.bound, _USUAL_GAP * max(abs(branch.bound), 1.0))
        for feed in self._rounds.feeds.values():
            feed.sharpen(proof.answer.x, _WORTH_A_CUT * to_close)
        undecided = branch.least < branch.most
        if not undecided.any():
            return branch
        usual = self._rises.sum() / max(self._splits.sum(), 1) or 1.0
        # Each starts with one split to its name, at a cost in proportion to its line's size.
        down, up = (self._rises + usual * self._sizes) / (self._splits + 1)
        promise = np.where(fractional, down * values * up * (1 - values), 0.0)
        place = int(np.where(undecided, promise, -1).argmax())
        return self._split(branch, place, float(values[place]))

    def _choices(self, proof: Proof) -> Floats:
        """The integers as relaxed. With a distant cap on a line, its gate can be all but shut on a real volume."""
        x = proof.answer.x
        values, volumes = np.clip(x[self._integer], 0, 1), np.where(self._lines >= 0, x[self._lines], 0.0)
        money = volumes * self._form.money[self._lines]
        leaking = (values < 1e-3) & (money > 1e-7 * self._form.money.min())
        return np.where(leaking, np.clip(volumes, 1e-3, 0.5), values) + 0.0

    def _narrowed(self, branch: _Branch) -> _Branch:
        """Fix each integer that the last solve's duals prove too costly to change."""
        checked = self._rounds.relaxation.certificate()
        residuals = checked.residuals[self._integer]
        changed = checked.bound + np.abs(residuals)
        settled = (changed >= self._cutoff) & (branch.least < branch.most)
        if settled.any():
            self._close(float(changed[settled].min()))
        least, most = np.where(settled & (residuals < 0), 1.0, branch.least), branch.most
        return replace(branch, least=least, most=np.where(settled & (residuals > 0), 0.0, most))

    def _split(self, branch: _Branch, place: int, value: float) -> _Branch:
        parts = []
        for side in (0, 1):
            least, most = branch.least.copy(), branch.most.copy()
            least[place] = most[place] = side
            parts.append(_Branch(branch.bound, least, most, (place, side, max(abs(side - value), 1e-3))))
        nearer, further = parts if value < 0.5 else reversed(parts)
        heapq.heappush(self._open, further)
        return nearer

    def _try(self, choices: Floats) -> float:
        """Solve with these choices, and keep them if they are the best so far. The result is their bound."""
        if (key := choices.tobytes()) not in self._tried:
            beaten = math.inf if self._best is None else self._best.proof.cost
            task = self._task.choosing(self._form, choices, choices)
            found = replace(self._rounds, deadline=math.inf).converge(task, beaten)
            self._tried[key] = math.inf if found is None else found.proof.bound
            if found:
                if found.proof.cost < beaten and found.proof.bound < beaten:
                    self._best = found
                for feed in self._rounds.feeds.values():
                    feed.remember()
                self._lighten()
        return self._tried[key]

    def _lighten(self) -> None:
        for feed in self._rounds.feeds.values():
            feed.condense()

    def _take_advice(self) -> None:
        """The solver's choices are solved like any others. Its own bound is not used."""
        try:
            proposals = self._rounds.relaxation.propose(self._task, min(self._rounds.seconds(), _ADVICE_SECONDS))
        except (OutOfTime, SolverError):
            return
        for point in (proposals or [])[:5]:
            self._try(np.round(point[self._integer]) + 0.0)
