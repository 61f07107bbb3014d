"""Each line's history, and the forecast that was made from it."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from linemix.report.document import Forecast
from linemix.report.sections.lines import LINE, largest
from linemix.report.sections.section import Block, Figure, Section, pair
from linemix.report.table import PAGE, TERMINAL, WORKBOOK, Column, Row, Table, alike

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PICTURES = 12
#: In inches: low, since there is one for each line.
_HEIGHT = 2.7


class NextYear(Section):
    title = "Next year's loss ratios"
    commands = ("check", "run")

    def applies(self) -> bool:
        return bool(self.document.forecast and self.document.forecast.lines)

    @property
    def _forecast(self) -> Forecast:
        assert self.document.forecast is not None
        return self.document.forecast

    def sentences(self) -> Iterator[str]:
        yield (
            "Each line's own forecast leans on its recent years, and spreads any catastrophe over all of them. Part of "
            "any gap between its combined ratio and the book's is luck, so only the credible part is kept."
        )

    def tables(self) -> Iterator[Table]:
        lines, terms = self._forecast.lines, self.document.plan.lines
        rows = []
        for name in (name for name in largest(self.document, self.few) if name in lines):
            line = lines[name]
            own = [line.average, line.own, line.catastrophe_load or None, line.credibility]
            used = [line.forecast, "planned" if line.planned else None, line.low, line.high, line.one_in_200, line.sd]
            rows.append(Row([name, terms[name].group, *own, *used], "line"))
        columns = [
            *LINE,
            *alike("percent", "Plain average", "Own forecast"),
            Column("Catastrophe load", "percent", PAGE),
        ]
        columns += [*alike("percent", "Credibility", "Forecast"), Column("Set by", medium=TERMINAL)]
        columns += [*alike("percent", "Low", "High"), Column("1-in-200", "percent", PAGE)]
        columns.append(Column("Standard deviation", "percent", WORKBOOK))
        notes = ["Nine years in ten should fall between low and high. The ratios are gross and undiscounted."]
        if any(line.planned for line in lines.values()):
            notes.append("A planned loss ratio takes the place of the forecast's mean, and keeps its uncertainty.")
        if len(rows) < len(lines):
            notes.append(f"These are the largest of {len(lines):,} lines.")
        yield Table("Forecast", "Next year's loss ratio, by line", columns, rows, notes)
        if self.view == "workbook":
            rows = [Row([name, *line.history], "line") for name, line in lines.items()]
            yield Table("History", "Past loss ratios", [Column("Line"), *alike("percent", *self._forecast.years)], rows)

    def figures(self) -> Iterator[Figure]:
        lines = self._forecast.lines
        drawn = sorted(lines, key=lambda name: -self.document.current.lines[name].premium)[:_MOST_PICTURES]
        for place, name in enumerate(name for name in lines if name in drawn):
            caption = f"{name}: {lines[name].credibility:.0%} credibility"
            yield Figure(
                f"forecast-{place}",
                f"{name}: planned" if lines[name].planned else caption,
                partial(self._draw, name),
                _HEIGHT,
            )

    def layout(self) -> Iterator[Block]:
        yield from self.sentences()
        yield from self.tables()
        yield pair(*self.figures())

    def _draw(self, name: str, ax: "Axes") -> None:
        from frontiers.plots.history import plot_forecast

        line = self._forecast.lines[name]
        ratios = pd.Series(line.history, self._forecast.years, dtype=float)
        plot_forecast(ratios, ax, average=line.average, forecast=line.forecast, low=line.low, high=line.high)
