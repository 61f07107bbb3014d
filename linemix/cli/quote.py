"""``linemix quote``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from linemix.cli.frame import AsJson, command, print_json
from linemix.report.console import show_warnings

if TYPE_CHECKING:
    from allocation.book import Book
    from allocation.lines import LineTerms

CalibrationFile = Annotated[Path, typer.Argument(metavar="CALIBRATION", help="A file from linemix price --save.")]
RiskFile = Annotated[
    Path | None,
    typer.Argument(metavar="[LOSSES]", help="A table with a row a scenario and a column a new risk, or a TOML plan."),
]
Method = Annotated[list[str] | None, typer.Option(metavar="NAME", help="Repeat it. By default, all that were saved.")]


def _money(text: str) -> float:
    from allocation.core.checks import NOT_MONEY, is_percentage

    try:
        return float(text)
    except ValueError:
        fault = NOT_MONEY if is_percentage(text) else "not a number"
        raise typer.BadParameter(f"'{text}' is {fault}. Write the amount itself, such as 1200.5.") from None


ExpectedLoss = Annotated[
    float | None, typer.Option(parser=_money, metavar="AMOUNT", help="With --sd, in place of a table of losses.")
]
Sd = Annotated[float | None, typer.Option(parser=_money, metavar="AMOUNT", help="The standard deviation of the loss.")]
FixedExpenses = Annotated[
    float | None, typer.Option(parser=_money, metavar="AMOUNT", help="Expenses in money, whatever the premium.")
]


def quote(
    calibration_file: CalibrationFile,
    losses: RiskFile = None,
    method: Method = None,
    expected_loss: ExpectedLoss = None,
    sd: Sd = None,
    correlation: Annotated[float | None, typer.Option(help="The risk's correlation with the book's loss.")] = None,
    expense_ratio: Annotated[float | None, typer.Option(help="Expenses as a part of premium, such as 0.3.")] = None,
    loss_discount: Annotated[float | None, typer.Option(help="The present value of a unit of loss.")] = None,
    fixed_expenses: FixedExpenses = None,
    as_json: AsJson = False,
) -> None:
    """Price a new risk from a saved calibration, without the book."""
    with command(as_json):
        from allocation.lines import LineTerms
        from allocation.pricing import quote as library
        from linemix.calibrations import load_calibration
        from linemix.report.comparison import show_comparison, titled

        calibration = load_calibration(calibration_file)
        terms = LineTerms(expense_ratio=expense_ratio, loss_discount=loss_discount, fixed_expenses=fixed_expenses)
        risk = _risk(losses, expected_loss, sd, terms)
        result = library.quote(calibration, risk, method=method or "all", correlation=correlation)
    if as_json:
        print_json({"basis": calibration.basis} | result.to_dict())
        return
    title = titled(f"Quotes from {calibration_file.name}, with expenses", None, calibration.basis.get("unit"))
    show_comparison(title, result, totalled=False)
    show_warnings(result.warnings)


def _risk(losses: Path | None, mean: float | None, sd: float | None, terms: "LineTerms") -> "Book":
    from allocation.book import Book
    from allocation.core.errors import InputError

    if losses is None and mean is not None and sd is not None:
        return Book.from_moments([mean], sd=[sd], names=["New risk"], **terms)
    if losses is None or mean is not None or sd is not None:
        raise InputError("Describe the new risk by a table of its losses, or else by both --expected-loss and --sd.")
    if losses.suffix.casefold() != ".toml":
        from linemix.inputs.books.standalone import read_losses

        table = read_losses(str(losses))
        return Book.from_scenarios(table.losses, weights=table.weights, **terms).warned(*table.warnings)
    if any(value is not None for value in terms.values()):
        raise InputError(
            "A plan's lines have their own expense_ratio and loss_discount, and their own fixed_expenses, so leave "
            "those options out."
        )

    from allocation.reinsurance.net import net_book
    from linemix.inputs.plan import load_plan

    plan = load_plan(losses)
    return net_book(plan.book, plan.covers, enter=True)
