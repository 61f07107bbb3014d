"""A back-test, in the terminal and as a picture."""

from matplotlib.figure import Figure

from frontiers.backtesting import Backtest
from frontiers.plots.history import plot_replay
from frontiers.plots.style import INK, as_typed, saved, short
from linemix.report.console import say, show_warnings
from linemix.report.printing import print_table
from linemix.report.sections.section import MOST_IN_TERMINAL
from linemix.report.table import TERMINAL, Column, Kind, Row, Table, alike
from linemix.report.units import Units


def show_backtest(result: Backtest, name: str | None, units: Units, warnings: list[str]) -> None:
    first, *rest = result.sentences(units.money)
    say(first, "bold")
    say()
    say(" ".join(rest))
    say()
    title = f"{name.rstrip('.')}. " if name else ""
    say(f"{title}{units.caption} Each year is estimated by the {result.estimate}.", "dim")
    for table in (_advice(result), _gains(result), _outcomes(result)):
        print_table(units.written(table.within(TERMINAL)), ruled=True)
    say()
    show_warnings(warnings, result.notes)


def _advice(result: Backtest) -> Table:
    changes = result.scales - result.today
    moved = changes.abs().mean().nlargest(MOST_IN_TERMINAL).index
    rows = [Row([str(name), *changes[name].tolist()]) for name in changes if name in moved]
    as_shares: dict[str, Kind] = dict.fromkeys(result.years.index, "percent")
    rows += [Row([str(name), *result.shares[name].tolist()], kinds=as_shares) for name in result.shares]
    notes = ["A cover's figure is its share." if result.shares.shape[1] else ""]
    if len(moved) < changes.shape[1]:
        notes.append(f"These are the largest moves of {changes.shape[1]:,} lines.")
    columns = [Column("Line"), *alike("change", *result.years.index)]
    return Table("Advice", "The advice: change from today's mix", columns, rows, notes)


def _gains(result: Backtest) -> Table:
    figures = result.years[["history_years", "promised", "realised", "risk_change"]]
    rows = [Row([str(year), *cells]) for year, *cells in figures.itertuples()]
    rows.append(Row(["Average", None, result.promised, result.realised, figures["risk_change"].mean()], "total"))
    columns = [Column("Year"), Column("Years before it", "count"), *alike("money_change", "Promised", "Realised")]
    return Table("Gains", "The gain in profit", [*columns, Column("Change in risk", "risk_change")], rows)


def _outcomes(result: Backtest) -> Table:
    figures = result.years[["one_in_200", "low", "expected", "high", "actual", "percentile"]]
    rows = [Row([str(year), *cells]) for year, *cells in figures.itertuples()]
    columns = [Column("Year"), *alike("money", "1-in-200", "Low", "Expected", "High", "Actual")]
    note = "Low and high hold 90% of years. The percentile is the chance that was given to so low a profit, or lower."
    return Table("Outcomes", "The profit of today's mix", [*columns, Column("Percentile", "percent")], rows, [note])


def picture(result: Backtest, name: str | None, unit: str | None) -> bytes:
    figure = Figure((8, 7), layout="constrained")
    above, below = figure.subplots(2)
    plot_replay(result.years, above, picture="outcomes", unit=unit)
    plot_replay(result.years, below, picture="gains", unit=unit)
    above.set_title(short(name or "The plan, replayed", 72), loc="left", color=INK, fontweight="bold", pad=28)
    as_typed(above)
    return saved(figure, "png")
