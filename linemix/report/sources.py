"""The tables and pictures of simulated sources, for the report and for ``linemix simulate``."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from allocation.sources.models.severities import TITLES
from linemix.report.document import Compared, Fit, Simulation, Source
from linemix.report.table import PAGE, TERMINAL, Column, Kind, Row, Table, Value, alike

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The return periods for which the terminal and the page have room.
_PERIODS = (10, 100, 250)
_MOST_PICTURES = 8


class Drawing(NamedTuple):
    caption: str
    draw: "Callable[[Axes | None], Axes]"


def source_tables(simulation: Simulation, *, whole: bool, most: int | None = None) -> Iterator[Table]:
    """``whole`` adds every return period and every line, and ``most`` keeps the sources with the largest losses."""
    sources = simulation.sources
    kept = sorted(sources, key=lambda name: (not sources[name].differs, -sources[name].mean.simulated))[:most]
    rows = [row for name in sources if name in kept for row in _rows(name, sources[name], whole)]
    columns = [Column("Source"), Column("Figure"), *alike("money", "Exact", "Simulated"), Column("Gap", "change")]
    notes = ["The figures are gross and undiscounted. A 1-in-N event is the year's largest, at that return period."]
    if any(each.mean.exact is None or each.sd.exact is None for each in sources.values()):
        notes.append("An exact figure that is blank is infinite.")
    if any(bool(point.exact) != bool(point.simulated) for each in sources.values() for point in each.curve):
        notes.append("Where a curve has a step, the simulation may land on either side of it.")
    if len(kept) < len(sources):
        notes.append(f"These are the largest of {len(sources):,} sources.")
    title = f"Each source in {simulation.years:,} simulated years, beside its exact figures"
    yield Table("Sources", title, [*columns, Column("Check", medium=TERMINAL)], rows, notes)
    rows = [row for name, fit in list(simulation.fits.items())[:most] for row in _fit_rows(name, fit)]
    columns = [Column("Source"), Column("Severity"), Column("Claims", "count"), Column("Threshold", "money", PAGE)]
    columns += [Column("Parameter"), *alike("number", "Estimate", "Standard error")]
    notes = ["The estimates are by maximum likelihood, on the claims from the threshold up."]
    yield Table("Fits", "Large losses fitted to their listings", columns, rows, notes)


def _rows(name: str, source: Source, whole: bool) -> Iterator[Row]:
    figures: list[tuple[str, str, Compared]] = [("mean", "Mean", source.mean), ("sd", "Standard deviation", source.sd)]
    if source.events_a_year is not None:
        figures.insert(0, ("", "Events a year", source.events_a_year))
    for point in source.curve:
        if whole or point.return_period in _PERIODS:
            figures.append((f"oep 1-in-{point.return_period}", f"1-in-{point.return_period:,} event", point))
    for line, pair in source.lines.items() if len(source.lines) > 1 else ():
        if whole or f"mean of {line}" in source.differs:
            figures.append((f"mean of {line}", f"Mean of {line}", pair))
    for place, (key, label, pair) in enumerate(figures):
        gap = round(pair.simulated / pair.exact - 1, 4) if pair.exact else None
        cells = [name if whole or not place else None, label, pair.exact, pair.simulated, gap]
        kinds: dict[str, Kind] = {} if key else {"Exact": "number", "Simulated": "number"}
        yield Row([*cells, "differs" if key in source.differs else None], kinds=kinds)


def _fit_rows(name: str, fit: Fit) -> Iterator[Row]:
    for parameter, found in fit.parameters.items():
        kinds: dict[str, Kind] = {"Estimate": "money", "Standard error": "money"} if parameter == "scale" else {}
        about: list[Value] = [name, TITLES.get(fit.severity, fit.severity), fit.claims, fit.threshold]
        yield Row([*about, parameter, found.estimate, found.standard_error], kinds=kinds)


def source_drawings(simulation: Simulation | None, unit: str | None) -> dict[str, Drawing]:
    """Each fit, and then each source's curve, by name: ``fit``, ``fit_2``, ``source``, ``source_2`` and so on."""
    if simulation is None:
        return {}
    drawings = {}
    for number, (name, fit) in enumerate(list(simulation.fits.items())[:_MOST_PICTURES], 1):
        drawings[_numbered("fit", number)] = Drawing(f"{name}: the fit against the claims", partial(_fit, fit, unit))
    curves = {name: each for name, each in simulation.sources.items() if any(point.exact for point in each.curve[1:])}
    for number, (name, source) in enumerate(list(curves.items())[:_MOST_PICTURES], 1):
        drawings[_numbered("source", number)] = Drawing(name, partial(_curve, source, unit))
    return drawings


def _numbered(name: str, number: int) -> str:
    return name if number == 1 else f"{name}_{number}"


def _fit(fit: Fit, unit: str | None, ax: "Axes | None") -> "Axes":
    from frontiers.plots.sources import plot_fit

    losses, listed, fitted = zip(*((point.loss, point.listed, point.fitted) for point in fit.points), strict=True)
    return plot_fit(losses, listed, fitted, ax, severity=TITLES.get(fit.severity, fit.severity), unit=unit)


def _curve(source: Source, unit: str | None, ax: "Axes | None") -> "Axes":
    from frontiers.plots.sources import plot_source_curve

    points = [(point.return_period, point.exact or 0.0, point.simulated) for point in source.curve]
    periods, exact, simulated = zip(*points, strict=True)
    return plot_source_curve(periods, exact, simulated, ax, unit=unit)


def sources_picture(drawings: dict[str, Drawing]) -> bytes:
    """All the drawings in one PNG, two abreast."""
    from matplotlib.figure import Figure

    from frontiers.plots.style import INK, as_typed, saved, short

    across = min(len(drawings), 2)
    down = -(-len(drawings) // across)
    picture = Figure((5.4 * across, 3.9 * down), layout="constrained")
    for place, drawing in enumerate(drawings.values(), 1):
        ax = drawing.draw(picture.add_subplot(down, across, place))
        ax.set_title(short(drawing.caption, 60), loc="left", color=INK, fontsize=10.5, fontweight="bold", pad=26)
        as_typed(ax)
    return saved(picture, "png")
