"""Figures as people write them."""

import math
import re
from dataclasses import dataclass, replace
from statistics import median

import pandas as pd

from allocation.core.wording import CURRENCY, figure, with_unit
from allocation.measures import parse_measure
from linemix.report.document import Document, Overview
from linemix.report.table import Kind, Table, Value


@dataclass(frozen=True)
class Units:
    """One way to write all of a document's money. Tables count it in ``size``: ones, or millions if it is long."""

    unit: str | None
    measure: str
    size: float
    money_places: int
    risk_places: int

    @classmethod
    def of(cls, document: Document) -> "Units":
        plan, today = document.plan, document.current
        profits, risks = [line.profit for line in today.lines.values()], [line.risk for line in today.lines.values()]
        squared, unit = plan.risk == "variance", plan.unit
        amounts = profits if squared else [*profits, *risks]
        headline = max(abs(today.profit), abs(today.risk) ** (0.5 if squared else 1))
        bare = unit is None or re.fullmatch(CURRENCY, unit)
        size = 1e6 if bare and headline >= 1e6 and max(headline, today.premium) >= 1e8 else 1.0
        places = _places([amount / size for amount in amounts], headline / size or today.premium)
        if today.covers:
            # A quote may be a hundredth of the premium, and is known to three figures.
            places = max(places, min(2, _places([today.premium / size / 100], today.premium / size)))
        risk_places = _places([risk / size**2 for risk in risks], today.risk / size**2) if squared else places
        return cls(unit, plan.risk, size, places, risk_places)

    @classmethod
    def of_overview(cls, overview: Overview) -> "Units":
        """For a book on its own, before any unit is named or any risk measured."""
        amounts = [line.expected_loss for line in overview.lines.values()]
        headline = max(overview.total.premium, abs(overview.total.expected_loss))
        size = 1e6 if headline >= 1e8 else 1.0
        places = _places([amount / size for amount in amounts], headline / size)
        return cls(None, "", size, places, places)

    @classmethod
    def of_replay(cls, years: pd.DataFrame, unit: str | None, risk: str) -> "Units":
        """For a back-test, whose gains are small beside its profits."""
        headline = float(years[["low", "high"]].abs().to_numpy().max())
        size = 1e6 if headline >= 1e7 and (unit is None or re.fullmatch(CURRENCY, unit)) else 1.0
        places = _places((years["gain_sd"] / size).tolist(), headline / size)
        measure = str(parse_measure(risk))
        return cls(unit, measure, size, places, places)

    @property
    def risk_name(self) -> str:
        return parse_measure(self.measure).printed

    @property
    def caption(self) -> str:
        """A sentence that says what the tables' money is in."""
        unit = self.unit if self.size == 1 else f"{self.unit or ''} millions".strip()
        money = f"Money is in {unit}. " if unit else ""
        return f"{money}Risk is {self.risk_name}{', in money squared' if self.measure == 'variance' else ''}."

    @property
    def gloss(self) -> str:
        """What the risk measure means, for a reader who has not met it."""
        return parse_measure(self.measure).gloss

    def money(self, amount: float) -> str:
        """An amount in a sentence: USD 12.5m, $3,200, 1.2bn."""
        # As in the tables, unless that would leave under two figures.
        size = abs(amount)
        as_in_tables = self.size == 1 and size >= 10 ** (1 - self.money_places)
        return with_unit(amount, f"{size:,.{self.money_places}f}" if as_in_tables else figure(size, 2), self.unit)

    def risk(self, amount: float) -> str:
        return figure(amount) if self.measure == "variance" else self.money(amount)

    def prose(self, sentence: str) -> str:
        """With no unit, the library writes a risk in full. This shortens one that runs to millions."""
        long = r"(risk of|error of) (-?\d{1,3}(?:,\d{3}){2,})"
        return re.sub(long, lambda found: f"{found[1]} {self.risk(float(found[2].replace(',', '')))}", sentence)

    def places(self, kind: Kind) -> int:
        return self.risk_places if kind.startswith("risk") else self.money_places

    def written(self, table: Table) -> Table:
        """The table with all its cells as text."""
        rows = [replace(row, cells=[self.cell(*each) for each in row.typed(table.columns)]) for row in table.rows]
        return replace(table, rows=rows)

    def cell(self, value: Value, kind: Kind) -> str:
        """A table's cell as text."""
        if value is None or isinstance(value, str):
            return value or ""
        if kind in ("count", "number", "text"):
            return figure(value, 4)
        if kind == "chance":
            return f"{value:.2%}"
        if kind in ("percent", "change", "points"):
            text = f"{100 * value:z,.1f}{' pts' if kind == 'points' else '%'}"
        else:
            squared = kind.startswith("risk") and self.measure == "variance"
            text = f"{value / self.size ** (1 + squared):z,.{self.places(kind)}f}"
        signed = kind.endswith(("change", "points")) and value > 0 and re.search("[1-9]", text)
        return f"+{text}" if signed else text


def _places(amounts: list[float], headline: float) -> int:
    """Enough decimal places for three figures of a typical line and four of the whole, but no more than six."""

    def needed(value: float, digits: int) -> int:
        return max(0, digits - 1 - math.floor(math.log10(abs(value)))) if value else 0

    typical = median([abs(amount) for amount in amounts if amount] or [0.0])
    return min(max(needed(typical, 3), needed(headline, 4)), needed(headline, 6))
