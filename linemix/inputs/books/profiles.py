"""Risk profiles: premium by band of sum insured, from which a surplus treaty's share of the premium is worked out."""

import numpy as np
import pandas as pd

from allocation.core.arrays import Floats, Indices, Mask
from allocation.core.wording import figure, suggestion
from allocation.lines import Lines
from linemix.inputs.books.bands import Bands, has_sizes, holds_bands, read_bands
from linemix.inputs.books.files import Files
from linemix.inputs.books.sizes import heading_factor, size_as_read, stated_size
from linemix.inputs.books.splits import warn_of_splits
from linemix.inputs.books.unread import doubt_units
from linemix.inputs.settings.sections import TableFile
from linemix.inputs.tables.findings import shown
from linemix.inputs.tables.grid import is_text
from linemix.inputs.tables.headings import ALIASES, Layout, Names
from linemix.inputs.tables.table import Table
from linemix.inputs.tables.totals import drop_total_rows, drop_unlabelled_total, may_be_total

_INSURED = ("sum insured", "sums insured", "si", "tsi", "tiv", "insured value")


def _qualified(words: tuple[str, ...], nouns: tuple[str, ...] = _INSURED) -> tuple[str, ...]:
    return tuple(each for word in words for noun in nouns for each in (f"{word} {noun}", f"{noun} {word}"))


_ENDS = ("", "band", "bound", "limit", *_INSURED)
PROFILE = Layout(
    labels=("line", "band"),
    numbers=("premium", "sum_insured", "average_sum_insured", "total_sum_insured", "risks", "lower", "upper"),
    aliases={
        "line": tuple(alias for alias in ALIASES["line"] if alias not in ("name", "policy")),
        "band": _qualified(("band", "bands", "range", "banding"), ("", "size", *_INSURED)),
        "premium": (*ALIASES["premium"], "total premium", "subject premium", "annual premium", "in force premium"),
        "sum_insured": ("sums insured", "si", "insured value"),
        "average_sum_insured": _qualified(("average", "avg", "ave", "av", "mean"), ("", *_INSURED)),
        "total_sum_insured": ("tsi", "tiv", "total insurable value", *_qualified(("total", "aggregate", "agg"))),
        "risks": (
            *("count", "number", "policies", "locations", "risk count", "policy count", "location count"),
            *_qualified(("number of", "no of", "number", "no", "nr", "num", "n"), ("risks", "policies", "locations")),
        ),
        "lower": _qualified(("from", "lower", "min", "minimum", "low"), _ENDS),
        "upper": _qualified(("to", "up to", "upper", "max", "maximum", "high"), _ENDS),
    },
)
SHEETS = ("profile", "risk profile")
#: Rounding may put an average this far outside its band, or from its total over its count.
_ROUNDING = 0.02
#: A profile is of part of the book, or of another year. Beyond these multiples of its premium, a unit is wrong.
_LEAST_PREMIUM, _MOST_PREMIUM = 1 / 200, 10
#: No insurer writes single risks of this many times its lines' whole premium.
_MOST_INSURED = 100
_NO_AVERAGE = "The band has premium but no average sum insured above 0. Give one, or its total and number of risks."


def read_profile(spec: TableFile, files: Files, lines: Lines) -> pd.DataFrame:
    """Each band with premium: its average ``sum_insured``, its ``premium`` and, if the file has one, its ``line``.

    Amounts are in the plan's unit. ``files`` keeps the record of the file, and its notes and warnings.
    """
    table = files.table(files.source(spec, PROFILE), PROFILE, SHEETS)
    doubt_units(table, files, sizes_convert=True)
    _find_bands(table)
    table.require("premium")
    _drop_totals(table, lines)
    places = _places(table, lines)
    usual = size_as_read(table, files.size)
    if usual is None and table.source.unit != 1:
        # The plan's own multiplier is for amounts in the premium's size.
        usual = stated_size(table.heading(table.fields["premium"]))
    bands = read_bands(table, places, usual)
    premium = _figures(table, "premium", usual, required=True)
    if not premium.any():
        table.findings.refuse(
            "No band has any premium. Give each band's.", column=table.heading(table.fields["premium"])
        )
    _doubt_unstated_units(table, usual)
    written = premium > 0
    profile = pd.DataFrame({"sum_insured": _averages(table, bands, written, usual), "premium": premium})
    if "line" in table.fields:
        profile["line"] = [lines.names[place] for place in places]
    if bands is None:
        # Where there are bounds, sets of rows laid end to end are caught as overlaps.
        warn_of_splits(table, table.others, table.fields.get("line"))
    table.note_unused()
    _doubt_scale(table, profile[written], lines.premium[np.unique(places)] if "line" in profile else lines.premium)
    table.findings.note(f"Read a profile of {written.sum():,} bands with premium, {figure(premium.sum())} in all.")
    return profile[written].reset_index(drop=True)


def _find_bands(table: Table) -> None:
    """Bands written as text are known by their cells, under a heading such as Sum insured or under none."""
    fields = table.fields
    if "band" in fields and holds_bands(table, fields["band"]):
        return
    for name in ("sum_insured", "total_sum_insured"):
        if name in fields and holds_bands(table, fields[name]):
            fields["band"] = fields.pop(name)
            return
    unnamed = [] if table.grid.headings[0] else [0]
    columns = [column for column in (*unnamed, *table.others) if holds_bands(table, column)]
    sized = table.columns_of("lower", "upper", "sum_insured", "average_sum_insured")
    # Years such as 2023-24 look like bands, so those under another heading serve only for want of all else.
    if columns and not sized and not {"total_sum_insured", "risks"} <= fields.keys():
        fields["band"] = columns[0]
        table.findings.warn(
            f"Took the column {table.headings(columns[:1])} as the bands of sum insured. If it is, head it band."
        )


def _drop_totals(table: Table, lines: Lines) -> None:
    premium = table.fields["premium"]
    named = [
        column
        for column, cells in enumerate(table.grid.columns)
        if column != premium and is_text(cells) and any(map(may_be_total, table.distinct(column).names))
    ]
    drop_total_rows(table, list(dict.fromkeys([*table.columns_of("line"), *named])), [premium], list(lines.names))
    labels = table.columns_of("band", "lower", "upper", "average_sum_insured", "sum_insured", "line")
    label = labels[0] if labels and not table.cell(len(table) - 1, labels[0]) else None
    if label is not None or not table.columns_of("band", "lower", "upper"):
        drop_unlabelled_total(table, label, [premium])


def _places(table: Table, lines: Lines) -> Indices:
    if (column := table.fields.get("line")) is None:
        return np.zeros(len(table), dtype=np.intp)
    labels, names = table.labels(column), Names(lines.names)
    places = [names.find(name) for name in labels.names]
    for code, name in enumerate(labels.names):
        if places[code] is None:
            table.findings.problem(
                f"'{shown(name)}' is not a line of the book. {suggestion(name, lines.names)} Or leave its rows out "
                "with filter in the plan.",
                table.row(labels.first_row(code)),
                table.heading(column),
            )
    table.findings.settle()
    return np.array(places, dtype=np.intp)[labels.codes]


def _figures(table: Table, name: str, usual: float | None, *, required: bool = False) -> Floats:
    """All NaN if the table has no such column."""
    if (column := table.fields.get(name)) is None:
        return np.full(len(table), np.nan)
    values = table.numbers(column, "plain" if name == "risks" else "money", required=required)
    table.problems(
        values < 0, column, lambda index: f"'{table.cell(index, column)}' is negative. It must be 0 or more."
    )
    table.findings.settle()
    # Only the premiums' proportions count, so a unit that cannot be followed there does no harm.
    if name == "risks" or (name == "premium" and usual is None):
        return values
    return values * heading_factor(table, column, usual)


def _doubt_unstated_units(table: Table, usual: float | None) -> None:
    """A unit that heads one column may be meant for those beside it too."""
    columns = table.columns_of(
        "premium", "average_sum_insured", "sum_insured", "total_sum_insured", "lower", "upper", "band"
    )
    stated = [column for column in columns if stated_size(table.heading(column)) not in (None, usual)]
    bare = [at for at in columns if stated_size(table.heading(at)) is None and not has_sizes(table, at)]
    if stated and set(bare) - {table.fields["premium"]} and usual is not None:
        table.findings.warn(
            f"{table.headings(stated[:1])} was converted from the unit in its heading, but {table.headings(bare)} "
            "was not, as no unit is stated there. State each column's, or give the file a unit in the plan."
        )


def _averages(table: Table, bands: Bands | None, written: Mask, usual: float | None) -> Floats:
    """A band's stated average; failing that, its total over its risks; failing that, its midpoint."""
    fields = table.fields
    average, plain, total, risks = (
        _figures(table, name, usual) for name in ("average_sum_insured", "sum_insured", "total_sum_insured", "risks")
    )
    risks = np.where(risks > 0, risks, np.nan)
    column = fields.get("average_sum_insured")
    if "sum_insured" in fields and column is None:
        if _is_a_total(table, bands, plain, risks, written):
            total = plain
        else:
            average, column = plain, fields["sum_insured"]
    implied = total / risks
    if (apart := written & (np.abs(average - implied) > _ROUNDING * average)).any():
        table.findings.warn(
            f"On row {table.row(int(np.argmax(apart)))}, the average sum insured is not the total over the number of "
            "risks. The average was used. Check the three, and their units."
        )
    if (derived := np.isnan(average) & np.isfinite(implied)).any():
        table.findings.note("Took each band's average sum insured as its total over its number of risks.")
        average = np.where(derived, implied, average)
    if column is None and "risks" in fields:
        column = next(iter(table.columns_of("total_sum_insured", "sum_insured")), None)
    if bands is not None:
        return _within(table, bands, average, written, bands.column if column is None else column)
    if column is None:
        table.findings.refuse(
            f"It does not say how large each band's risks are. Its headings are "
            f"{table.headings(range(len(table.grid.headings)))}. Give average_sum_insured; or total_sum_insured and "
            "risks, their number; or the bounds, as lower and upper or as a band such as 1m - 2.5m. Rename a column, "
            'or map it in the plan, as with columns = { average_sum_insured = "your heading" }.'
        )
    table.problems(written & ~(average > 0), column, lambda _: _NO_AVERAGE)
    table.findings.settle()
    return average


def _outside(bands: Bands, average: Floats) -> Mask:
    return (average < bands.lower * (1 - _ROUNDING)) | (average > bands.upper * (1 + _ROUNDING))


def _is_a_total(table: Table, bands: Bands | None, sums: Floats, risks: Floats, written: Mask) -> bool:
    """A column headed just sum_insured is the average, unless the bounds show that it is not."""
    if "total_sum_insured" in table.fields:
        return False
    heading, counted = shown(table.heading(table.fields["sum_insured"])), "risks" in table.fields
    if bands is None or not (outside := written & _outside(bands, sums)).any():
        if counted and bands is None and "sum_insured" not in table.source.columns:
            table.findings.warn(
                f"{heading} was read as each band's average, though beside a number of risks it may be the total. "
                "Head it average_sum_insured or total_sum_insured."
            )
        return False
    if counted and not (written & _outside(bands, sums / risks)).any():
        table.findings.note(f"{heading} lies outside the bands' bounds, and was read as each band's total.")
        return True
    if not counted and 2 * (outside & (sums > bands.upper)).sum() > (written & np.isfinite(bands.upper)).sum():
        table.findings.warn(
            f"{heading} lies above the bands' bounds, so it is not their average, and was not used. If it is their "
            "total, add the number of risks. If it is in another unit than the bounds, state each in its heading."
        )
        return True
    return False


def _within(table: Table, bands: Bands, average: Floats, written: Mask, column: int) -> Floats:
    """The averages checked against the bounds, and midpoints where there are none."""
    unstated, is_open = written & np.isnan(average), np.isinf(bands.upper)
    table.problems(
        written & _outside(bands, average),
        column,
        lambda index: (
            f"The average sum insured comes to {figure(average[index])}, outside its band, which runs from "
            f"{figure(bands.lower[index])} {'up' if is_open[index] else f'to {figure(bands.upper[index])}'}. "
            "Correct it, or state each column's unit in its heading."
        ),
    )
    table.problems(
        unstated & is_open,
        bands.column,
        lambda _: "The top band is open, so it has no midpoint. Give its upper bound, or its average_sum_insured.",
    )
    average = np.where(unstated, (bands.lower + bands.upper) / 2, average)
    table.problems(written & (average == 0), column, lambda _: _NO_AVERAGE)
    table.findings.settle()
    if unstated.any():
        table.findings.note(
            f"Took the midpoint as the average sum insured of {unstated.sum():,} of its {written.sum():,} bands. A "
            "band's risks mostly lie below it, so give the true averages if you have them."
        )
    return average


def _doubt_scale(table: Table, profile: pd.DataFrame, of_lines: Floats) -> None:
    """Sums insured in the wrong unit would cede all or nothing. The lines' premium gives that away."""
    if not len(written := of_lines[of_lines > 0]):
        return
    premium, largest = float(profile["premium"].sum()), float(profile["sum_insured"].max())
    if not _LEAST_PREMIUM * written.min() <= premium <= _MOST_PREMIUM * written.sum():
        fault = f"Its premium is {figure(premium)}"
    elif largest > _MOST_INSURED * written.sum():
        fault = f"Its largest risks are insured for {figure(largest)} each"
    else:
        return
    table.findings.warn(
        f"{fault}, and the lines' premium is {figure(written.sum())}. If its amounts are not in the plan's unit, give "
        'the file a unit, such as "thousands", or state each column\'s in its heading.'
    )
