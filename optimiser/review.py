"""The covers of a study reviewed: each one's value, any sweeps, and gross losses against net."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from html import escape
from typing import Any, Self

import numpy as np
import pandas as pd

from allocation.core.records import plain
from allocation.core.wording import listing
from allocation.reinsurance.appraisal import CostOfRisk
from allocation.reinsurance.exceedance import Exceedance
from allocation.reinsurance.sweep import Sweep
from allocation.reinsurance.sweeping import SweepResult, check_sweeps, run_sweep
from allocation.reinsurance.valuation import CoverValue, value_covers
from optimiser.problem.mix import Mix


@dataclass(frozen=True, eq=False, repr=False)
class Review:
    """``covers`` and ``sweeps`` are by name, and are valued on today's mix whatever the ``optimum`` is."""

    optimum: Mix
    covers: dict[str, CoverValue]
    sweeps: dict[str, SweepResult]

    @classmethod
    def of(cls, optimum: Mix, sweeps: Sequence[Sweep] = ()) -> Self:
        study = optimum.study
        check_sweeps(study.programme, sweeps)
        yardstick = CostOfRisk(study.measure.basis, study.today.rate)
        swept = {sweep.name: run_sweep(study.programme, sweep, yardstick) for sweep in sweeps}
        return cls(optimum, value_covers(study.programme, yardstick), swept)

    @property
    def current(self) -> Mix:
        """Today's plan, with the covers as placed."""
        return Mix.at(self.optimum.study.today)

    def table(self) -> pd.DataFrame:
        """The covers side by side.

        Returns
        -------
        pandas.DataFrame
            A row a cover: its ``current_share`` and ``optimum_share``, from 0 to 1, and then the figures of its
            ``CoverValue``, at 100%.
        """
        return pd.DataFrame(list(self._rows().values()), index=pd.Index(self.covers, name="cover"))

    def _rows(self) -> dict[str, dict[str, Any]]:
        today, best = self.current.covers, self.optimum.covers
        return {
            name: {"current_share": today[name], "optimum_share": best[name], **asdict(value)}
            for name, value in self.covers.items()
        }

    @cached_property
    def exceedance(self) -> dict[str, Exceedance]:
        """The curves ``gross`` and ``current`` on today's mix, and ``optimum``. A book of moments has none."""
        today, best, programme = self.current, self.optimum, self.optimum.study.programme
        if programme.book.losses.matrix is None:
            return {}
        points = {
            "gross": (today.scales, np.zeros(len(today.shares))),
            "current": (today.scales, today.shares),
            "optimum": (best.scales, best.shares),
        }
        return {name: Exceedance.of(programme, *point) for name, point in points.items()}

    def return_periods(self) -> pd.DataFrame:
        """Gross losses against net: undiscounted, after recoveries and before premiums.

        Returns
        -------
        pandas.DataFrame
            A row a return period, from 2 to 1,000 years as far as the scenarios reach. Under each of ``gross``,
            ``current`` and ``optimum`` are the year's total loss (``aep``), with events its largest (``oep``), and
            their TVaRs (``aep_tvar``, ``oep_tvar``), in money. It is empty for a book of moments.
        """
        tables = {name: curve.table() for name, curve in self.exceedance.items()}
        return pd.concat(tables, axis=1) if tables else pd.DataFrame()

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self._notes())

    def _notes(self) -> Iterator[str]:
        study = self.optimum.study
        for name, value in (self.covers | self.sweeps).items():
            if value.in_place_of:
                placed = listing(f"'{other}'" for other in value.in_place_of)
                yield f"'{name}' would pay for the same losses as {placed}, and is valued instead, not on top."
        for sweep in self.sweeps.values():
            yield from sweep.warnings
        for name in (name for name, value in self.covers.items() if value.chance_of_attaching == 0):
            yield f"'{name}' pays nothing in any scenario. Check that its terms are in the same unit as the losses."
        proportional = all(cover.treaty.cedes_premium for cover in study.programme.covers)
        if study.measure.on_volumes and (self.sweeps or not proportional):
            yield "solvency2 works on premiums and reserves, so layers relieve none of it. Judge them by a TVaR."
        if any(value.verdict is None for value in self.covers.values()):
            yield "The covers have no verdicts or break-even terms, since risk has no rate. Give a cost_of_capital."

    def to_dict(self) -> dict[str, Any]:
        sweeps = {
            name: {
                "rule": sweep.rule,
                "in_place_of": sweep.in_place_of,
                "best": None if sweep.best is None else sweep.best.to_dict(),
                "layers": sweep.layers.to_dict("records"),
            }
            for name, sweep in self.sweeps.items()
        }
        curves = {name: curve.table().reset_index().to_dict("records") for name, curve in self.exceedance.items()}
        parts = {"covers": self._rows(), "sweeps": sweeps, "return_periods": curves, "warnings": self.warnings}
        return dict(plain(parts))

    def __repr__(self) -> str:
        bought = [f"{share:.0%} of {name}" for name, share in self.optimum.covers.items() if share > 0]
        return f"<{type(self).__name__}: {listing(bought) or 'no cover'}>"

    def _repr_html_(self) -> str:
        notes = [*(sweep.advice for sweep in self.sweeps.values()), *self.warnings]
        paragraphs = "".join(f"<p>{escape(note)}</p>" for note in notes)
        return f"<p><b>{escape(repr(self)[1:-1])}</b></p>{self.table().T.to_html(na_rep='')}{paragraphs}"
