"""A results document's pictures, by name, and as PNG or inline SVG."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from allocation.core.errors import InputError
from allocation.core.wording import suggestion
from frontiers.plots.fonts import font_warnings
from frontiers.plots.frontier import Point, plot_mix, plot_points
from frontiers.plots.lines import MOST_BARS, plot_changes, plot_returns
from frontiers.plots.options import Proposal
from frontiers.plots.palette import Palette
from frontiers.plots.reinsurance import MOST_COVERS, plot_covers, plot_exceedance
from frontiers.plots.style import INK, as_typed, saved, short
from frontiers.plots.towers import plot_towers, towers_size
from linemix.report.answer import in_money
from linemix.report.curves import Curves, shown
from linemix.report.document import Document, ReturnPeriod, Totals
from linemix.report.margins import AtMargin, rate_name
from linemix.report.sources import source_drawings
from linemix.report.stacks import stacks
from optimiser.problem.option import GROSS, OPTIMUM, TODAY

#: Inches. Narrow enough to read on a phone, and to stand two abreast on a page.
WIDTH = 4.8
_FONTS = "font-family:[^;]*;?"


class Pictures:
    def __init__(self, document: Document | dict[str, Any]) -> None:
        self.document = document = Document.model_validate(document)
        plan, gross = document.plan, document.return_periods.get("gross")
        # Lines are ranked by premium, or by risk where there is none, as for reserves.
        sizes = {name: line.premium or abs(in_money(document, line)) for name, line in document.current.lines.items()}
        self.palette = Palette.of(sizes, {name: line.group for name, line in plan.lines.items()})
        self._labels: dict[str, Any] = {"measure": plan.risk, "unit": plan.unit}
        optimum = document.optimum or document.options.get(OPTIMUM)
        self._optimum = _point(optimum) if optimum else None
        self._stacks = stacks(document)
        every, catastrophes = (
            partial(self._exceedance, each) for each in (document.return_periods, document.catastrophe_periods)
        )
        has_catastrophes = document.catastrophe_periods.get("gross")
        has_events = gross and gross[0].oep is not None
        drawings: dict[str, tuple[object, Callable[[Axes | None], Axes]]] = {
            "frontier": (True, self._frontier),
            "mix": (any(mix.premium for mix in document.frontier), self._mix),
            "changes": (document.optimum and document.current.premium, self._changes),
            "returns": (True, self._returns),
            "covers": (document.covers, self._covers),
            "towers": (self._stacks, partial(plot_towers, self._stacks, unit=plan.unit)),
            "aep": (gross, partial(every, lambda row: row.aep, "Loss in the year")),
            "oep": (has_events, partial(every, lambda row: row.oep, "Largest event")),
            "cat_aep": (has_catastrophes, partial(catastrophes, lambda row: row.aep, "Catastrophes in the year")),
            "cat_oep": (has_catastrophes, partial(catastrophes, lambda row: row.oep, "Largest catastrophe")),
        }
        self.available = {name: drawing for name, (possible, drawing) in drawings.items() if possible}
        self.available |= {name: each.draw for name, each in source_drawings(document.simulation, plan.unit).items()}

    @property
    def warnings(self) -> list[str]:
        """Of the names in the pictures that no installed font can draw."""
        plan, covers = self.document.plan, self.document.covers
        bands = [band.label for band in self.palette.bands]
        perils = [peril for tower in self.document.towers.values() for peril in tower.perils or ()]
        return font_warnings([plan.name, plan.unit, *plan.lines, *bands, *covers, *self.document.options, *perils])

    def draw(self, name: str, ax: Axes | None = None) -> Axes:
        if name not in self.available:
            raise InputError(f"These results have no picture '{name}'. {suggestion(name, self.available)}")
        return self.available[name](ax)

    def png(self, name: str) -> bytes:
        if name == "frontier":
            return saved(self._frontier_over_mix(), "png")
        width, height = towers_size(self._stacks) if name == "towers" else (7, None)
        return saved(self._figure(name, self.available[name], width, height), "png")

    def _frontier_over_mix(self) -> Figure:
        names = [name for name in ("frontier", "mix") if name in self.available]
        picture = Figure((8, 3.9 * len(names) + 0.3), layout="constrained")
        panels = picture.subplots(len(names), squeeze=False, sharex=True)[:, 0]
        picture.get_layout_engine().set(hspace=0.06, h_pad=0.1, w_pad=0.15)  # type: ignore[union-attr, call-arg]
        for name, ax in zip(names, panels, strict=True):
            self.draw(name, ax).tick_params(labelbottom=True)
        if title := self.document.plan.name:
            over_legend = 42 if self.document.frontier_without_covers or self.document.options else 28
            panels[0].set_title(short(title, 72), loc="left", color=INK, fontweight="bold", pad=over_legend)
            as_typed(panels[0])
        return picture

    def svg(self, name: str, drawing: Callable[[Axes], object], height: float | None = None) -> str:
        """Markup for a page, which may hold several: each picture's ids start with its name."""
        root = ElementTree.fromstring(saved(self._figure(name, drawing, WIDTH, height), "svg"))
        for element in root.iter():
            element.tag = element.tag.rpartition("}")[2]
            element.attrib = dict(_inline(name, key, value) for key, value in element.items())
            element[:] = [child for child in element if not child.tag.endswith(("}metadata", "}style"))]
        root.attrib = {"viewBox": root.attrib["viewBox"], "aria-hidden": "true"}
        return ElementTree.tostring(root, encoding="unicode")

    def _figure(
        self, name: str, drawing: Callable[[Axes], object], width: float, height: float | None = None
    ) -> Figure:
        rows = {
            "changes": min(len(self.document.current.lines), MOST_BARS),
            "covers": min(len(self.document.covers), MOST_COVERS),
        }
        key = 0.09 * len(self.palette.bands) if name in ("mix", "returns") else 0
        usual = 1.2 + 0.36 * max(rows[name], 3) if name in rows else 2.2 + width / 4 + key
        picture = Figure((width, height or usual), layout="constrained")
        drawing(picture.add_subplot())
        return picture

    def _frontier(self, ax: Axes | None) -> Axes:
        document, today = self.document, _point(self.document.current)
        points, bare = ([_point(mix) for mix in each] for each in (document.frontier, document.frontier_without_covers))
        marks: dict[str, Any] = {"today": today, "optimum": self._optimum, "options": _proposals(document)}
        return plot_points(points, ax, without_covers=bare, **marks, **self._labels)

    def _mix(self, ax: Axes | None) -> Axes:
        mixes, names = self.document.frontier, list(self.document.current.lines)
        cells = np.array([[mix.premiums[name] for name in names] for mix in mixes])
        premiums = pd.DataFrame(cells, index=[mix.risk for mix in mixes], columns=names)
        return plot_mix(premiums, ax, palette=self.palette, optimum=self._optimum, **self._labels)

    def _changes(self, ax: Axes | None) -> Axes:
        premiums = {"today": self.document.current.premiums, "optimum": self.document.best.premiums}
        return plot_changes(pd.DataFrame(premiums), ax, palette=self.palette, unit=self.document.plan.unit)

    def _returns(self, ax: Axes | None) -> Axes:
        margin = AtMargin.of(self.document)
        lines = pd.DataFrame({"profit": margin.profits, "risk": margin.risks})
        hurdle: dict[str, Any] = {"hurdle": margin.slope, "hurdle_name": margin.rate_name.capitalize()}
        return plot_returns(lines, ax, palette=self.palette, marginal=margin.differs, **hurdle, **self._labels)

    def _covers(self, ax: Axes | None) -> Axes:
        today, covers = self.document.current, {name: dict(cover) for name, cover in self.document.covers.items()}
        name = rate_name(self.document, today).capitalize()
        return plot_covers(pd.DataFrame.from_dict(covers, orient="index"), ax, rate=today.rate, rate_name=name)

    def _exceedance(
        self, curves: Curves, loss: Callable[[ReturnPeriod], float | None], quantity: str, ax: Axes | None
    ) -> Axes:
        labels = shown(self.document, curves).labels
        losses = {label: {row.return_period: loss(row) for row in curves[name]} for name, label in labels.items()}
        return plot_exceedance(pd.DataFrame(losses), ax, quantity=quantity, unit=self.document.plan.unit)


def _point(mix: Totals) -> Point:
    return Point(mix.risk, mix.profit)


def _proposals(document: Document) -> list[Proposal]:
    """Today's plan and the optimum have marks of their own, and with nothing placed the gross book is today's."""
    marked = (TODAY, OPTIMUM) if any(document.current.covers.values()) else (TODAY, OPTIMUM, GROSS)
    return [
        Proposal(name, mix.risk, mix.profit, bool(mix.breaks), mix.profit_forgone, mix.risk_to_shed)
        if document.frontier
        else Proposal(name, mix.risk, mix.profit, bool(mix.breaks))
        for name, mix in document.options.items()
        if name not in marked
    ]


def _inline(picture: str, key: str, value: str) -> tuple[str, str]:
    """An attribute as a page needs it. Text takes the page's own fonts."""
    key = key.rpartition("}")[2]
    if key == "id":
        return key, f"{picture}-{value}"
    if key == "style":
        return key, re.sub(_FONTS, "", value)
    return key, re.sub(r"^(url\()?#", rf"\1#{picture}-", value) if key in ("href", "clip-path") else value
