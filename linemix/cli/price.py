"""``linemix price``."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from linemix.cli.comparison import (
    ChartFolder,
    chart,
    chart_path,
    chart_warnings,
    money,
    percents,
    show_comparison,
    show_table,
    titled,
)
from linemix.cli.frame import AsJson, PlanFile, Scheduler, command, print_json
from linemix.report.console import say, show_warnings

if TYPE_CHECKING:
    from allocation.pricing.calibration import Calibration
    from allocation.pricing.market import Competition, NonRenewal
    from allocation.pricing.price import Prices
    from linemix.inputs.plan import Plan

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

        plan, methods = load_plan(plan_file, scheduler=scheduler), method or ["all"]
        picture, inputs = chart_path(out, method or [], "loads.png", as_json), [file.path for file in plan.inputs]
        require_writable(filter(None, (save, picture)), inputs)
        prices = plan.price(method=methods)
        leavers = prices.non_renewal() if non_renewal else None
        rivals = prices.competition() if competition else None
        calibration = _traceable(prices.calibration(), plan) if save else None
        files = {save: calibration_bytes(calibration)} if save and calibration else {}
        if picture:
            quantity = titled("Premium less expenses and expected loss", None, plan.unit)
            files[picture] = chart(prices.loads(), quantity, titled("Risk loads by method", plan.name))
        write_files(files, inputs)
    parts = [part for part in (prices, leavers, rivals, calibration) if part]
    warnings = list(dict.fromkeys(warning for part in parts for warning in part.warnings))
    if picture:
        warnings += chart_warnings(prices.loads(), plan)
    if as_json:
        tests = {name: test.to_dict() for name, test in (("non_renewal", leavers), ("competition", rivals)) if test}
        print_json(prices.to_dict() | tests | {"warnings": warnings})
        return
    _show_prices(titled("Premiums, with expenses", plan.name, plan.unit), prices)
    if leavers:
        _show_non_renewal(leavers)
    if rivals:
        _show_competition(rivals)
    show_warnings(warnings, plan.notes)
    for path in files:
        say(f"Wrote {path}")


def _traceable(calibration: "Calibration", plan: "Plan") -> "Calibration":
    source = {"name": plan.name, "unit": plan.unit, "inputs": {file.name: file.sha256 for file in plan.inputs}}
    return replace(calibration, basis={**source, **calibration.basis})


def _show_prices(title: str, prices: "Prices") -> None:
    from allocation.core.wording import figure, percent

    show_comparison(title, prices)
    if target := prices.target:
        loss, assets, premium, capital = (
            figure(target[key], 6) for key in ("expected_loss", "assets", "premium", "capital")
        )
        rate = percent(target["cost_of_capital"])
        say(
            f"The target before expenses is {premium}: expected loss of {loss}, and {rate} "
            f"on capital of {capital}, which with the premium makes assets of {assets}."
        )


def _show_non_renewal(test: "NonRenewal") -> None:
    changes = test.changes.T
    if changes.shape[1] > 12:
        changes = changes[changes.abs().mean().nlargest(6).index]
    changes.insert(0, "score", test.scores, allow_duplicates=True)
    some = " Shown are those that matter most." * (changes.shape[1] <= len(test.changes))
    say("")
    title = f"Non-renewal: the change in return on capital when each leaves. The score is its mean size.{some}"
    show_table(title, percents(changes), "method")


def _show_competition(test: "Competition") -> None:
    market = test.market
    texts = money(market[["premium", "profit", "capital"]])
    texts["return"] = percents(market[["return_on_capital"]])["return_on_capital"]
    texts["wins"] = market["wins_on_return"].astype(str) + " / " + market["wins_on_profit"].astype(str)
    say("")
    title = (
        "Price competition: what each method writes against all the others, before expenses, and how many of its "
        f"{len(market) - 1} duels it wins on return / on profit."
    )
    show_table(title, texts, "method")
