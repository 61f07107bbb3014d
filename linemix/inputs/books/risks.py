"""Each loss's peril, risk and sum insured: what a cover on single risks, or on some perils, needs to know."""

import re
from contextlib import suppress
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from allocation.core.arrays import Floats, Indices, Mask
from allocation.core.wording import figure, listing
from linemix.inputs.books.risk_columns import RiskColumns, is_vague, sample
from linemix.inputs.books.sizes import heading_factor, size_as_read, stated_size
from linemix.inputs.books.splits import MOST_SETS, WHOLE
from linemix.inputs.tables.findings import Findings, shown
from linemix.inputs.tables.headings import letters
from linemix.inputs.tables.numbers import STORED, matches
from linemix.inputs.tables.reshaping import is_written_once
from linemix.inputs.tables.table import Table
from linemix.inputs.tables.totals import may_be_total

#: In lower case. Rows that share one of these share nothing.
_NOT_KNOWN = r"^(n/?a|nan|null|none|<na>|unknown|tb[ac]|[-−–—?]+)$"
#: A spreadsheet's error, or a long number that it has cut short.
_SPOILT = r"^(#(n/a|[a-z/0]+[!?]|#+)|a formula with no saved value|\d(\.\d+)?e\+\d+)$"
#: Costs and interest may take a loss past its sum insured, but seldom this far.
_WELL_ABOVE = 1.5
#: If not even the worst loss is this part of its sum insured, they are likely a factor of a million apart.
_WELL_BELOW = 1e-5


def read_risks(
    table: Table, found: RiskColumns, amounts: list[int], losses: Floats, plan_size: float | None
) -> dict[str, Any]:
    """The columns that the table has, a value a row. ``losses`` are the rows' own, read from the ``amounts``."""
    columns: dict[str, Any] = {}
    if found.peril is not None:
        columns["peril"] = _perils(table, found.peril)
    if found.risk:
        codes = _risk_codes(table, found.risk)
        columns["risk"] = np.where(codes < 0, np.nan, codes) if (codes < 0).any() else codes
    if found.sum_insured is not None:
        sizes = {
            stated_size(table.heading(column)) for column in amounts if table.heading(column) not in table.layout.lines
        }
        usual = (sizes.pop() if len(sizes) == 1 else None) or size_as_read(table, plan_size)
        sums = _sums_insured(table, found.sum_insured, losses, strict=any(map(table.is_line, amounts)))
        columns["sum_insured"] = sums * heading_factor(table, found.sum_insured, usual)
        _doubt_units(table, found.sum_insured, losses / columns["sum_insured"])
    return columns


def _perils(table: Table, column: int) -> "pd.Categorical[Any]":
    labels = table.distinct(column)
    known = _known(table, column, pa.array([name.casefold() for name in labels.names], pa.string()), labels.codes)
    names = [name for name, kept in zip(labels.names, known, strict=True) if kept]
    _doubt_wholes(table, column, names, len(names))
    alike = pd.Index(map(letters, names)).duplicated(keep=False)
    if alike.any():
        table.findings.warn(
            f"The perils {listing((repr(shown(name)) for name in compress(names, alike)), 4)} differ only in their "
            "punctuation, and were kept apart. Spell each peril one way."
        )
    if is_written_once(table, column, table.columns_of("year")):
        table.findings.warn(
            f"The rows that are blank under {table.headings([column])} have no peril. If each peril holds for the "
            "rows below it, as in a pivot table, write it on every row."
        )
    return pd.Categorical.from_codes(
        np.append(np.where(known, np.cumsum(known) - 1, -1), -1)[labels.codes], pd.Index(names)
    )


def _risk_codes(table: Table, columns: tuple[int, ...]) -> Indices:
    """A number for each risk, or -1 where any part of its name is not known."""
    codes = _codes(table, columns[0])
    for column in columns[1:]:
        part = _codes(table, column)
        if (part < 0).all() or (codes < 0).all():
            codes = np.maximum(codes, part)
        else:
            codes = np.where((codes < 0) | (part < 0), -1, pd.factorize(codes * (part.max() + 1) + part)[0])
    return codes


def _codes(table: Table, column: int) -> Indices:
    """As ``Table.distinct`` gives them, but with no Python object for each of what may be a million names."""
    cells = table.grid.columns[column].combine_chunks()
    if not pa.types.is_string(cells.type) or all(map(str.isdecimal, sample(table, column))):
        with suppress(pa.ArrowInvalid):
            return _encoded(pc.cast(cells, pa.int64()))[1]
    text = pc.utf8_rtrim(pc.utf8_lower(pc.cast(cells, pa.string())), STORED)
    if matches(text, r"^0\d+$|^\d+\.0+$").any():
        text = pc.replace_substring_regex(text, r"^0*(\d+?)(\.0+)?$", r"\1")
    names, codes = _encoded(text)
    known = _known(table, column, names, codes)
    likely = names.filter(pa.array(matches(names, r"total|^(all|sum|world|global|combined)")))
    _doubt_wholes(table, column, likely[:1000].to_pylist(), int(known.sum()))
    if is_vague(table, column) and known.sum() <= min(MOST_SETS, len(table) / 2):
        _doubt_classes(table, column)
    return np.where(np.append(known, False)[codes], codes, -1)


def _encoded(cells: pa.Array) -> tuple[pa.Array, Indices]:
    encoded = pc.dictionary_encode(cells)
    return encoded.dictionary, np.asarray(pc.fill_null(encoded.indices, -1), dtype=np.intp)


def _known(table: Table, column: int, names: pa.Array, codes: Indices) -> Mask:
    """Which of the distinct ``names``, in lower case, name something."""
    spoilt = matches(names, _SPOILT)
    if spoilt.any():
        rows = np.flatnonzero(np.append(spoilt, False)[codes])
        table.findings.warn(
            f"'{table.cell(int(rows[0]), column)}' on row {table.row(rows[0])}, under {table.headings([column])}, is a "
            f"spreadsheet's error or a number cut short. Such cells, {len(rows):,} in all, were taken as blank. "
            "Export the column as text."
        )
    return ~spoilt & ~matches(names, _NOT_KNOWN)


def _doubt_wholes(table: Table, column: int, names: list[str], count: int) -> None:
    if count > 1 and (wholes := [name for name in names if WHOLE.fullmatch(name) or may_be_total(name)]):
        table.findings.warn(
            f"The column {table.headings([column])} splits the rows, and all of them were read together, though "
            f"'{shown(wholes[0])}' may add up the others. If it does, its losses count twice: delete its rows, or "
            "leave them out with filter in the plan. If not, give it another name."
        )


def _doubt_classes(table: Table, column: int) -> None:
    names = table.distinct(column).names
    if any(re.fullmatch(r"\D{3,}", name) and not re.match(_NOT_KNOWN, name.casefold()) for name in names):
        heading = shown(table.heading(column))
        table.findings.warn(
            f"The column {heading} splits the rows into {listing(map(shown, names), 4)}. All were read together, and "
            f'each was taken as a single risk. If that is right, say so: columns = {{ risk = "{heading}" }}. '
            "If they are classes or places, list the column under ignore; to read one set, use filter."
        )


def _sums_insured(table: Table, column: int, losses: Floats, *, strict: bool) -> Floats:
    """Most plans never use them, so a bad one is only a warning unless the plan maps them or the lines are columns."""
    # Losses written as negative have a negative unit, which is not for sums insured.
    apart = replace(
        table, source=replace(table.source, unit=abs(table.source.unit)), findings=Findings(table.findings.place)
    )
    sums = apart.numbers(column, "money", required=False)
    # A row that only marks a loss-free year has no risk to insure.
    apart.problems(
        (sums < 0) | ((sums == 0) & (losses != 0)),
        column,
        lambda index: (
            f"The sum insured is '{table.cell(index, column)}'. Give one above 0, or leave the cell blank if it is "
            "not known."
        ),
    )
    faults = apart.findings
    table.findings.warnings += [warning for warning in faults.warnings if warning not in table.findings.warnings]
    if faults.problems:
        if "sum_insured" in table.fields or (strict and np.isfinite(sums).any()):
            faults.settle()
        count = len(faults.problems) + faults.unlisted
        table.findings.warnings.append(f"{faults.problems[0]} Such cells, {count:,} in all, were taken as blank.")
        # Neither a percentage nor a figure that could be read two ways is an amount.
        sums = np.where(apart.doubtful_amounts(column), np.nan, sums)
    return np.where(sums > 0, sums, np.nan)


def _doubt_units(table: Table, column: int, damage: Floats) -> None:
    """``damage`` is each loss over its sum insured."""
    damage = damage[damage > 0]
    if 2 * np.count_nonzero(damage > _WELL_ABOVE) > len(damage):
        fault = f"Most losses are well above their sum insured, typically {figure(float(np.median(damage)))} times it"
    elif len(damage) and damage.max() < _WELL_BELOW:
        fault = f"Every sum insured is over {1 / _WELL_BELOW:,.0f} times its loss"
    else:
        return
    table.findings.warn(
        f"{fault}, so {table.headings([column])} may be in another unit than the losses. Put both in one unit, or "
        "state each one's in its heading, as in TSI (USD m)."
    )


def doubt_unnamed_totals(table: Table, columns: dict[str, Any], keys: list[Any], losses: Floats) -> None:
    """A subtotal may leave its peril or risk blank. ``keys`` together tell which rows it would add up."""
    for name in ("peril", "risk"):
        blank = np.asarray(pd.isna(columns.get(name, [])))
        if blank.all() or not blank.any():
            continue
        parts = pd.DataFrame({"loss": np.where(blank, 0, losses), "count": ~blank}).groupby(keys, sort=False)
        sums = parts.transform("sum")
        totals = blank & (sums["count"].to_numpy() > 1) & (losses != 0) & np.isclose(losses, sums["loss"], 1e-4, 0)
        if totals.any():
            table.findings.warn(
                f"Row {table.row(int(np.argmax(totals)))} has no {name}, and its loss is the sum of its event's other "
                "rows. If such rows are subtotals, delete them: their losses count twice."
            )
