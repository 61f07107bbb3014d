"""``linemix check``, ``optimise``, ``frontier`` and ``reinsure``: one question each."""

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


def _plan(path: Path, scheduler: str | None, **settings: Any) -> "Plan":
    from linemix.inputs.plan import load_plan
    from linemix.results.results import overridden

    return overridden(load_plan(path, scheduler=scheduler), **settings)


def _require_room(out: Path | None, names: list[str], plan: "Plan") -> None:
    from linemix.outputs.writing import require_writable

    if out:
        require_writable([out / name for name in names], [file.path for file in plan.inputs])


def _save(pictures: dict[Path, bytes], plan: "Plan") -> list[Path]:
    from linemix.outputs.writing import write_files

    write_files(pictures, [file.path for file in plan.inputs])
    return list(pictures)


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

        plan, written = _plan(plan_file, scheduler, risk=risk, time_limit=time_limit), []
        _require_room(out, ["frontier.png"], plan)
        document = frontier_document(plan, points)
        if out:
            from linemix.report.pictures import Pictures

            pictures = Pictures(document)
            document["warnings"] += pictures.warnings
            written = _save({out / "frontier.png": pictures.frontier_png()}, plan)
    show("frontier", document, as_json, written)


def reinsure(
    plan_file: PlanFile,
    risk: Risk = None,
    goal: Goal = None,
    out: PictureFolder = None,
    robust: Robust = None,
    time_limit: TimeLimit = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Value each cover, and find the best programme for today's mix."""
    with command(as_json):
        from linemix.results.documents import reinsure_document

        plan, written = _plan(plan_file, scheduler, risk=risk, goal=goal, robust=robust, time_limit=time_limit), []
        _require_room(out, ["covers.png", "aep.png", "oep.png"], plan)
        document = reinsure_document(plan)
        if out:
            from linemix.report.pictures import Pictures

            pictures = Pictures(document)
            document["warnings"] += pictures.warnings
            names = [name for name in ("covers", "aep", "oep") if name in pictures.available]
            written = _save({out / f"{name}.png": pictures.png(name) for name in names}, plan)
    show("reinsure", document, as_json, written)
