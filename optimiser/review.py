"""The covers of a study reviewed: each one's value, any sweeps, and gross losses against net."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from html import escape
from typing import Any, Self

import numpy as np
import pandas as pd

from allocation.core.cautions import Remark
from allocation.core.records import plain
from allocation.core.wording import listing, quoted
from allocation.reinsurance.appraisal import CostOfRisk
from allocation.reinsurance.exceedance import Exceedance, catastrophe_perils
from allocation.reinsurance.placement import Placement
from allocation.reinsurance.slip import in_words
from allocation.reinsurance.sweep import Sweep
from allocation.reinsurance.sweeping import SweepResult, check_sweeps, run_sweep
from allocation.reinsurance.towers import Tower, towers
from allocation.reinsurance.valuation import CoverValue, value_covers
from optimiser.problem.fixed_prices import doubtful_covers
from optimiser.problem.mix import Mix

#: A scale this close to today's leaves a line's gross losses as they are today, to the figures that are shown.
SAME_SCALE = 1e-7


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
            One row for each cover: its ``current_share`` and ``optimum_share``, from 0 to 1, and then the figures of
            its ``CoverValue``, at 100%.
        """
        return pd.DataFrame(list(self._rows().values()), index=pd.Index(self.covers, name="cover"))

    def _rows(self) -> dict[str, dict[str, Any]]:
        today, best = self.current.covers, self.optimum.covers
        return {
            name: {"current_share": today[name], "optimum_share": best[name], **asdict(value)}
            for name, value in self.covers.items()
        }

    @property
    def cover_terms(self) -> dict[str, str]:
        """Each cover's terms, in words."""
        return {cover.name: in_words(cover) for cover in self.optimum.study.programme.covers}

    @cached_property
    def towers(self) -> dict[str, Tower]:
        """The covers, sorted by the loss to which they respond."""
        return towers(self.optimum.study.programme)

    @cached_property
    def programmes(self) -> dict[str, Placement]:
        """The ``current`` programme and the ``optimum``, each on its own mix. Empty if there are no covers."""
        mixes = {"current": self.current, "optimum": self.optimum} if self.covers else {}
        programme = self.optimum.study.programme
        return {name: Placement.of(programme, mix.scales, mix.shares, self.towers) for name, mix in mixes.items()}

    @cached_property
    def exceedance(self) -> dict[str, Exceedance]:
        """The curves ``gross`` and ``current`` on today's mix, and ``optimum``. A book of moments has none.

        If the optimum is on another mix, ``gross_at_optimum`` is the gross curve to set against it.
        """
        today, best, programme = self.current, self.optimum, self.optimum.study.programme
        if programme.book.losses.matrix is None:
            return {}
        points = {
            "gross": (today.scales, np.zeros(len(today.shares))),
            "current": (today.scales, today.shares),
            "gross_at_optimum": (best.scales, np.zeros(len(best.shares))),
            "optimum": (best.scales, best.shares),
        }
        if np.abs(best.scales - today.scales).max() <= SAME_SCALE:
            del points["gross_at_optimum"]
        return {name: Exceedance.of(programme, *point) for name, point in points.items()}

    def return_periods(self) -> pd.DataFrame:
        """Gross losses against net: undiscounted, after recoveries and before premiums.

        Returns
        -------
        pandas.DataFrame
            One row for each return period, from 2 to 1,000 years as far as the scenarios reach. Under each of
            ``gross``, ``current`` and ``optimum`` are the year's total loss (``aep``), with events its largest
            (``oep``), and their TVaRs (``aep_tvar``, ``oep_tvar``), in money. It is empty for a book of moments.
        """
        return _side_by_side(self.exceedance)

    @property
    def _catastrophes(self) -> dict[str, Exceedance]:
        return {name: curve.catastrophes for name, curve in self.exceedance.items() if curve.catastrophes}

    @property
    def catastrophe_perils(self) -> tuple[str, ...]:
        """The perils that occurrence layers and catastrophe aggregates cover, or all if there is no such cover."""
        programme = self.optimum.study.programme
        if (events := programme.book.events) is None:
            return ()
        return tuple(peril for peril, on in zip(events.perils, catastrophe_perils(programme), strict=True) if on)

    def catastrophe_periods(self) -> pd.DataFrame:
        """Gross losses against net, for the events of the ``catastrophe_perils`` alone.

        Returns
        -------
        pandas.DataFrame
            The rows and columns of ``return_periods``. It is empty for a book with no events.
        """
        return _side_by_side(self._catastrophes)

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._warnings

    @cached_property
    def _warnings(self) -> tuple[str, ...]:
        return tuple(self._notes())

    def _notes(self) -> Iterator[str]:
        study = self.optimum.study
        for name, value in (self.covers | self.sweeps).items():
            if value.in_place_of:
                placed = quoted(value.in_place_of)
                yield Remark(f"'{name}' would pay for the same losses as {placed}, and is valued instead, not on top.")
        for sweep in self.sweeps.values():
            yield from sweep.warnings
        yield from doubtful_covers(study, self.covers)
        proportional = all(cover.treaty.cedes_premium for cover in study.programme.covers)
        if study.measure.on_volumes and (self.sweeps or not proportional):
            yield (
                f"{study.measure} works on premiums and reserves, so a layer's price comes off the volume (Article "
                "116(5)) and what it pays counts for nothing. Judge layers by a TVaR."
            )
        if (idle := study.programme.on_new_lines).any():
            names = quoted(name for name, on_new in zip(study.programme.names, idle, strict=True) if on_new)
            yield (
                f"Covers are valued on today's plan, in which there is nothing under {names}: only new lines are. "
                "To judge such a cover, optimise the mix, or compare options that enter those lines."
            )
        if any(value.verdict is None for value in self.covers.values()):
            yield "The covers have no verdicts or break-even terms, since risk has no rate. Give a cost_of_capital."

    def to_dict(self) -> dict[str, Any]:
        sweeps = {
            name: {
                "rule": sweep.rule,
                "in_place_of": sweep.in_place_of,
                "warnings": sweep.warnings,
                "best": None if sweep.best is None else sweep.best.to_dict(),
                "layers": sweep.layers.to_dict("records"),
            }
            for name, sweep in self.sweeps.items()
        }
        parts = {
            "covers": self._rows(),
            "sweeps": sweeps,
            "return_periods": _listed(self.exceedance),
            "catastrophe_periods": _listed(self._catastrophes),
            "catastrophe_perils": self.catastrophe_perils,
            "cover_terms": self.cover_terms,
            "towers": {name: asdict(tower) for name, tower in self.towers.items()},
            "programmes": {name: placement.to_dict() for name, placement in self.programmes.items()},
            "warnings": self.warnings,
        }
        return dict(plain(parts))

    def __repr__(self) -> str:
        bought = [f"{share:.0%} of {name}" for name, share in self.optimum.covers.items() if share > 0]
        return f"<{type(self).__name__}: {listing(bought) or 'no cover'}>"

    def _repr_html_(self) -> str:
        notes = [*(sweep.advice for sweep in self.sweeps.values()), *self.warnings]
        paragraphs = "".join(f"<p>{escape(note)}</p>" for note in notes)
        return f"<p><b>{escape(repr(self)[1:-1])}</b></p>{self.table().T.to_html(na_rep='')}{paragraphs}"


def _side_by_side(curves: Mapping[str, Exceedance]) -> pd.DataFrame:
    tables = {name: curve.table() for name, curve in curves.items()}
    return pd.concat(tables, axis=1) if tables else pd.DataFrame()


def _listed(curves: Mapping[str, Exceedance]) -> dict[str, Any]:
    return {name: curve.table().reset_index().to_dict("records") for name, curve in curves.items()}
