"""A user's table of past premiums and losses, checked, as loss ratios by year and line."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from allocation.core.arrays import Floats, Indices, Mask
from allocation.core.checks import LARGEST
from allocation.core.errors import InputError
from allocation.core.wording import figure, listing, money, percent
from allocation.lines import Lines, LineTerms
from allocation.sources.base import LossSource, Sample
from allocation.sources.columns import (
    label_column,
    labels_of,
    line_places,
    naturally,
    number_column,
    numbers_by_line,
    require_columns,
)

_FEW_YEARS = 5
_FOUR_DIGITS = re.compile(r"(?<!\d)((?:1[89]|2[01])\d\d)(?!\d)")
_TWO_DIGITS = re.compile(r"(?i)^(?:[acfpu]w?y|year)? ?'?(\d\d?)(?:\.0|[/-]\d\d)?$")


def calendar_years(labels: Sequence[str]) -> Floats | None:
    """The year that each label starts in, if they plainly are years. Two digits may pass a century, as 99 and 00 do."""
    for pattern in (_FOUR_DIGITS, _TWO_DIGITS):
        found = [pattern.search(label.strip()) for label in labels]
        years = np.array([float(each[1]) for each in found if each])
        if len(set(years)) == len(labels):
            gaps = np.diff(ordered := np.sort(years))
            wraps = pattern is _TWO_DIGITS and gaps.max(initial=0) > 50
            return years + 100 * (years <= ordered[gaps.argmax()]) if wraps else years
    return None


@dataclass(frozen=True, eq=False, kw_only=True)
class Experience:
    """``ratios`` and ``premiums`` have a row a year and a column a line, with NaN where a line lacks the year.

    The ratios apply to ``volume``. ``planned`` is the loss ratio that takes the place of a line's mean, or NaN.
    """

    lines: Lines
    years: tuple[str, ...]
    ratios: Floats
    premiums: Floats
    volume: Floats
    planned: Floats

    @property
    def counts(self) -> Indices:
        """How many years each line has."""
        return np.asarray(np.count_nonzero(~np.isnan(self.ratios), axis=0))

    @property
    def steps(self) -> Floats:
        """The years from each row to the next, and from the last to the year that is planned."""
        calendar = calendar_years(self.years)
        return np.append(np.ones(len(self.years) - 1) if calendar is None else np.diff(calendar), 1.0)

    def before(self, row: int) -> "Experience":
        """What was known before that year. The planned loss ratios were not."""
        known = {"years": self.years[:row], "ratios": self.ratios[:row], "premiums": self.premiums[:row]}
        return replace(self, planned=np.full(len(self.lines), np.nan), **known)  # type: ignore[arg-type]

    def only(self, chosen: Mask) -> "Experience":
        """The same years of some of the lines."""
        lines, ratios, premiums = self.lines.only(chosen), self.ratios[:, chosen], self.premiums[:, chosen]
        return replace(
            self,
            lines=lines,
            ratios=ratios,
            premiums=premiums,
            volume=self.volume[chosen],
            planned=self.planned[chosen],
        )

    @property
    def order_doubt(self) -> list[str]:
        """For work that depends on which years are the latest."""
        if calendar_years(self.years) is not None or all(re.fullmatch(r"-?\d+", year) for year in self.years):
            return []
        return [
            f"The years are not labelled by calendar year, and were taken to run from '{self.years[0]}', the oldest, "
            f"to '{self.years[-1]}', the latest. If that is wrong, so are the figures: label them as 2024 and so on."
        ]

    def doubts(self, *, equal_years: bool) -> Iterator[str]:
        names = self.lines.names
        for line in np.flatnonzero(self.lines.underwriting).tolist():
            rows = np.flatnonzero(~np.isnan(self.ratios[:, line]))
            years, written, ratio = (
                [self.years[row] for row in rows],
                self.premiums[rows, line],
                self.ratios[rows, line],
            )
            if odd := [f"{years[at]} ({money(written[at])})" for at in _odd_premiums(written)]:
                counted = "Every year counts equally" if equal_years else "A year counts by its premium"
                yield (
                    f"The premium of {names[line]} is far out of line in {listing(odd)}; its median is "
                    f"{money(float(np.median(written)))}. {counted}, so check it or take the row out."
                )
            if odd := [f"{years[at]} ({percent(ratio[at])})" for at in _odd_ratios(ratio)]:
                yield (
                    f"The loss ratio of {names[line]} is far out of line in {listing(odd)}; its median is "
                    f"{percent(float(np.median(ratio)))}. It is kept, and weighs heavily on the line's risk: check it."
                )
        if short := [name for name, count in zip(names, self.counts, strict=True) if count < _FEW_YEARS]:
            yield f"There are under {_FEW_YEARS} years of history for {listing(short)}: too few to measure risk well."


@dataclass(frozen=True, eq=False, kw_only=True)
class FromHistory(LossSource):
    """Losses estimated from past years. ``shrinkage`` is as the user gave it."""

    experience: Experience
    shrinkage: float | None

    @property
    def past_ratios(self) -> Floats:
        return self.experience.ratios

    @property
    def data(self) -> Sample:
        return Sample(
            name="history",
            count=len(self.experience.years),
            unit="years of history",
            fewest=4,
            caveat="They take the years as independent and alike, so they leave out cycles and trends.",
            remedy="Tighten the limits on change, or weigh the advice against what else you know of the lines.",
        )


def read_experience(table: pd.DataFrame, loss_ratio: Any, terms: LineTerms) -> tuple[Experience, list[str]]:
    years, names, premium, loss = _by_year(table, labels_of(terms.get("premium")))
    lines = Lines.build(names, terms)
    # Reserves and assets may come with no volume. Their movements then stand as they are, over any constant.
    in_money = ~lines.underwriting & ~(premium > 0).any(axis=0)
    premium = np.where(in_money & ~np.isnan(loss), np.nanmax(np.abs([premium, loss])) or 1, premium)
    usable = premium > 0
    _require_years(years, names, premium, loss)
    ratios = np.where(usable, loss, np.nan) / np.where(usable, premium, 1)
    latest = pd.DataFrame(np.where(usable, premium, np.nan)).ffill().to_numpy()[-1]
    warnings = list(_left_out(years, names, premium))
    if terms.get("premium") is None:
        lines = Lines.build(names, {**terms, "premium": np.where(lines.underwriting, latest, 0)})
        if lapsed := [name for name, gone in zip(names, lines.underwriting & ~usable[-1], strict=True) if gone]:
            warnings.append(
                f"There is no premium in {years[-1]} for {listing(lapsed)}, so the plan takes the last that there was. "
                "Give the planned premium if that is not what you mean to write."
            )
    volume = np.where(
        lines.underwriting, lines.premium, np.where(in_money | (lines.reserves == 0), latest, lines.reserves)
    )
    kept = np.flatnonzero(usable.any(axis=1)).tolist()
    labels = tuple(years[row] for row in kept)
    premiums, planned = np.where(usable, premium, np.nan)[kept], _planned(loss_ratio, lines)
    past = Experience(lines=lines, years=labels, ratios=ratios[kept], premiums=premiums, volume=volume, planned=planned)
    return past, warnings


def _by_year(table: pd.DataFrame, named: list[str] | None) -> tuple[list[str], list[str], Floats, Floats]:
    """The years, the lines, and premium and loss with a row for each year and a column for each line."""
    require_columns(table, "history", ("year", "line", "premium", "loss"))
    if table.empty:
        raise InputError("The history has no rows. Give a row for each line in each year.")
    rows, years = label_column(table, "history", "year", naturally)
    if (calendar := calendar_years([str(year) for year in years])) is not None:
        rows, years = np.argsort(np.argsort(calendar))[rows], years[np.argsort(calendar)]
    codes, found = label_column(table, "history", "line")
    names = named or [str(name) for name in found]
    columns = line_places([str(name) for name in found], names, "history")[codes]
    if (repeated := pd.Index(rows * len(names) + columns).duplicated()).any():
        row = int(repeated.argmax())
        raise InputError(
            f"The history has {names[columns[row]]} in {years[rows[row]]} more than once (again in row {row + 1}). "
            "Give one row for each line and year, with the loss developed to ultimate.",
            line=names[columns[row]],
        )
    premium, loss = np.full((2, len(years), len(names)), np.nan)
    premium[rows, columns] = number_column(table, "history", "premium", blanks=True)
    loss[rows, columns] = number_column(table, "history", "loss", blanks=True)
    return [str(year) for year in years], names, premium, loss


def _require_years(years: Sequence[str], names: Sequence[str], premium: Floats, loss: Floats) -> None:
    blanks = {"loss": (premium > 0) & np.isnan(loss), "premium": np.isnan(premium) & ~np.isnan(loss)}
    for column, blank in blanks.items():
        if blank.any():
            row, line = np.argwhere(blank)[0]
            raise InputError(
                f"The {column} of {names[line]} in {years[row]} is blank. Fill it in, or take the row out.",
                line=names[line],
                column=column,
            )
    if (dwarfed := (premium > 0) & (np.abs(loss) > LARGEST * premium)).any():
        row, line = np.argwhere(dwarfed)[0]
        raise InputError(
            f"The premium of {names[line]} in {years[row]} is {figure(premium[row, line])}, which is next to nothing "
            "beside its loss. Check it, or take the row out.",
            line=names[line],
            column="premium",
        )
    for name, count in zip(names, (premium > 0).sum(axis=0), strict=True):
        if count < 2:
            raise InputError(
                f"The history has {'only one year' if count else 'no year'} in which {name} has a positive premium. "
                "It takes at least two to measure a line's risk: add years, or leave the line out.",
                line=name,
            )


def _planned(loss_ratio: Any, lines: Lines) -> Floats:
    planned = numbers_by_line("loss_ratio", loss_ratio, lines.names)
    if np.isscalar(loss_ratio):
        planned[~lines.underwriting] = np.nan
    for name, ratio, underwriting in zip(lines.names, planned, lines.underwriting, strict=True):
        if not underwriting and not np.isnan(ratio):
            raise InputError(f"{name} has no premium, so leave its loss_ratio blank.", line=name, column="loss_ratio")
        if ratio < 0 or ratio > 10:
            message = f"The loss_ratio of {name} is {figure(ratio)}. It must be from 0 to 10: write 65% as 0.65."
            raise InputError(message, line=name, column="loss_ratio")
    return planned


def _left_out(years: Sequence[str], names: Sequence[str], premium: Floats) -> Iterator[str]:
    for name, column in zip(names, premium.T, strict=True):
        if dropped := [years[row] for row in np.flatnonzero(column <= 0).tolist()]:
            yield f"{name} has zero or negative premium in {listing(dropped)}. With no loss ratio, that is left out."


def _odd_premiums(premium: Floats) -> list[int]:
    """Years three times above or below both of their neighbours, or ten times from the median. Growth is neither."""
    size = np.log(premium)
    padded = np.pad(size, 1, mode="reflect")
    before, after = size - padded[:-2], size - padded[2:]
    spike = (before * after > 0) & (np.minimum(np.abs(before), np.abs(after)) > np.log(3))
    # An end year has one neighbour, which may itself be the odd one.
    spike[[0, -1]] &= np.abs(size[[0, -1]] - np.median(size)) > np.log(3)
    return [int(at) for at in np.flatnonzero(spike | (np.abs(size - np.median(size)) > np.log(10)))]


def _odd_ratios(ratios: Floats) -> list[int]:
    """Years that are negative, over 1,000%, or both 50 points and five robust standard deviations from the median."""
    distance = np.abs(ratios - np.median(ratios))
    far = distance > max(0.5, 5 * 1.4826 * float(np.median(distance)))
    return [int(at) for at in np.flatnonzero(far | (ratios < 0) | (ratios > 10))]
