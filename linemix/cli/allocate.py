"""``linemix allocate``."""

import math
from typing import Annotated

import typer

from linemix.cli.charts import ChartFolder, chart, chart_path
from linemix.cli.frame import AsJson, PlanFile, Risk, Scheduler, command, print_json
from linemix.report.console import say, show_warnings

Method = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME",
        help="Repeat it, or give all. One of co-measure (the default), co-var, smoothed-co-var, covariance, "
        "proportional, first-in, last-in, incremental, shapley, myers-read, myers-read-shapley, merton-perold, "
        "percentile-layer, natural, mumford and leverage.",
    ),
]
Total = Annotated[
    str | None,
    typer.Option(metavar="AMOUNT", help="Scale every method's shares to this: an amount, 'capital' or 'risk'."),
]


def allocate(
    plan_file: PlanFile,
    method: Method = None,
    risk: Risk = None,
    total: Total = None,
    out: ChartFolder = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Share today's risk among the lines, by one method or several."""
    with command(as_json):
        from allocation.core.wording import figure, listing
        from linemix.inputs.plan import load_plan
        from linemix.outputs.writing import require_writable, write_files
        from linemix.report.comparison import show_basis, show_comparison, titled

        plan, methods = load_plan(plan_file, scheduler=scheduler), method or ["co-measure"]
        picture, inputs = chart_path(out, methods, "allocation.png", as_json), [file.path for file in plan.inputs]
        require_writable([picture] if picture else [], inputs)
        result = plan.allocate(method=methods, total=total, **({} if risk is None else {"risk": risk}))
        title = titled(f"Shares of {result.measure}, which is {figure(result.risk, 6)}", plan.name, plan.unit)
        warnings = list(result.warnings)
        if picture:
            image, undrawn = chart(result.table(), "Amount allocated", title, plan)
            write_files({picture: image}, inputs)
            warnings += undrawn
    if as_json:
        print_json(result.to_dict() | {"warnings": warnings})
        return
    show_comparison(title, result)
    show_basis(plan.covers)
    apart = [name for name, split in result.methods.items() if not math.isclose(split.total, result.risk, rel_tol=1e-6)]
    if apart and total is None and result.risk:
        say(f"By design, the shares of {listing(apart)} do not add up to the risk. To scale them, add --total risk.")
    show_warnings(warnings, plan.notes)
    if picture:
        say(f"Wrote {picture}")
