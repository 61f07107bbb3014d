"""One mix of lines and covers, with every figure worked out from it on all the scenarios when first asked for."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from allocation.book import Book
from allocation.core.arrays import Floats, Mask
from allocation.core.records import plain, records
from allocation.core.wording import figure
from allocation.measures.base import Measure
from allocation.scenarios.losses import Losses, Weights
from optimiser.problem import cautions, marginal, targets
from optimiser.problem.gains import gains
from optimiser.problem.kinks import settled_margins
from optimiser.problem.pickling import settled
from optimiser.problem.repricing import Repricing, TargetPremiums

if TYPE_CHECKING:
    from optimiser.problem.study import Study


@dataclass
class _Known:
    book: Book | None = None
    risks: dict[tuple[Measure, bytes], float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, repr=False)
class Mix:
    """A scale for each line and a share of each cover. ``study``, ``scales`` and ``shares`` are working parts."""

    study: Study
    scales: Floats
    shares: Floats
    #: The solver's scenario weights, which settle the ties that an optimum sits on.
    dual_weights: Callable[[], Weights | None] | None = None
    #: What has been worked out and does not depend on those weights, shared with copies of the mix.
    known: _Known = field(default_factory=_Known)

    def with_weights(self, weights: Callable[[], Weights | None] | None) -> Mix:
        return replace(self, dual_weights=weights)

    @property
    def net_book(self) -> Book:
        if self.known.book is None:
            self.known.book = self.study.programme.net_book(self.scales, self.shares)
        return self.known.book

    @property
    def net(self) -> Losses:
        """Each line's net loss at this mix, after covers."""
        return self.net_book.net

    @property
    def scale(self) -> pd.Series[float]:
        """Each line's volume: 1 is today's plan and 0 is exit."""
        return pd.Series(self.scales, index=self._index, name="scale", copy=True)

    @property
    def covers(self) -> Mapping[str, float]:
        """The share taken of each cover."""
        return dict(zip(self.study.programme.names, self.shares.tolist(), strict=True))

    @property
    def premium(self) -> float:
        """The premium earned, before reinsurance."""
        return float(self.net_book.terms.premium.sum())

    @property
    def profit(self) -> float:
        return float(self.profits.sum())

    @property
    def risk(self) -> float:
        return self.study.measure.from_basis(self.basis_risk)

    @property
    def basis_risk(self) -> float:
        """The risk in money: the standard deviation where the measure is the variance."""
        return self.risk_of(self.study.measure.basis)

    def risk_of(self, measure: Measure, chosen: Mask | None = None) -> float:
        """The risk by any measure, of the whole book or of some lines standing alone."""
        key = measure.basis, b"" if chosen is None else chosen.tobytes()
        if key not in self.known.risks:
            net = self.net if chosen is None else self.net.only(chosen)
            self.known.risks[key] = measure.basis.value(net, np.ones(len(self.scales)))
        return measure.from_basis(self.known.risks[key])

    @property
    def profits(self) -> Floats:
        return 0.0 - self.net.mean

    @cached_property
    def contributions(self) -> Floats:
        """Each line's part of ``basis_risk``."""
        if self._solver_split is not None:
            return self._solver_split[1]
        return self.study.measure.basis.contributions(self.net, np.ones(len(self.scales)))

    @property
    def solver_weights(self) -> Weights | None:
        """The dual weights, if there are any and they give this mix's risk."""
        return None if self._solver_split is None else self._solver_split[0]

    @cached_property
    def _solver_split(self) -> tuple[Weights, Floats] | None:
        weights = self.dual_weights() if self.dual_weights else None
        if weights is None:
            return None
        parts = self.net.under(weights)
        # The solver stops within its tolerance of the true risk, and the parts must add up to it exactly.
        missing, size = self.basis_risk - parts.sum(), np.abs(parts).sum()
        if size and abs(missing) <= 1e-6 * size:
            return weights, np.asarray(parts + missing * np.abs(parts) / size)
        return None

    @cached_property
    def margin(self) -> marginal.Margin:
        return marginal.Margin.of(self)

    @cached_property
    def margins(self) -> Floats:
        """What each line earns at the margin beyond what its risk requires. Its sign is the verdict."""
        return settled_margins(self)

    @property
    def verdicts(self) -> list[str | None]:
        return marginal.verdicts(self.margins, self.margin.tolerance)

    def moved(self, factors: Floats) -> Mix:
        """A mix a small step away, with each scale multiplied by a factor."""
        return self.nearby.mix(self.scales * factors, self.shares)

    @cached_property
    def nearby(self) -> Study:
        """The study by which small steps from here are judged."""
        measure = self.study.measure.near(self.net)
        return self.study if measure is self.study.measure else replace(self.study, measure=measure)

    @cached_property
    def target_premiums(self) -> TargetPremiums:
        return Repricing(self).targets()

    @property
    def hurdle(self) -> float | None:
        """Underwriting's profit over its risk contribution, where both are positive."""
        return marginal.hurdle(self, self.profits, self.contributions)

    @property
    def marginal_hurdle(self) -> float | None:
        """Underwriting's marginal profit over its marginal risk, where both are positive."""
        return self.margin.hurdle

    @property
    def rate(self) -> float | None:
        """What a unit of risk must earn: the cost of capital, or else the hurdle. A price measure has none."""
        if self.study.measure.sort == "price":
            return None
        return self.hurdle if self.study.stated_rate is None else self.study.stated_rate

    @property
    def _index(self) -> pd.Index[str]:
        return pd.Index(self.study.book.terms.names, name="line")

    def in_risk_units(self, parts: Floats) -> Floats:
        """Parts of ``basis_risk``, as parts of ``risk``."""
        return parts * (self.risk / self.basis_risk if self.basis_risk else 1.0) + 0.0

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
            "verdict": pd.Series(self.verdicts, index=self._index, dtype=object),
            "gain": gains(self),
            "target_premium": target_premium,
            "target_combined_ratio": targets.target_combined_ratios(self),
            "marginal_profit": np.where(underwriting, self.margin.profits, np.nan),
            "marginal_risk": np.where(underwriting, self.in_risk_units(self.margin.risks), np.nan),
        }
        return pd.DataFrame(columns, index=self._index)

    @property
    def lines(self) -> pd.DataFrame:
        """A row a line: its scale, premium, profit and risk contribution, the marginal check, and its targets."""
        return self._lines.copy()

    @property
    def groups(self) -> pd.DataFrame:
        """Subtotals for each group, at every depth."""
        return targets.subtotals(self, self.amounts)

    @property
    def warnings(self) -> tuple[str, ...]:
        measure = self.study.measure
        own = measure.warnings(self.net, np.ones(len(self.scales)))
        return (*self.study.book.warnings, *own, *measure.split_warnings(self.net), *cautions.warnings(self))

    def to_dict(self) -> dict[str, Any]:
        """The mix as ``--json`` gives it."""
        totals = {"premium": self.premium, "profit": self.profit, "risk": self.risk}
        rates = {"hurdle": self.hurdle, "rate": self.rate, "marginal_hurdle": self.marginal_hurdle}
        tables = {"lines": records(self.lines), "groups": records(self.groups)}
        return {**plain(totals | rates), "covers": self.covers, **tables}

    def __getstate__(self) -> dict[str, Any]:
        return settled(self, "dual_weights")

    def __repr__(self) -> str:
        totals = {"premium": self.premium, "profit": self.profit, str(self.study.measure): self.risk}
        return f"<{type(self).__name__}: {', '.join(f'{name} {figure(value, 6)}' for name, value in totals.items())}>"

    def _repr_html_(self) -> str:
        covers = [f"{name}: {share:.1%} share." for name, share in self.covers.items()]
        notes = "".join(f"<p>{escape(note)}</p>" for note in [*covers, *self.warnings])
        return f"<p><b>{escape(repr(self)[1:-1])}</b></p>{self.lines.to_html(na_rep='')}{notes}"
