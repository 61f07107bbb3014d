"""Occurrence exceedance curves, told from the aggregate curves that come beside them."""

import re
from dataclasses import replace
from pathlib import PureWindowsPath
from typing import Any

import numpy as np

from allocation.core.arrays import Floats
from allocation.core.wording import listing
from allocation.sources.models.curves import AGGREGATE, OEPCurve, curves
from linemix.inputs.books.lines import LineTable
from linemix.inputs.books.splits import follows, keys_of
from linemix.inputs.books.strays import has_heading
from linemix.inputs.sources.base import Survey
from linemix.inputs.sources.models.base import LABELS, ModelReader, ReadTable, drop_statistics
from linemix.inputs.tables.findings import shown
from linemix.inputs.tables.grid import is_text
from linemix.inputs.tables.headings import ALIASES, Layout, heading_key, name_key
from linemix.inputs.tables.numbers import read_number
from linemix.inputs.tables.table import Table

_OCCURRENCE = re.compile(r"(?<![a-z])(oep|occurrence|occ)(?![a-z])|^oep")
_AGGREGATE = re.compile(r"(?<![a-z])(aep|aggregate|agg|annual (total|loss(es)?))(?![a-z])|^aep")
_TAIL_MEAN = re.compile(r"(?<![a-z])(cvar|tce|cte)(?![a-z])|tvar|tail (value|var|conditional)|expected shortfall")
_MEANS = "It gives the mean of the losses beyond each point, and not the loss at it. Give the plain OEP curve."
_PERIOD = re.compile(r"(?:1 ?[-:/]? ?(?:in)?[- ]+|1[:/]|rp ?)?(\d+(?:[.,' ]\d+)*)[- ]?(?:y|yrs?|years?)?")
#: Oasis's codes for the occurrence curve, and for the one that has the whole of each event's uncertainty.
_OASIS = {"eptype": "1", "epcalc": "2"}
#: With more rows, a table that does not call itself a curve may be simulated years in order of size.
_MANY_POINTS = 100
_CHANCES = ("probability", "percentile", "rate")


class CurveReader(ModelReader):
    key = "oep_curve"
    about = "The year's largest event: return_period, loss, and optionally line and peril."
    kind = OEPCurve
    layout = Layout(
        labels=("line", "peril"),
        numbers=("return_period", "loss", *_CHANCES),
        aliases={
            **LABELS,
            "return_period": (*OEPCurve.headings["return_period"], "return period yrs", "1 in", "1 in x", "1 in n"),
            "loss": (*ALIASES["loss"], *OEPCurve.headings["loss"], "loss oep", "gross oep", "oep gross", "occurrence"),
            "probability": (
                *("prob", "ep", "poe", "exceedance", "exceedance probability", "exceedance prob", "critical prob"),
                *("annual exceedance probability", "probability of exceedance", "exceedence probability"),
            ),
            "percentile": ("quantile", "non exceedance probability"),
            "rate": ("exceedance rate", "exceedance frequency", "annual exceedance rate"),
        },
    )

    def has_its_headings(self, table: Table) -> bool:
        """Quantiles with nothing to say that they are of one event are more likely a year's totals."""
        if has_heading(table, "year", "simulation", "event"):
            return False
        named = _names_occurrence(table)
        periods = any(self.layout.meaning(heading) == "return_period" for heading in table.grid.headings)
        return (named and has_heading(table, "exceedance")) or (periods and (named or len(table) < _MANY_POINTS))

    def recognise(self, table: Table) -> Survey | None:
        found = super().recognise(table)
        if found is None or _names_occurrence(table):
            return found
        doubt = f"Check that {table.source} is the curve of the year's largest event (OEP), and not of its total (AEP)."
        return replace(found, doubts=[doubt])

    def select(self, table: Table) -> None:
        fields = table.fields
        is_said = _keep_occurrence_rows(table)
        for column in table.others + table.columns_of("loss"):
            # Beside the losses, a column headed OEP holds their chances.
            holds_chances = (
                np.nanmax(table.peek(column), initial=0) <= 1 and heading_key(table.heading(column)) == "oep"
            )
            if holds_chances and not {"return_period", *_CHANCES} & fields.keys():
                fields["probability"] = column
                if fields.get("loss") == column:
                    del fields["loss"]
        if "loss" not in fields and len(own := _headed(table, table.others, _OCCURRENCE, _TAIL_MEAN)) == 1:
            fields["loss"] = own[0]
        _require_occurrence(table, is_said)
        table.spent.update(_headed(table, table.others, _AGGREGATE) + _headed(table, table.others, _TAIL_MEAN))
        if not set(_CHANCES) & fields.keys():
            table.require("return_period")
        drop_statistics(table, table.columns_of("return_period", *_CHANCES)[0])

    def figures(self, table: Table) -> dict[str, Any]:
        fields = table.fields
        if "return_period" in fields:
            return {"return_period": _periods(table, fields["return_period"])}
        name = next(name for name in _CHANCES if name in fields)
        column = fields["return_period"] = fields[name]
        values = table.numbers(column, "ratio")
        if name == "percentile" and values.max(initial=0) > 1:
            values = values / 100
        chance = {"probability": values, "percentile": 1 - values, "rate": -np.expm1(-values)}[name]
        remedy = "It must give a chance above 0, and at most 1: write 1% as 0.01, or with its sign."
        table.problems((chance <= 0) | (chance > 1), column, lambda _: remedy)
        table.findings.settle()
        return {"return_period": 1 / chance}

    def _read(self, table: Table, lines: LineTable, line: str | None, peril: str | None) -> ReadTable:
        read = super()._read(table, lines, line, peril)
        _require_one_curve(table)
        table.note_unused()
        table.findings.note(
            f"Read {len(table):,} points of an occurrence curve for {listing(read.losses) or 'one line'}."
        )
        return read

    def means(self, read: ReadTable) -> dict[str, float]:
        assert isinstance(read.source, OEPCurve)
        names = list(read.losses)
        return dict(zip(names, np.sum([each.means for each in curves([read.source], names)], axis=0), strict=True))


def _about(table: Table) -> list[str]:
    """What is said of the table outside it."""
    names = PureWindowsPath(table.source.name).stem, table.source.sheet or ""
    apart = [re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name) for name in names]
    return [*apart, *table.findings.titles, *table.findings.footnotes]


def _names_occurrence(table: Table) -> bool:
    """Whether its headings, or what is said of it, speak of the year's largest event."""
    texts = [*table.grid.headings, *_about(table)]
    return any(_OCCURRENCE.search(name_key(text)) or heading_key(text) == "eptype" for text in texts)


def _headed(table: Table, columns: list[int], wanted: re.Pattern[str], but: re.Pattern[str] | None = None) -> list[int]:
    keys = {column: name_key(table.heading(column)) for column in columns if not table.is_line(column)}
    return [column for column, key in keys.items() if wanted.search(key) and not (but and but.search(key))]


def _keep_occurrence_rows(table: Table) -> bool:
    """Where a column gives each row's kind of curve, keep the occurrence curve's. Returns whether there is one."""
    found = False
    for column in table.others + [column for column in table.spent if column not in table.fields.values()]:
        key, labels = heading_key(table.heading(column)), table.distinct(column)
        names = [name_key(name) for name in labels.names[:50]]
        if key in _OASIS and all(map(str.isdecimal, names)):
            wanted = labels.where(lambda name, key=key: name == _OASIS[key])  # type: ignore[misc]
            if key == "epcalc" and not wanted.any():
                continue
        elif names and all(_OCCURRENCE.search(name) or _AGGREGATE.search(name) for name in names):
            wanted = labels.where(
                lambda name: _OCCURRENCE.search(name_key(name)) and not _TAIL_MEAN.search(name_key(name))
            )
        else:
            continue
        if not wanted.any():
            table.findings.refuse(f"By {table.headings([column])}, it has no plain occurrence curve. {AGGREGATE}")
        if not wanted.all():
            kept = table.cell(int(wanted.argmax()), column)
            table.findings.note(f"Read only the rows whose {table.headings([column])} is {kept}.")
            table.keep(wanted)
        table.spent.add(column)
        found |= key != "epcalc"
    return found


def _require_occurrence(table: Table, is_said: bool) -> None:
    used = table.columns_of("loss") or table.others
    is_said |= bool(_headed(table, [*table.fields.values(), *used], _OCCURRENCE))
    beside = [] if is_said else table.others
    for pattern, reason in ((_TAIL_MEAN, _MEANS), (_AGGREGATE, AGGREGATE)):
        chosen = _headed(table, table.columns_of("loss"), pattern)
        # A plain Loss beside an AEP is the other curve, but beside a column of chances headed AEP it is that one.
        others = [
            at for at in _headed(table, beside, pattern) if at in used or np.nanmax(table.peek(at), initial=0) <= 1
        ]
        if columns := chosen + others:
            table.findings.refuse(f"Its heading {table.headings(columns[:1])} is not an OEP curve's. {reason}")
        texts = [] if is_said else [text for text in _about(table) if pattern.search(name_key(text))]
        if texts and not any(_OCCURRENCE.search(name_key(text)) and pattern is _AGGREGATE for text in _about(table)):
            table.findings.refuse(
                f"'{shown(texts[0])}' suggests that it is not an OEP curve. {reason} If it is one, head its losses OEP."
            )


def _require_one_curve(table: Table) -> None:
    """The points of two regions or bases would be run together as one curve."""
    known = keys_of(table, "line", "peril")
    for column in table.others:
        labels = table.distinct(column)
        is_label = not np.isfinite(table.peek(column)).any() and (labels.codes >= 0).all()
        if is_label and 2 * len(labels.names) <= len(table) and not follows(labels.codes, known):
            table.findings.refuse(
                f"The column {table.headings([column])} splits it into curves for "
                f"{listing(map(shown, labels.names), 4)}. Pick one with filter in the plan; or, to add them up as "
                "independent, map the column to peril."
            )


def _periods(table: Table, column: int) -> Floats:
    """As numbers, or as people write them: 1 in 200, 1:200 or 200 years."""
    if not is_text(table.grid.columns[column]) or np.isfinite(table.peek(column)).all():
        return table.numbers(column)
    found = [_PERIOD.fullmatch(name_key(name or "")) for name in table.distinct(column).values()]
    remedy = "is not a return period. Write the number of years, such as 200."
    table.problems(np.array([not each for each in found]), column, lambda at: f"'{table.cell(at, column)}' {remedy}")
    table.findings.settle()
    # Nobody writes a return period in words to three decimals.
    return np.array(
        [read_number(re.sub(r"[.,' ](?=\d{3}\b)", "", each[1]).replace(",", ".")) for each in found if each]
    )
