"""``linemix run`` and ``linemix demo``."""

from pathlib import Path
from typing import Annotated

import typer

from linemix.cli.frame import RESULTS, AsJson, PlanFile, Risk, Scheduler, command, show
from linemix.cli.questions import Goal, Points, Robust, TimeLimit

Folder = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write in.")]
Verbose = Annotated[
    bool, typer.Option("--verbose", "-v", help="Print every table and note, and not just the decision.")
]
DemoName = Annotated[
    str,
    typer.Argument(
        metavar="[NAME]",
        help="schedule_p (a real insurer's five lines) or reinsurance (a synthetic catastrophe book).",
    ),
]


def run(
    plan_file: PlanFile,
    out: Folder = RESULTS,
    risk: Risk = None,
    goal: Goal = None,
    points: Points = 25,
    robust: Robust = None,
    time_limit: TimeLimit = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
    verbose: Verbose = False,
) -> None:
    """Do everything, and write the report and the workbook."""
    with command(as_json, draws=True):
        from linemix.inputs.plan import load_plan
        from linemix.outputs.writing import require_writable
        from linemix.results import results as library

        plan = load_plan(plan_file, scheduler=scheduler)
        require_writable([out / name for name in library.FILES], [file.path for file in plan.inputs])
        results = library.run(plan, risk=risk, goal=goal, points=points, robust=robust, time_limit=time_limit)
        written = results.write(out)
    show("run", results.document, as_json, written, brief=not verbose, typed=results._typed)


def demo(
    name: DemoName = "schedule_p",
    out: Folder = Path("linemix-demo"),
    risk: Risk = None,
    goal: Goal = None,
    points: Points = 25,
    robust: Robust = None,
    time_limit: TimeLimit = None,
    as_json: AsJson = False,
    verbose: Verbose = False,
) -> None:
    """Run a bundled example, and write its inputs beside the results."""
    with command(as_json, draws=True):
        from linemix.examples import copies, plan_of
        from linemix.outputs.writing import require_writable, write_files
        from linemix.results import results as library

        plan = plan_of(name)
        require_writable([out / file for file in library.FILES])
        results = library.run(plan, risk=risk, goal=goal, points=points, robust=robust, time_limit=time_limit)
        inputs, warnings = copies(plan, out)
        contents = {out / file: content for file, content in results.files().items()} | inputs
        write_files(contents)
    document = results.document | {"warnings": [*results.warnings, *warnings]}
    show("run", document, as_json, contents, brief=not verbose)
