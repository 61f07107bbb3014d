"""A book in the few figures by which its owner would know it, or see that it was misread."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pandas as pd

from allocation.core.arrays import Floats, Indices, Mask
from allocation.core.records import plain
from allocation.core.wording import listing
from allocation.lines import Lines
from allocation.scenarios.losses import Losses
from allocation.scenarios.matrices.dense import DenseMatrix
from allocation.scenarios.scanning import sd_and_quantile, stored_cells
from allocation.sources.base import LossSource


class Described(Protocol):
    """What an overview reads of a book."""

    @property
    def terms(self) -> Lines: ...
    @property
    def losses(self) -> Losses: ...
    @property
    def source(self) -> LossSource: ...


_PERIOD = 200
_LEVEL = 1 - 1 / _PERIOD
#: With fewer years than this, under ten lie beyond the 1-in-200 loss.
_STEADY_YEARS = 10 * _PERIOD
#: Scaling the weights to add up to 1 may leave a probability out by this part of itself.
_WEIGHT_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False, repr=False)
class Overview:
    """Today's plan, gross of reinsurance and undiscounted. A figure that cannot be had is NaN, and ``notes`` say why.

    Attributes
    ----------
    lines : pandas.DataFrame
        One row for each line. One that is ``new`` is shown at its modelled size, and is in neither total.

        - ``premium``, ``expected_loss`` and ``sd``, the loss's standard deviation, are money.
        - ``loss_ratio`` is the expected loss divided by the premium, and ``combined_ratio`` adds all expenses.
        - ``spread`` is the standard deviation of the loss ratio.
        - ``loss_1_in_200`` is the VaR of the year's loss at 99.5%, before premium.
    underwriting : pandas.Series
        The same figures for the underwriting lines together.
    total : pandas.Series
        The same for the whole book, with no ratios if that has reserves or assets.
    years, history_years : int or None
        The counts of simulated years and of past ones. Each is None where there are none.
    notes : tuple of str
        Where the figures come from, and why any is missing.
    """

    lines: pd.DataFrame
    underwriting: pd.Series[float]
    total: pd.Series[float]
    years: int | None
    history_years: int | None
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return dict(plain(vars(self)))

    def _table(self) -> pd.DataFrame:
        sums = {"Total": self.total}
        if (self.lines["kind"] != "underwriting").any():
            sums = {"Underwriting": self.underwriting, **sums}
        return pd.concat([self.lines[self.total.index], pd.DataFrame(sums).T])

    def __repr__(self) -> str:
        return "\n".join([self._table().to_string(na_rep="", max_rows=60), *self.notes])

    def _repr_html_(self) -> str:
        # The notes hold none of the user's text.
        return self._table().to_html(na_rep="", max_rows=60) + f"<p>{' '.join(self.notes)}</p>"


def overview(book: Described, *, most_cells: float = np.inf) -> Overview:
    """Premium, loss and combined ratios, spread and 1-in-200 loss, by line and for the whole book.

    It reads the scenarios a block at a time. If they store more than ``most_cells``, only the totals get the figures
    that need such a pass.
    """
    terms, losses = book.terms, book.losses
    too_big = losses.matrix is not None and stored_cells(losses) > most_cells
    expenses = terms.economics.expenses(terms.premium)
    lines = _figures(terms.premium, expenses, losses.mean, *_sd_and_tail(losses, scan=not too_big), terms.underwriting)
    lines.index = terms.index
    lines.insert(0, "kind", terms.kind)
    lines.insert(1, "group", pd.Series(terms.group, lines.index, dtype=object))
    past = book.source.past_ratios
    lines["history_years"] = None if past is None else _years_by_line(past)
    lines["new"] = terms.new

    # One column picks out underwriting, and the other takes every line that is written.
    members = np.column_stack([terms.underwriting * terms.today, terms.today])
    has_ratios = np.array([True, terms.underwriting.all()])
    summed = _summed(losses, members)
    sums = _figures(terms.premium @ members, expenses @ members, summed.mean, *_sd_and_tail(summed), has_ratios)
    return Overview(
        lines,
        sums.iloc[0].rename("underwriting"),
        sums.iloc[1].rename("total"),
        None if losses.matrix is None else losses.count,
        None if past is None else len(past),
        tuple(_notes(book, too_big)),
    )


def _years_by_line(ratios: Floats) -> Indices:
    return np.asarray(np.count_nonzero(~np.isnan(ratios), axis=0))


def _summed(losses: Losses, members: Floats) -> Losses:
    """The losses of sets of lines, a column a set."""
    matrix = None if losses.matrix is None else DenseMatrix(losses.totals(members))
    stated = None if losses.stated_covariance is None else members.T @ losses.covariance @ members
    width = members.shape[1]
    return Losses(losses.mean @ members, np.ones(width), np.zeros(width), matrix, losses.probability, stated)


def _sd_and_tail(losses: Losses, *, scan: bool = True) -> tuple[Floats, Floats]:
    sd = tail = unknown = np.full(len(losses.mean), np.nan)
    if scan and losses.matrix is not None:
        sd, tail = sd_and_quantile(losses, _LEVEL)
    if losses.stated_covariance is not None:
        # As in the measure 'sd', what was stated is exact, and years simulated from it only come near.
        sd = np.sqrt(np.maximum(np.diag(losses.stated_covariance), 0)) * np.abs(losses.factor)
    return sd, tail if _reaches_the_period(losses) else unknown


def _reaches_the_period(losses: Losses) -> bool:
    """Whether any year is as rare as 1 in 200. If none is, the quantile is merely the worst of them."""
    if losses.matrix is None:
        return False
    if losses.probability is None:
        return losses.count >= _PERIOD
    return bool(losses.probability[losses.probability > 0].min() * _PERIOD <= 1 + _WEIGHT_ROUNDING)


def _figures(
    premium: Floats, expenses: Floats, mean: Floats, sd: Floats, tail: Floats, has_ratios: Mask
) -> pd.DataFrame:
    base = np.where(has_ratios & (premium > 0), premium, np.nan)
    return pd.DataFrame(
        {
            "premium": premium,
            "expected_loss": mean,
            "loss_ratio": mean / base,
            "combined_ratio": (mean + expenses) / base,
            "spread": sd / base,
            "sd": sd,
            "loss_1_in_200": tail,
        }
    )


def _notes(book: Described, too_big: bool) -> list[str]:
    terms, losses, past = book.terms, book.losses, book.source.past_ratios
    notes = [f"The figures come from {book.source.origin}."]
    if book.source.data is not None and book.source.data.allows_for_luck:
        notes.append("A forecast's spread is wider than the history's own: it allows for drift and for so few years.")
    if losses.matrix is None:
        notes.append("A 1-in-200 loss needs simulated years.")
    elif not _reaches_the_period(losses):
        notes.append("That is too few to show a 1-in-200 loss.")
    elif losses.probability is None and losses.count < _STEADY_YEARS:
        notes.append("With so few, the 1-in-200 loss is rough.")
    if past is not None and (fewest := _years_by_line(past).min()) < len(past):
        notes.append(f"The shortest line has {fewest:,} years of history.")
    if too_big:
        notes.append("The book is so large that the figures which need a pass over each line's years are left out.")
    if not terms.underwriting.all():
        notes.append("Reserves and assets have no premium, and so no ratios. Their loss is the adverse movement.")
    if terms.new.any():
        names = listing(np.array(terms.names)[terms.new])
        notes.append(f"What is new is shown at its modelled size, and is left out of the totals: {names}.")
    if terms.premium.any() and not terms.economics.expenses(terms.premium).any():
        notes.append("No expenses are given, so the combined ratio is the loss ratio.")
    return notes
