"""One mix of lines and covers, as a user sees it: by line, with its verdicts, targets and warnings."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from allocation.core.arrays import Floats
from allocation.core.records import plain
from allocation.core.wording import figure
from optimiser.problem import cautions, fixed_prices, marginal, targets
from optimiser.problem.gains import gains
from optimiser.problem.kinks import settled_margins
from optimiser.problem.repricing import Repricing, TargetPremiums
from optimiser.problem.tails import tails


class Mix(marginal.MarginalPosition):
    """A scale for each line and a share of each cover, with what they earn and risk in a year.

    Amounts are in the book's money, and rates are fractions. ``study``, ``scales`` and ``shares`` are internal.

    Attributes
    ----------
    premium : float
        The premium earned, before reinsurance.
    profit : float
        The expected profit: premium less expenses and discounted losses, net of reinsurance.
    risk : float
        The measure of total net loss, net of reinsurance. Higher is worse. A TVaR is what is needed on top of the
        premium, so it can be negative. A variance is in money squared.
    hurdle : float or None
        The book's own return on risk: underwriting's profit divided by its risk contribution. It is None unless both
        are positive. The return that you require is the ``cost_of_capital``.
    marginal_hurdle : float or None
        The same for a very small change: underwriting's marginal profit divided by its marginal risk.
    rate : float or None
        The yearly charge on each unit of risk. It comes from the cost of capital, or is the hurdle if you state none. A
        distortion has none, since it is already a price.
    scale : pandas.Series
        Each line's volume: 1 is today's plan and 0 is exit. A new line is at 0 today, and 1 is its modelled size.
    covers : dict of str to float
        The share taken of each cover, from 0 to 1.
    lines : pandas.DataFrame
        One row for each line.

        - ``scale``, and its parts of the total ``premium``, ``profit`` and ``risk``.
        - ``required_profit`` is its risk contribution times the hurdle or, if there is none, times ``rate``.
        - ``marginal_profit`` and ``marginal_risk`` are its scale times the slopes of the book's profit and risk.
        - ``verdict`` is ``grow``, ``shrink`` or ``hold``, at the margin and whatever the limits. A line that
          is not written has none.
        - ``gain`` is the change in profit from growing it by 1%, and rescaling the others to keep the risk.
        - ``target_premium`` is the premium at which it earns the cost of capital, and ``target_combined_ratio`` the
          combined ratio at which it does so on the premium as it stands.
    groups : pandas.DataFrame
        One row for each group, at every depth: the lines' subtotals, without ``verdict``, ``gain`` and the marginal
        figures. Its ``scale`` is its volume over today's, and its ``target_combined_ratio`` an average weighted by
        premium.
    solvency_ratio : float or None
        The ``capital`` divided by the risk, in the measure of a limit on that ratio, or else the plan's if that is an
        amount of capital. None without capital, and where the risk is 0 or less.
    tails : pandas.DataFrame
        A row for each VaR and OEP that the plan or a limit measures: its value, ``var``, and the mean beyond, ``tvar``.
    warnings : tuple of str
        What a reader of the figures should know, as sentences.
    """

    @property
    def scale(self) -> pd.Series[float]:
        """Each line's volume: 1 is today's plan, or a new line's modelled size, and 0 is exit."""
        return pd.Series(self.scales, index=self.study.book.terms.index, name="scale", copy=True)

    @property
    def covers(self) -> Mapping[str, float]:
        """The share taken of each cover."""
        return dict(zip(self.study.programme.names, self.shares.tolist(), strict=True))

    @cached_property
    def margins(self) -> Floats:
        """What each line earns at the margin beyond what its risk requires. Its sign is the verdict."""
        return settled_margins(self)

    @property
    def verdicts(self) -> list[str | None]:
        return marginal.verdicts(self.margins, self.margin.tolerance)

    @cached_property
    def target_premiums(self) -> TargetPremiums:
        return Repricing(self).targets()

    @cached_property
    def amounts(self) -> dict[str, Floats]:
        """The columns that add up."""
        return {
            "premium": self.net_book.terms.premium,
            "profit": self.profits,
            "risk": self.in_risk_units(self.contributions),
            "required_profit": marginal.required_profits(self),
            "target_premium": self.target_premiums.amounts,
        }

    @cached_property
    def _lines(self) -> pd.DataFrame:
        amounts = dict(self.amounts)
        target_premium, underwriting = amounts.pop("target_premium"), self.study.book.terms.underwriting
        columns = {
            "scale": self.scales,
            **amounts,
            "verdict": pd.Series(self.verdicts, index=self.study.book.terms.index, dtype=object),
            "gain": gains(self, self.margins),
            "target_premium": target_premium,
            "target_combined_ratio": targets.target_combined_ratios(self),
            "marginal_profit": np.where(underwriting, self.margin.profits, np.nan),
            "marginal_risk": np.where(underwriting, self.in_risk_units(self.margin.risks), np.nan),
        }
        return pd.DataFrame(columns, index=self.study.book.terms.index)

    @property
    def lines(self) -> pd.DataFrame:
        """A row a line: its scale, premium, profit and risk contribution, the marginal check, and its targets."""
        return self._lines.copy()

    @property
    def groups(self) -> pd.DataFrame:
        """Subtotals for each group, at every depth."""
        return targets.subtotals(self, self.amounts)

    @property
    def tails(self) -> pd.DataFrame:
        """Each VaR and OEP that the plan names, with the mean of the losses beyond it."""
        return tails(self)

    @property
    def warnings(self) -> tuple[str, ...]:
        measure = self.study.measure
        own = measure.warnings(self.net, np.ones(len(self.scales)))
        return (
            *dict.fromkeys([*self.study.implausible, *self.study.book.warnings]),
            *(self.study.doubts if self.is_today else ()),
            *own,
            *measure.split_warnings(self.net),
            *(fixed_prices.doubtful_lines(self, self.verdicts) if self.is_today and self.covers else ()),
            *cautions.warnings(self, self.target_premiums),
        )

    def to_dict(self) -> dict[str, Any]:
        """The mix as plain data, for JSON.

        Returns
        -------
        dict
            The totals, the rates, ``solvency_ratio``, ``tails``, ``covers``, ``lines`` and ``groups``, as under
            ``current`` in ``linemix check --json``. A figure that does not apply is None.
        """
        return dict(plain(self._parts()))

    def _parts(self) -> dict[str, Any]:
        """What ``to_dict`` gives, with its tables still whole. Those are far quicker to send between processes."""
        totals = {"premium": self.premium, "profit": self.profit, "risk": self.risk}
        rates = {"hurdle": self.hurdle, "rate": self.rate, "marginal_hurdle": self.marginal_hurdle}
        tables = {"lines": self.lines, "groups": self.groups}
        appetite = {"solvency_ratio": self.solvency_ratio, "tails": self.tails}
        return {**totals, **rates, **appetite, "covers": self.covers, **tables}

    def __repr__(self) -> str:
        totals = {"premium": self.premium, "profit": self.profit, str(self.study.measure): self.risk}
        return f"<{type(self).__name__}: {', '.join(f'{name} {figure(value, 6)}' for name, value in totals.items())}>"

    def _repr_html_(self) -> str:
        covers = [f"{name}: {share:.1%} share." for name, share in self.covers.items()]
        notes = "".join(f"<p>{escape(note)}</p>" for note in [*covers, *self.warnings])
        return f"<p><b>{escape(repr(self)[1:-1])}</b></p>{self.lines.to_html(na_rep='')}{notes}"
