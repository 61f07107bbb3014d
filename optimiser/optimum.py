"""The best mix, with its certificate and its reasons."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from allocation.core.cautions import Decisive
from allocation.core.records import plain, records
from optimiser.entry import entries
from optimiser.exact.search import Found
from optimiser.problem.cautions import full_credit
from optimiser.problem.fixed_prices import Repriced, repriced, unpaid_growth
from optimiser.problem.mix import Mix
from optimiser.problem.problem import Problem
from optimiser.problem.study import Position
from optimiser.problem.tails import added_beyond, thin_events
from optimiser.sensitivity.shadow_prices import Sensitivity

_LIMIT_COLUMNS = ["name", "on", "line", "value", "min", "max", "binding", "shadow_price", "meaning"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Optimum(Mix):
    """The best mix, with how good it is and why. It has all that a ``Mix`` has.

    ``problem`` and ``found`` are internal.

    Attributes
    ----------
    status : {"optimal", "local", "time_limit"}
        Proven best; the best that a search found, where the problem is not convex; or the best when time ran out.
    gap : float or None
        The proven relative distance to the best possible value of the goal: at most 1e-6 if ``optimal``, and None where
        nothing is proven.
    goal : str
        The goal's name, such as ``"max_profit"``.
    current : Mix
        Today's plan.
    lines : pandas.DataFrame
        As for any mix, with ``held_by``, the binding limits that involve the line, and ``loss_ratio_move``, the change
        in its loss ratio at which it would leave its bound: 0.02 is a rise of two points. That is found by solving
        again, but is a first-order estimate for a ``local`` optimum or with over 60 binding limits.
    limits : pandas.DataFrame
        A row for each limit by name, and for each line if the limit applies line by line: ``on``, ``line``, its
        ``value`` here, ``min``, ``max`` and ``binding``. ``shadow_price`` is the goal's gain for each unit by which the
        bound is loosened (for a share, a change, turnover or a ratio, a unit is 100 points), and ``meaning`` says it in
        words.
    bridge : pandas.DataFrame
        One row for each line: the optimum's ``premium``, ``profit`` and ``risk`` less today's.
    entries : pandas.DataFrame
        A row for each new line: whether to ``enter``, at what ``scale`` and ``premium``, for what ``profit``, its
        planned ``loss_ratio``, and the ``break_even_loss_ratio`` below which it is entered, to a tenth of a point.
        Where there is none, ``note`` says why. Each line takes about ten more solves, when first asked for.
    stresses : pandas.DataFrame
        One row for each stress: ``current_profit``, ``current_risk``, ``optimum_profit`` and ``optimum_risk``.
    repriced : Repriced or None
        Its figures with the fixed-price layers at today's rates on subject premium. None if it changes nothing under
        such a layer.
    unpaid_growth : str or None
        A warning, if much of its gain is growth in layers' expected recoveries that no premium follows.
    """

    problem: Problem
    found: Found

    @classmethod
    def of(cls, problem: Problem, found: Found) -> "Optimum":
        mix = found.mix
        return cls(mix.study, mix.scales, mix.shares, mix.dual_weights, mix.known, problem=problem, found=found)

    @property
    def status(self) -> str:
        """``optimal``; ``local`` where the problem is not convex; ``time_limit`` where time ran out."""
        return self.found.status

    @property
    def gap(self) -> float | None:
        """The proven relative distance to the best possible value of the goal."""
        return self.found.gap

    @property
    def goal(self) -> str:
        return self.problem.criterion.name

    @cached_property
    def current(self) -> Mix:
        """Today's plan."""
        return Mix.at(self.study.today)

    @cached_property
    def _sensitivity(self) -> Sensitivity:
        return self.found.sensitivity()

    @property
    def limits(self) -> pd.DataFrame:
        """A row for each limit, and for each line of a limit on each, with its shadow price."""
        return pd.DataFrame(self._limit_rows(), columns=_LIMIT_COLUMNS).set_index("name")

    def _limit_rows(self) -> list[dict[str, Any]]:
        rows = []
        for each in self._sensitivity.statuses:
            bound = each.bound
            cells = [bound.name, bound.kind.on, bound.line, bound.kind.reported(each.value), *bound.reported]
            cells += [bool(each.side), each.reported_price, each.sentence(self.goal, self.study.measure)]
            rows.append(dict(zip(_LIMIT_COLUMNS, cells, strict=True)))
        return rows

    @property
    def lines(self) -> pd.DataFrame:
        """As for any mix, with the limits that hold each line, and the move in its loss ratio that would free it."""
        sensitivity = self._sensitivity
        held_by = pd.Series([sensitivity.held_by(line) for line in range(len(self.scales))], index=self.scale.index)
        return self._lines.assign(held_by=held_by, loss_ratio_move=sensitivity.loss_ratio_moves)

    @property
    def bridge(self) -> pd.DataFrame:
        """From today's plan to the optimum: each line's change in premium, profit and risk, net of covers."""
        columns = ("premium", "profit", "risk")
        changes = {column: self.amounts[column] - self.current.amounts[column] for column in columns}
        return pd.DataFrame(changes, index=self.scale.index)

    @cached_property
    def entries(self) -> pd.DataFrame:
        """A row for each new line: whether to enter, at what size, and below what loss ratio."""
        return entries(self.problem, self)

    @cached_property
    def stressed(self) -> dict[str, tuple[Mix, Mix]]:
        """Today's plan and the optimum under each stress."""
        return {
            name: (Mix.at(study.today), Mix(study, self.scales, self.shares))
            for name, study in self.problem.stressed.items()
        }

    @property
    def stresses(self) -> pd.DataFrame:
        """Profit and risk under each stress, for today's plan and for the optimum."""
        columns = ["current_profit", "current_risk", "optimum_profit", "optimum_risk"]
        rows = [[today.profit, today.risk, best.profit, best.risk] for today, best in self.stressed.values()]
        return pd.DataFrame(rows, index=pd.Index(self.stressed, name="stress"), columns=columns, dtype=float)

    @cached_property
    def repriced(self) -> Repriced | None:
        """Its figures with the fixed-price layers at today's rates, if it changes what is under any."""
        if not self.problem.covers:
            return None
        return repriced(self._by_stress, self.problem.criterion, self.problem.bounds, "The advice")

    @cached_property
    def unpaid_growth(self) -> str | None:
        """A warning, if much of its gain is growth in layers' recoveries that no premium follows."""
        if not self.problem.covers:
            return None
        return unpaid_growth(self._by_stress, self.problem.criterion, "The advice", self.repriced)

    @cached_property
    def _by_stress(self) -> list[Position]:
        return self.problem.by_stress(self)

    @property
    def warnings(self) -> tuple[str, ...]:
        own = [*self.study.implausible, *self._heedless()]
        own += [each for each in (self.repriced and self.repriced.warning, self.unpaid_growth) if each]
        own += added_beyond(self, "The advice")
        own += [*self.current.warnings, *super().warnings, *self.problem.warnings, *self.found.warnings]
        for bound in self.problem.bounds:
            if bound.kind.on_risk:
                own += bound.kind.measure.warnings(self.net, np.ones(len(self.scales)))
                own += full_credit(self.study, bound.kind.measure)
                own += thin_events(self, bound)
        if not self.scales[self.study.book.terms.underwriting].any():
            own.append(
                Decisive(
                    "The best mix writes no business at all. Add a min on premium or profit if the book must go on."
                )
            )
        return tuple(dict.fromkeys(own))

    def _heedless(self) -> list[str]:
        """A warning if the advice adds risk only because nothing in the question counts it."""
        is_limited = any(bound.kind.on_risk for bound in self.problem.bounds) or self.problem.constraints is not None
        added = self.basis_risk - self.current.basis_risk
        if self.goal != "max_profit" or is_limited or added < 1e-6 * self.study.size:
            return []
        return [
            Decisive(
                "This advice takes no account of the risk that it adds, since the goal is max_profit and no limit is "
                "on risk. Add such a limit, or set the goal to max_eva, which charges for risk at the cost of capital."
            )
        ]

    def to_dict(self) -> dict[str, Any]:
        """The result as plain data, for JSON.

        Returns
        -------
        dict
            ``status``, ``gap``, ``goal``, ``current``, ``optimum`` (the mix itself), ``limits``, ``bridge``,
            ``entries``, ``stresses``, ``repriced``, ``unpaid_growth`` and ``warnings``, as in
            ``linemix optimise --json``.
        """
        return {
            "status": self.status,
            "gap": self.gap,
            "goal": self.goal,
            "current": self.current.to_dict(),
            "optimum": super().to_dict(),
            "limits": plain(self._limit_rows()),
            "bridge": records(self.bridge),
            "entries": records(self.entries),
            "stresses": records(self.stresses),
            "repriced": plain(asdict(self.repriced)) if self.repriced else None,
            "unpaid_growth": self.unpaid_growth,
            "warnings": list(self.warnings),
        }
