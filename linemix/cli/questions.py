"""``linemix check``, ``optimise``, ``frontier``, ``reinsure`` and ``compare``: one question each."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from linemix.cli.frame import AsJson, PlanFile, Risk, Scheduler, command, show

if TYPE_CHECKING:
    from linemix.inputs.plan import Plan

Goal = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="A goal in place of the plan's: max_profit, min_risk, max_return or max_eva."),
]
Points = Annotated[int, typer.Option(metavar="N", help="How many points the frontier has, at most.")]
Robust = Annotated[
    bool | None, typer.Option("--robust/--no-robust", help="Find the mix whose worst stress is best, or do not.")
]
TimeLimit = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="Stop searching after this long, and give the best so far.")
]
PictureFolder = Annotated[Path | None, typer.Option("--out", metavar="DIR", help="Save the pictures in this folder.")]
ReportFolder = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="Add the sampling checks, and write a buyer's report in this folder."),
]


def _plan(path: Path, scheduler: str | None, **settings: Any) -> "Plan":
    from linemix.inputs.plan import load_plan
    from linemix.results.results import overridden

    return overridden(load_plan(path, scheduler=scheduler), **settings)


def _with_pictures(
    answer: Callable[["Plan"], dict[str, Any]], plan: "Plan", out: Path | None, names: list[str]
) -> tuple[dict[str, Any], list[Path]]:
    """The answer, and where those of its pictures that it has were saved. A bad folder is refused before the work."""
    if out is None:
        return answer(plan), []
    from linemix.outputs.writing import require_writable, write_files
    from linemix.report.pictures import Pictures

    paths, inputs = {name: out / f"{name}.png" for name in names}, [file.path for file in plan.inputs]
    require_writable(paths.values(), inputs)
    document = answer(plan)
    pictures = Pictures(document)
    document["warnings"] += pictures.warnings
    files = {path: pictures.png(name) for name, path in paths.items() if name in pictures.available}
    write_files(files, inputs)
    return document, list(files)


def check(plan_file: PlanFile, risk: Risk = None, scheduler: Scheduler = None, as_json: AsJson = False) -> None:
    """Check today's mix: what was read, risk by line, verdicts and targets."""
    with command(as_json):
        from linemix.results.documents import check_document

        document = check_document(_plan(plan_file, scheduler, risk=risk))
    show("check", document, as_json)


def optimise(
    plan_file: PlanFile,
    risk: Risk = None,
    goal: Goal = None,
    robust: Robust = None,
    time_limit: TimeLimit = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Find the best mix of lines and covers within the limits."""
    with command(as_json):
        from linemix.results.documents import optimise_document

        plan = _plan(plan_file, scheduler, risk=risk, goal=goal, robust=robust, time_limit=time_limit)
        document = optimise_document(plan)
    show("optimise", document, as_json)


def frontier(
    plan_file: PlanFile,
    points: Points = 25,
    risk: Risk = None,
    out: PictureFolder = None,
    time_limit: TimeLimit = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Trace the most profit at each level of risk."""
    with command(as_json):
        from linemix.results.documents import frontier_document

        plan = _plan(plan_file, scheduler, risk=risk, time_limit=time_limit)
        document, written = _with_pictures(lambda plan: frontier_document(plan, points), plan, out, ["frontier"])
    show("frontier", document, as_json, written)


def reinsure(
    plan_file: PlanFile,
    risk: Risk = None,
    goal: Goal = None,
    out: ReportFolder = None,
    robust: Robust = None,
    time_limit: TimeLimit = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Value each cover, and find the best programme for today's mix."""
    with command(as_json):
        from linemix.outputs.writing import require_writable
        from linemix.results.documents import reinsure_document
        from linemix.results.results import BUYERS_FILES, buyers_report, overridden

        plan = _plan(plan_file, scheduler)
        flags = {"risk": risk, "goal": goal, "robust": robust, "time_limit": time_limit}
        if out is None:
            document, written = reinsure_document(overridden(plan, **flags)), []
        else:
            require_writable([out / name for name in BUYERS_FILES], [file.path for file in plan.inputs])
            results = buyers_report(plan, **flags)
            document, written = results.document, results.write(out)
    show("reinsure", document, as_json, written)


def compare(
    plan_file: PlanFile,
    risk: Risk = None,
    goal: Goal = None,
    out: PictureFolder = None,
    points: Points = 25,
    robust: Robust = None,
    time_limit: TimeLimit = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Set the plan's options beside today, gross and the optimum."""
    with command(as_json):
        from linemix.results.documents import compare_document

        plan = _plan(plan_file, scheduler, risk=risk, goal=goal, robust=robust, time_limit=time_limit)
        traced = None if out is None else points
        document, written = _with_pictures(lambda plan: compare_document(plan, traced), plan, out, ["frontier"])
    show("compare", document, as_json, written)
