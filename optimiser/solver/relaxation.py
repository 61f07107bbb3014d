"""The compiled problem with the cuts and scenario rows fed in so far. Its optimum bounds the true one."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from allocation.core.arrays import Floats
from allocation.core.errors import SolverError
from optimiser.solver.certificate import Certificate
from optimiser.solver.form import Answer, ConicForm, CostAndBounds, Cut, Hinges, Proof, Proposals
from optimiser.solver.refinement import Refinement, certify, fits
from optimiser.solver.rows import Rows
from optimiser.solver.scaled import Frame, ScaledModel
from optimiser.solver.sizes import Sizer

#: A cut's dual under the first is taken as 0. Under the second, which is HiGHS's tolerance, the cut is idle.
_DUAL_NOISE, _BINDING_DUAL = 1e-11, 1e-9


class Relaxation:
    def __init__(self, form: ConicForm, pools: list[int]) -> None:
        self.form = form
        self.rows = Rows(form, pools, np.zeros((0, form.width + 1)))
        self._terms: dict[int, Floats] = {}
        self._sizer: Sizer | None = None
        self._model: ScaledModel | None = None
        self._task: CostAndBounds | None = None
        self._certificate: Certificate | None = None
        self._growth = 1.0
        #: Just as it came.
        self.last_answer: Answer | None = None

    def size_as(self, column: int, terms: Floats) -> None:
        """Say how large a column is, for a unit of each decision, where no row of the form does."""
        self._terms[column] = terms

    def set_extra_rows(self, rows: Floats) -> None:
        """Rows ``row[:-1] @ x <= row[-1]``, in place of the last set."""
        if not np.array_equal(rows, self.rows.extra):
            self.rows, self._sizer = replace(self.rows, extra=rows), None

    def add(self, piece: Cut | Hinges) -> None:
        self.rows = replace(self.rows, pieces=(*self.rows.pieces, piece))

    def remove(self, pieces: Iterable[Cut | Hinges]) -> None:
        gone = set(pieces)
        self.rows = replace(self.rows, pieces=tuple(piece for piece in self.rows.pieces if piece not in gone))

    @property
    def units(self) -> Floats:
        """The unit in which the solver had each column in the last solve."""
        return self._solved[0].frame.units

    @property
    def changed(self) -> bool:
        """Whether rows have come or gone since the last solve."""
        return self.rows is not self._solved[1]

    def solve(self, task: CostAndBounds, seconds: float) -> Answer | None:
        """The solver's optimum with the integers relaxed, or None if there is none."""
        if (task.lower > task.upper).any():
            return None
        model, sizer = self._framed(task)
        answer, failure = None, None
        try:
            answer = model.solve(self.rows, task, seconds)
        except SolverError as error:
            failure = error
        # A solver can miss a point that is far out in its units, so other units have their say before there is none.
        for sizes in () if answer else self._other_sizes(model.frame, task):
            model = ScaledModel(Frame(self.form, sizer.sizes(sizes)))
            try:
                answer, failure = model.solve(self.rows, task, seconds), None
            except SolverError:
                continue
            if answer:
                break
        if failure:
            raise failure
        if answer:
            self._model = model
            self._note(model, task, answer)
        return answer

    def adopt(self, task: CostAndBounds, answer: Answer, accuracy: float) -> Proof | None:
        """Take an answer found elsewhere as the last solve's, if it passes every check just as it is."""
        model, sizer = self._framed(task)
        certificate = certify(model.frame, sizer, self.rows, task, answer)
        refinement = Refinement(model, sizer, self.rows, task, accuracy)
        if not refinement.accepts(certificate):
            return None
        self._certificate = certificate
        self._note(model, task, answer)
        return Proof(answer, certificate.cost, refinement.bound)

    def _note(self, model: ScaledModel, task: CostAndBounds, answer: Answer) -> None:
        self._solved, self.last_answer = (model, self.rows, task, answer), answer
        self._share_out(answer.duals, counting=True)

    def certificate(self) -> Certificate:
        """For the last solve, just as it came."""
        model, rows, task, answer = self._solved
        if self._certificate is None or self._certificate.answer is not answer:
            self._certificate = certify(model.frame, self._framed(task)[1], rows, task, answer)
        return self._certificate

    def prove(self, accuracy: float, *, bound_only: bool = False) -> Proof | None:
        """The last solve, checked, and solved again more finely if it fails. None if it proves to have no answer."""
        model, rows, task, answer = self._solved
        refinement = Refinement(model, self._framed(task)[1], rows, task, accuracy, bound_only)
        proof = refinement.run(self.certificate())
        self._model = refinement.model
        if proof and proof.answer is not answer:
            self._share_out(proof.answer.duals, counting=False)
        return proof

    def propose(self, task: CostAndBounds, seconds: float) -> Proposals | None:
        return ScaledModel(self._framed(task)[0].frame).propose(self.rows, task, seconds)

    def _usual_sizes(self, task: CostAndBounds) -> Floats:
        count = self.form.decisions
        grown = np.maximum(np.minimum(task.growth, task.upper[:count]), task.lower[:count])
        return np.asarray(np.maximum(grown, 1.0))

    def _framed(self, task: CostAndBounds) -> tuple[ScaledModel, Sizer]:
        """The model for a task. The last one is kept, warm, for as long as its units will do."""
        model, sizer, count = self._model, self._sizer, self.form.decisions
        if model and sizer and task is self._task:
            return model, sizer
        sizes = self._usual_sizes(task)
        if model and task.growth == self._growth:
            sizes = np.maximum(sizes, model.frame.sizes[:count])
        if not (model and sizer and fits(model.frame, sizes)):
            sizer = Sizer(self.form, self.rows.extra, self._terms)
            frame = Frame(self.form, sizer.sizes(sizes))
            if not (model and np.array_equal(frame.units, model.frame.units)):
                model = ScaledModel(frame)
        self._model, self._sizer, self._task, self._growth = model, sizer, task, task.growth
        return model, sizer

    def _other_sizes(self, tried: Frame, task: CostAndBounds) -> list[Floats]:
        """Every line at its usual size, and every line as large as an average one."""
        usual, money = self._usual_sizes(task), self.form.money
        level = np.minimum(float(money @ usual) / len(money) / money, task.upper[: len(money)])
        return [sizes for sizes in (usual, np.maximum(usual, level)) if not fits(tried, sizes)]

    def _share_out(self, duals: Floats, counting: bool) -> None:
        rows = self._solved[1]
        listed, row = duals.tolist(), rows.extra_places.stop
        for piece in rows.pieces:
            if isinstance(piece, Cut):
                piece.dual = listed[row] if listed[row] > _DUAL_NOISE else 0.0
                if piece.dual > _BINDING_DUAL:
                    piece.idle = 0
                elif counting:
                    piece.idle += 1
                row += 1
            else:
                piece.duals = duals[row : row + len(piece.capacity)]
                row += len(piece.capacity)
