"""``linemix backtest``."""

from typing import Annotated

import typer

from linemix.cli.frame import RESULTS, AsJson, PlanFile, Risk, command, print_json
from linemix.cli.questions import Goal, TimeLimit
from linemix.cli.run import Folder
from linemix.report.console import console, printable

MinYears = Annotated[int, typer.Option(metavar="N", help="How many years must come before the first one replayed.")]
Estimate = Annotated[
    str | None, typer.Option(metavar="NAME", help="An estimate in place of the plan's: forecast or average.")
]


def backtest(
    plan_file: PlanFile,
    out: Folder = RESULTS,
    min_years: MinYears = 5,
    estimate: Estimate = None,
    risk: Risk = None,
    goal: Goal = None,
    time_limit: TimeLimit = None,
    as_json: AsJson = False,
) -> None:
    """Replay the plan on its own history, a year at a time."""
    with command(as_json):
        from frontiers.plots.fonts import font_warnings
        from linemix.inputs.plan import load_plan
        from linemix.outputs.writing import require_writable, write_files
        from linemix.report.replay import picture, show_backtest
        from linemix.report.units import Units
        from linemix.results import backtesting
        from linemix.results.describing import without_paths

        plan, path = load_plan(plan_file), out / "backtest.png"
        inputs = [file.path for file in plan.inputs]
        require_writable([path], inputs)
        result = backtesting.backtest(
            plan, min_years=min_years, estimate=estimate, risk=risk, goal=goal, time_limit=time_limit
        )
        warnings = without_paths(plan, [*result.warnings, *font_warnings([plan.name, plan.unit, *result.years.index])])
        write_files({path: picture(result, plan.name, plan.unit)}, inputs)
    if as_json:
        print_json(result.to_dict() | {"warnings": warnings})
        return
    show_backtest(result, plan.name, Units.of_replay(result.years, plan.unit, risk or plan.risk or ""), warnings)
    console().print(printable(f"Wrote {path}"), soft_wrap=True)
