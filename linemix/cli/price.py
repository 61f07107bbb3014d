"""``linemix price``."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from linemix.cli.charts import ChartFolder, chart, chart_path
from linemix.cli.frame import AsJson, PlanFile, Scheduler, command, print_json
from linemix.report.console import say, show_warnings

Method = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME",
        help="Repeat it, or give all (the default). One of ph, wang, mean, tvar-80, tvar-95, tvar-99, tvar-targeted, "
        "incremental, shapley, myers-read, equalise, co-tvar, shared-asset, natural, sd, covariance, var-targeted, "
        "smoothed-co-var, mumford, merton-perold, percentile-layer, gogol, myers-read-full, vaughn-insolvency, "
        "vaughn-consumption, vaughn-variance, vaughn-frictional, mango and mango-portfolio.",
    ),
]
Save = Annotated[Path | None, typer.Option(metavar="FILE", help="Save the calibration, for linemix quote.")]
TestNonRenewal = Annotated[bool, typer.Option("--non-renewal", help="Test the return when each group leaves.")]
TestCompetition = Annotated[
    bool, typer.Option("--competition", help="Test the methods as firms that undercut each other.")
]


def price(
    plan_file: PlanFile,
    method: Method = None,
    save: Save = None,
    non_renewal: TestNonRenewal = False,
    competition: TestCompetition = False,
    out: ChartFolder = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Find the premium that each line must charge, by one method or several."""
    with command(as_json):
        from linemix.calibrations import calibration_bytes
        from linemix.inputs.plan import load_plan
        from linemix.outputs.writing import require_writable, write_files
        from linemix.report.comparison import show_basis, show_prices, titled

        plan, methods = load_plan(plan_file, scheduler=scheduler), method or ["all"]
        picture, inputs = chart_path(out, method or [], "loads.png", as_json), [file.path for file in plan.inputs]
        require_writable(filter(None, (save, picture)), inputs)
        prices = plan.price(method=methods)
        leavers = prices.non_renewal() if non_renewal else None
        rivals = prices.competition() if competition else None
        warnings = [warning for part in (prices, leavers, rivals) if part for warning in part.warnings]
        files: dict[Path, bytes] = {}
        if save:
            found, hashes = prices.calibration(), {file.name: file.sha256 for file in plan.inputs}
            basis = {"name": plan.name, "unit": plan.unit, "inputs": hashes, **found.basis}
            files[save] = calibration_bytes(replace(found, basis=basis))
            warnings += found.warnings
        if picture:
            title = titled("Risk loads by method", plan.name)
            files[picture], undrawn = chart(prices.loads(), "Premium less expenses and expected loss", title, plan)
            warnings += undrawn
        write_files(files, inputs)
    warnings = list(dict.fromkeys(warnings))
    if as_json:
        tests = {name: test.to_dict() for name, test in (("non_renewal", leavers), ("competition", rivals)) if test}
        print_json(prices.to_dict() | tests | {"warnings": warnings})
        return
    show_prices(titled("Premiums, with expenses", plan.name, plan.unit), prices, leavers, rivals)
    show_basis(plan.covers)
    show_warnings(warnings, plan.notes)
    for path in files:
        say(f"Wrote {path}")
