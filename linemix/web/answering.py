"""One draft answered in stages, the quickest first. A stage that the change cannot touch is not worked again."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

from allocation.core.errors import InfeasibleError, InputError, LinemixError
from allocation.core.progress import checkpoint
from frontiers.comparison import Proposals
from frontiers.distance import distances
from linemix.inputs.plan import Plan
from linemix.report.document import Document
from linemix.report.sections.section import View
from linemix.report.units import Units
from linemix.results.documents import Stages
from linemix.results.results import POINTS, run
from linemix.web import views
from linemix.web.bundle import Bundle
from linemix.web.clashes import clash, limit_ids
from linemix.web.draft import Draft
from linemix.web.faults import Fault
from linemix.web.fields import boxes
from linemix.web.lines import LINE_BOXES
from linemix.web.worker import Stopped, pause
from optimiser.problem.option import Option

T = TypeVar("T")
#: Sends the page some parts, by name. None says that there is no such part for this draft.
Publish = Callable[[dict[str, Any]], None]
#: A name for what it finds, and the work, which gives parts.
Stage = tuple[str, Callable[[], dict[str, Any]]]
#: The parts that rest on the whole draft being sound.
PARTS = ("advice", "clash", "frontier", "trial", "options", "details", "checks")
_TRIAL = "Your mix"
#: Seconds for the browser to draw new advice, and for a slider to move again, before the slower stages begin.
_BREATH = 0.1
_DOING = {
    "advice": "The advice",
    "today": "The advice",
    "frontier": "The frontier",
    "reasons": "The reasons",
    "options": "The options",
    "trial": _TRIAL,
}


@dataclass
class Checked:
    """A whole run of the plan as it would be downloaded."""

    text: tuple[bytes, Any]
    document: Document
    files: dict[str, bytes]


@dataclass
class Answering:
    """``question`` is all that the optimum and the frontier depend on, and ``known`` is what has been found of it."""

    question: Any = None
    stages: Stages | None = None
    known: dict[str, Any] = field(default_factory=dict)
    checked: Checked | None = None
    #: The stage in hand, in words.
    doing: str = ""

    def answer(self, plan: Plan, bundle: Bundle, draft: Draft, publish: Publish) -> None:
        question = {key: value for key, value in bundle.plan.items() if key != "option"}, bundle.lines, bundle.shelf
        if question != self.question:
            self.question, self.stages, self.known, self.checked = question, Stages(plan), {}, None
        if self.checked and self.checked.text != (bundle.text, bundle.lines):
            self.checked = None
        if (document := self._advise(plan, draft, publish)) is None:
            return
        units, has_optimum = Units.of(document), document.optimum is not None
        stages: list[Stage] = [("frontier", partial(self._frontier, units))]
        stages += self._try(plan, draft, units, publish)
        if has_optimum and self.checked is None:
            # With covers the frontier takes many searches, and what they are worth should not wait for it.
            stages.insert(0 if plan.covers else len(stages), ("reasons", partial(self._explain, plan)))
        compare, options = partial(self._compare, plan, has_optimum), f"options {plan.options!r}"
        if plan.options and plan.covers and options not in self.known:
            stages.insert(int(has_optimum), (f"{options} in brief", partial(compare, with_distances=False)))
        if plan.options:
            stages.append((options, partial(compare, with_distances=True)))
        else:
            publish({"options": None})
        if "frontier" not in self.known:
            pause(_BREATH)
        for name, work in sorted(stages, key=lambda stage: stage[0] not in self.known):
            parts = self._once(name, work)
            if name == "reasons":
                parts = {"details": parts["details"], "advice": views.advice(parts["document"], limit_ids(plan, draft))}
            publish(parts)

    def check(self, plan: Plan, bundle: Bundle, draft: Draft, afresh: Callable[[], Plan], publish: Publish) -> None:
        """Run the download itself, and show its figures: the page and the report then cannot differ."""
        if self.checked is None:
            self.doing = "The whole run"
            results = run(afresh(), points=POINTS)
            self.checked = Checked(
                (bundle.text, bundle.lines), Document.model_validate(results.document), results.files()
            )
        self._show_checked(plan, draft, publish)

    def _show_checked(self, plan: Plan, draft: Draft, publish: Publish) -> None:
        assert self.checked is not None
        document = self.checked.document
        parts = {"advice": views.advice(document, limit_ids(plan, draft)), "details": views.details(document, ["page"])}
        publish(parts | {"checks": {"files": list(self.checked.files)}, "clash": None, "faults": []})

    @property
    def _stages(self) -> Stages:
        assert self.stages is not None
        return self.stages

    def _once(self, stage: str, work: Callable[[], T]) -> T:
        checkpoint()
        if stage not in self.known:
            self.doing = _DOING[stage.partition(" ")[0]]
            self.known[stage] = work()
        found: T = self.known[stage]
        return found

    def _advise(self, plan: Plan, draft: Draft, publish: Publish) -> Document | None:
        """The advice; or where limits clash, today's plan, against which mixes can still be tried."""
        if self.checked is not None:
            self._show_checked(plan, draft, publish)
            return self.checked.document
        found = self.known["reasons"]["document"] if "reasons" in self.known else self._once("advice", self._advice)
        if isinstance(found, Document):
            publish(
                {"advice": views.advice(found, limit_ids(plan, draft)), "clash": None, "checks": None, "faults": []}
            )
            return found
        if not isinstance(found, InfeasibleError):
            publish({"faults": [fault_at_field(found, plan, draft)]})
            return None
        nothing = dict.fromkeys(("advice", "details", "checks"))
        today = Document.model_validate(self._once("today", self._stages.today))
        publish(nothing | {"clash": clash(found, plan, draft) | views.axes(today), "faults": []})
        return today

    def _advice(self) -> Document | LinemixError:
        if self._stages.plan.risk is None:
            return InputError("Choose a measure of risk, such as xtvar 99%.", column="risk")
        try:
            return Document.model_validate(self._stages.advice())
        except LinemixError as error:
            return error

    def _frontier(self, units: Units) -> dict[str, Any]:
        try:
            return {"frontier": views.frontier(self._stages.frontier(POINTS), units)}
        except InfeasibleError:
            return {"frontier": {"points": [], "note": "There is no frontier while these limits clash."}}
        except LinemixError as error:
            return {"frontier": {"points": [], "note": f"There is no frontier. {error}"}}

    def _explain(self, plan: Plan) -> dict[str, Any]:
        try:
            document = Document.model_validate(self._stages.reasons())
        except Stopped:
            # The solver was left between two of its questions, so its state is not to be built on.
            self.stages = Stages(plan, self._stages.curve)
            raise
        shown: list[View] = ["optimise", "reinsure"] if plan.covers else ["optimise"]
        return {"document": document, "details": views.details(document, shown)}

    def _compare(self, plan: Plan, has_optimum: bool, *, with_distances: bool) -> dict[str, Any]:
        try:
            found = self._stages.comparison(plan.options, with_optimum=has_optimum, with_distances=with_distances)
        except LinemixError as error:
            verdict = f"The options cannot be compared. {error}"
            return {"options": {"verdict": verdict, "tables": [], "points": [], "warnings": []}}
        return {"options": views.comparison(Document.model_validate(found))}

    def _try(self, plan: Plan, draft: Draft, units: Units, publish: Publish) -> list[Stage]:
        """Show the mix being tried, and give the slower work that adds its distance from the frontier."""
        terms = plan.book.terms
        keys = draft.tried([name for name, is_new in zip(terms.names, terms.new, strict=True) if is_new])
        if not keys:
            publish({"trial": None})
            return []
        problem = plan.problem()
        try:
            valued = Proposals.of(problem, [Option(_TRIAL, **keys)])
        except InputError as error:
            publish({"trial": {"fault": _trial_fault(error, draft)}})
            return []
        mix = valued.mixes[_TRIAL]
        view = views.trial(mix, valued.breaks[_TRIAL], units)
        publish({"trial": view})

        def with_distance() -> dict[str, Any]:
            curve = self._stages.curve
            apart = distances(problem, {_TRIAL: mix}, curve.points if curve else ())
            said = views.distance(apart.by_name.get(_TRIAL), apart.status, apart.warnings, units)
            return {"trial": view | {"distance": said}}

        return [(f"trial {keys!r}", with_distance)]


def _trial_fault(error: InputError, draft: Draft) -> Fault:
    ids = {str(cover.get("name")): key for key, cover in draft.entries["cover"].items()}
    name = ids.get(error.line or "") if error.column == "covers" else error.line
    message = str(error).replace(f"The option '{_TRIAL}'", _TRIAL)
    return Fault(("trial", error.column, name) if error.column and name else ("trial",), message)


def fault_at_field(error: LinemixError, plan: Plan, draft: Draft) -> Fault:
    """Some faults show only when the question is put, and name their cause in words alone."""
    message = str(error)
    line, column = getattr(error, "line", None), getattr(error, "column", None)
    if line in plan.book.terms.names and column in LINE_BOXES:
        return Fault(("lines", str(line), str(column)), message)
    if not isinstance(error, InputError):
        return Fault((), message)
    for name, key in limit_ids(plan, draft).items():
        if f"limit '{name}'" in message:
            return Fault(("limit", key), message)
    for cover, key in zip(plan.covers, draft.entries["cover"], strict=True):
        if f"'{cover.name}'" in message:
            return Fault(("cover", key, *([column] if column else [])), message)
    if column in boxes("settings", {}):
        return Fault(("settings", str(column)), message)
    if message.startswith("The goal "):
        return Fault(("settings", "goal"), message)
    return Fault(("settings", "risk") if plan.risk and plan.risk.casefold() in message.casefold() else (), message)
