"""A catastrophe model's event loss table with annual rates, checked, and sorted into catalogues of events."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from allocation.core.arrays import Floats, Indices, Mask
from allocation.core.errors import InputError
from allocation.core.wording import figure, listing, percent
from allocation.scenarios.events import peril_key
from allocation.sources.columns import label_column
from allocation.sources.models.catalogue import Catalogue
from allocation.sources.models.secondary import CAPPED_TO, bounded
from allocation.sources.models.tables import Cells, ModelTable

#: One event's rates may differ by this part, as two exports round them.
_ROUNDING = 0.01
#: No one event of a catastrophe model comes so often in a year.
_TOO_OFTEN = 5


@dataclass(frozen=True, eq=False)
class EventRates(ModelTable):
    """An event loss table with annual rates, for ``Book.from_sources``.

    Parameters
    ----------
    table : pandas.DataFrame
        The columns ``event``, ``rate`` (a year) and ``loss`` (the mean, in money), with a ``line`` column, or with one
        column for each line in place of ``loss``. Optionally ``sd``, or ``sd_independent`` and ``sd_correlated``;
        ``exposure`` and ``peril``. Moody's RMS headings, such as ``PerspValue`` and ``StdDevI``, are understood too.
    line : str, optional
        The line, for a table that names none. By default the book's only line.
    peril : str, default "event"
        The peril, for a table that names none.
    name : str, optional
        What to call it in messages.

    Examples
    --------
    >>> import pandas as pd
    >>> import linemix as lm
    >>> table = pd.DataFrame({"event": [1, 2], "rate": [0.1, 0.01], "loss": [50, 400]})
    >>> book = lm.Book.from_sources(event_rates=lm.EventRates(table, line="Home", peril="Wind"), premium=20)
    >>> book.lines["expected_loss"].round(2).to_dict()
    {'Home': 9.0}
    """

    noun: ClassVar[str] = "the table of event rates"
    headings: ClassVar[dict[str, Sequence[str]]] = {
        "event": (
            "event id",
            "event no",
            "event number",
            "event key",
            "event code",
            "event ref",
            "storm",
            "storm id",
            "id",
        ),
        "rate": ("event rate", "annual rate", "occurrence rate", "frequency", "annual frequency", "freq", "lambda"),
        "loss": ("persp value", "mean", "mean loss", "expected loss", "event loss"),
        "sd": ("sd loss", "std dev", "stdev", "std", "sdev", "standard deviation", "total sd", "total std dev"),
        "sd_independent": ("std dev i", "sdevi", "sdi", "independent sd", "std dev independent", "independent std dev"),
        "sd_correlated": ("std dev c", "sdevc", "sdc", "correlated sd", "std dev correlated", "correlated std dev"),
        "exposure": ("exp value", "exp", "exposure value", "exposed value", "exposed", "max loss", "tiv"),
        "line": ("lob", "line of business"),
        "peril": ("peril code", "peril name"),
    }


def catalogues(tables: Sequence[EventRates], names: Sequence[str]) -> list[Catalogue]:
    """A model for each peril. An event that is in several tables under one peril, at one rate, is one event."""
    groups: list[list[_Part]] = []
    warnings: list[str] = []
    for source in tables:
        rows, doubts = _rows(source, names, alone=len(tables) == 1)
        warnings += doubts
        for _, part in sorted(rows.groupby("peril", observed=True), key=lambda each: peril_key(str(each[0]))):
            warnings += _place(_Part.of(source, part), groups)
    models = []
    for group in groups:
        rows = pd.concat([part.rows for part in group], ignore_index=True) if len(group) > 1 else group[0].rows
        what = listing(dict.fromkeys(part.source.what for part in group))
        rows, doubts = _fitted(*_combined(rows, what), what)
        models.append(Catalogue.of(rows, tuple(names), (*warnings, *doubts)))
        warnings = []
    return models


def _rows(source: EventRates, names: Sequence[str], *, alone: bool) -> tuple[pd.DataFrame, list[str]]:
    """A row for each loss that can happen."""
    cells, what = Cells.of(source, names), source.what
    rate, exposure, (independent, correlated) = (
        cells.amounts("rate"),
        cells.amounts("exposure", blanks=True),
        _sds(cells),
    )
    warnings = list(cells.warnings)
    if cells.is_wide:
        totals = np.bincount(cells.row, cells.loss)[cells.row]
        share = np.divide(cells.loss, totals, out=np.zeros(len(totals)), where=totals > 0)
        independent, correlated, exposure = 0 * share, (independent + correlated) * share, exposure * share
        if correlated.any() and np.ptp(cells.line) > 0:
            warnings.append(
                f"In {what}, each event has one spread for all its lines. They share it in proportion to their means, "
                "and move together. For a spread by line, give a row for each event and line."
            )
    event = _events(cells, warnings, alone)
    columns = {"event": event, "peril": pd.Categorical.from_codes(cells.peril, pd.Index(cells.perils)), "rate": rate}
    columns |= {"line": cells.line, "mean": cells.loss, "independent": independent, "correlated": correlated}
    rows = pd.DataFrame(columns | {"exposure": np.where(exposure > 0, exposure, np.nan)})
    rates = rows.groupby(["peril", "event"], observed=True, sort=False)["rate"]
    first = rates.transform("first").to_numpy()
    cells.refuse(
        _differ(rate, first),
        "rate",
        lambda at: (
            f"Event {event[at]} has the rate {figure(rate[at])} here, and {figure(first[at])} in an earlier row. An "
            "event has one rate. If these are different events, give them different ids, or different perils."
        ),
    )
    warnings += _rate_doubts(rates.first().to_numpy(), what)
    rows = rows[(rate > 0) & (cells.loss > 0)]
    if rows.empty:
        raise InputError(f"No event in {what} has both a rate and a loss above 0. Check its columns.")
    return rows, warnings


def _sds(cells: Cells) -> tuple[Floats, Floats]:
    """The independent and the correlated part. A spread that is not split is taken as correlated, to be safe."""
    whole, independent, correlated = (
        np.nan_to_num(cells.amounts(column, blanks=True)) for column in ("sd", "sd_independent", "sd_correlated")
    )
    parts = independent + correlated
    cells.refuse(
        (whole > 0) & (parts > 0) & (np.abs(whole - parts) > _ROUNDING * (whole + cells.loss)),
        "sd",
        lambda at: (
            f"The sd is {figure(whole[at])}, but its independent and correlated parts add up to {figure(parts[at])}. "
            "Give the sd or its parts, and not both."
        ),
    )
    return independent, np.where(parts > 0, correlated, whole)


def _events(cells: Cells, warnings: list[str], alone: bool) -> np.ndarray:
    """Each loss's event. With no ids, rows have numbers below 0, which no other table's events share."""
    if "event" not in cells.table:
        if not alone or (not cells.is_wide and np.ptp(cells.line) > 0):
            warnings.append(
                f"In {cells.source.what}, no column names the events, so each row was taken as an event of its own. If "
                "one event can hit several lines, add a column headed event."
            )
        return -1 - cells.row
    codes, labels = label_column(cells.table, cells.source.what.removeprefix("the "), "event")
    if pd.api.types.is_integer_dtype(labels):
        return np.asarray(labels.to_numpy(dtype=np.int64)[codes[cells.row]])
    # An id is the same event whether a table holds it as 7, 7.0 or "007".
    text = labels.astype(str).str.strip().str.replace(r"^0*(\d{1,18})(\.0+)?$", r"\1", regex=True)
    ids = np.array([int(each) if each.isdecimal() and len(each) < 19 else each for each in text], dtype=object)
    return np.asarray((ids.astype(np.int64) if all(isinstance(each, int) for each in ids) else ids)[codes[cells.row]])


def _differ(rates: np.ndarray, others: np.ndarray) -> Mask:
    """Beyond what rounding explains. A small rate that is printed to a few decimals keeps only a figure or two."""
    differ = np.abs(rates - others) > _ROUNDING * np.maximum(rates, others)
    for places in range(4, 10) if differ.any() else ():
        for exact, printed in ((rates, others), (others, rates)):
            differ &= ~np.isclose(exact.round(places), printed, rtol=1e-9, atol=0)
    return np.asarray(differ)


def _rate_doubts(rates: Floats, what: str) -> Iterator[str]:
    if len(rates) > 2 and abs(rates.sum() - 1) < 1e-6:
        yield (
            f"The rates in {what} add up to exactly 1. They were taken as yearly frequencies, for one event a year on "
            "average. If they were scaled to add up to 1, give them as the model did; if each row is a whole year, "
            "name the table as scenarios."
        )
    if np.median(rates) >= _TOO_OFTEN:
        yield (
            f"The events in {what} have rates of about {figure(float(np.median(rates)))}, so each comes that many "
            "times a year. If the figures are return periods, give 1 over each."
        )


@dataclass(frozen=True, eq=False)
class _Part:
    """One table's rows for one peril."""

    source: EventRates
    peril: str
    rows: pd.DataFrame
    #: By event.
    rates: "pd.Series[float]"

    @classmethod
    def of(cls, source: EventRates, rows: pd.DataFrame) -> "_Part":
        rates = rows.groupby("event", sort=False)["rate"].first()
        return cls(source, str(rows["peril"].iloc[0]), rows, rates)

    def shared_with(self, other: "_Part") -> tuple[int, int]:
        """How many ids both have, and how many of those have different rates."""
        theirs = other.rates.reindex(self.rates.index).to_numpy()
        return int(np.count_nonzero(~np.isnan(theirs))), int(_differ(self.rates.to_numpy(), theirs).sum())


def _place(part: _Part, groups: list[list[_Part]]) -> Iterator[str]:
    """Add the part to the catalogue whose events it shares, or start another."""
    has_ids = "event" in part.source.columns(())
    for group in groups if has_ids else ():
        for other in group:
            same_peril = peril_key(other.peril) == peril_key(part.peril)
            shared, differing = part.shared_with(other)
            if not same_peril and other.source is not part.source:
                if shared and not differing:
                    yield (
                        f"{shared:,} events have the same id and rate under {other.peril} in {other.source.what} and "
                        f"under {part.peril} in {part.source.what}. They were taken as separate, and never strike "
                        "together. If they are the same events, give both tables one peril, or join them in one table."
                    )
                continue
            if differing and same_peril:
                yield (
                    f"{shared:,} event ids are in both {other.source.what} and {part.source.what}, and {differing:,} "
                    "of them have different rates. So the tables were taken as separate sets of events, which never "
                    "strike together. If that is right, give each its own peril; if not, export both with one set of "
                    "rates."
                )
            if differing:
                break
            if shared and not same_peril:
                yield (
                    f"In {part.source.what}, {shared:,} events stand under both {other.peril} and {part.peril}, at the "
                    "same rates. Each was taken as one event with both perils. If they are not, give them different "
                    "ids."
                )
            if shared:
                group.append(part)
                return
    groups.append([part])


def _combined(rows: pd.DataFrame, what: str) -> tuple[pd.DataFrame, list[str]]:
    """One row for each event, peril and line. Independent deviations add as squares, and all else as it is."""
    if rows["peril"].dtype == object:
        spellings = {peril_key(name): name for name in rows["peril"].unique()[::-1]}
        rows = rows.assign(peril=rows["peril"].astype("category").map(lambda name: spellings[peril_key(name)]))
    keys = ["event", "peril", "line"]
    if not (repeats := int(rows.duplicated(keys).sum())):
        return rows, []
    copies = int(rows.duplicated().sum())
    parts = rows.assign(independent=rows["independent"] ** 2, unbounded=rows["exposure"].isna())
    grouped = parts.groupby(keys, observed=True, sort=False)
    summed = grouped.sum().assign(rate=grouped["rate"].max()).reset_index()
    exposure = summed["exposure"].where(summed.pop("unbounded") == 0)
    exactly = f", and {copies:,} are exact copies" if copies else ""
    return summed.assign(independent=np.sqrt(summed["independent"]), exposure=exposure), [
        f"In {what}, {repeats:,} rows repeat an event and a line{exactly}. They were added up as parts of one loss, "
        "such as its regions or accounts. Check that no row is there twice, or on two bases."
    ]


def _fitted(rows: pd.DataFrame, warnings: list[str], what: str) -> tuple[pd.DataFrame, list[str]]:
    """The rows with spreads that a beta can have."""
    mean, stated = rows["mean"].to_numpy(), rows["exposure"].to_numpy()
    asked = (rows["independent"] + rows["correlated"]).to_numpy()
    sd, exposure, capped = bounded(mean, asked, stated)
    beyond = mean > stated * (1 + 1e-6)
    if beyond.any():
        warnings.append(
            f"In {what}, the mean loss is above the exposure in {_named(rows, beyond)}. The mean was kept, with no "
            "spread about it. Check that both are in the same unit."
        )
    if (capped := capped & ~beyond).any():
        rate = rows["rate"].to_numpy()
        kept = np.sqrt(rate @ (mean**2 + np.where(capped, sd, asked) ** 2) / (rate @ (mean**2 + asked**2)))
        warnings.append(
            f"In {what}, no beta distribution fits {_named(rows, capped)}: the spread is more than a loss between 0 "
            f"and the exposure can have. It was cut to {percent(CAPPED_TO)} of the most there can be, and the mean "
            f"kept. That takes about {percent(1 - kept, 2)} off these events' yearly standard deviation."
        )
    part = np.divide(sd, asked, out=np.zeros(len(sd)), where=asked > 0)
    rows = rows.assign(independent=rows["independent"] * part, correlated=rows["correlated"] * part, exposure=exposure)
    return rows, warnings


def _named(rows: pd.DataFrame, chosen: Mask) -> str:
    ids: Indices = rows["event"].to_numpy()[chosen]
    count = f"{len(ids):,} {'row' if len(ids) == 1 else 'rows'}"
    if not isinstance(ids[0], str) and ids[0] < 0:
        return count
    events = list(dict.fromkeys(ids.tolist()))
    return f"{count} ({'event' if len(events) == 1 else 'events'} {listing(events, 4)})"
