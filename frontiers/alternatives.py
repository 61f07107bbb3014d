"""What a comparison of options gives: each mix with its figures, and the best of them."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from html import escape
from typing import Any

import pandas as pd

from allocation.core.progress import steps
from allocation.core.records import plain
from optimiser.optimum import Optimum
from optimiser.problem.fixed_prices import Repriced
from optimiser.problem.limits.bounds import Bound, broken
from optimiser.problem.mix import Mix
from optimiser.problem.option import TODAY

_FIGURES = ("spend", "eva", "score", "rank", "profit_forgone", "risk_to_shed", "beyond_frontier", "breaks")
#: What passes to and from the reinsurers, each with its entry in the account and the sign that makes it positive.
CEDED = {
    "ceded_premium": ("premium", -1),
    "reinstatement_premium": ("reinstatement_premium", -1),
    "commission": ("commission", 1),
    "recoveries": ("losses", 1),
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Alternative(Mix):
    """One mix in a ``Comparison``. It has all that a ``Mix`` has.

    Attributes
    ----------
    spend : float
        What its covers cost at the outset.
    eva : float or None
        Its profit less the cost of its risk, before any stress. None without a ``cost_of_capital``.
    score : float or None
        The goal's figure: its profit, risk, return on risk or ``eva``. With ``robust``, that is in the worst case.
        A return is None unless both profit and risk are above 0.
    breaks : list of str
        The names of the limits that it breaks, and of the lines' and covers' own terms, such as ``"min_share of Cat"``.
    rank : int or None
        Its place by the goal, from 1, among the mixes that break nothing.
    profit_forgone : float or None
        The frontier's profit at this mix's risk, less its own.
    risk_to_shed : float or None
        Its risk, less the frontier's at this mix's profit. Each distance is None if the frontier has no such point.
    beyond_frontier : bool
        Whether it does better than the frontier, which it can only by breaking a limit. Its distances are then
        negative or None.
    ceded_premium : float
        The premium of all its covers at the outset, before commission.
    reinstatement_premium, commission, recoveries : float
        Their expected amounts for the year. Recoveries are undiscounted.
    repriced : Repriced or None
        Its figures with each fixed price moved in step with its subject premium. None if no such premium changes.
    """

    spend: float
    eva: float | None
    score: float | None
    breaks: list[str]
    rank: int | None
    profit_forgone: float | None
    risk_to_shed: float | None
    beyond_frontier: bool
    ceded_premium: float
    reinstatement_premium: float
    commission: float
    recoveries: float
    repriced: Repriced | None

    def to_dict(self) -> dict[str, Any]:
        """The mix as plain data, for JSON.

        Returns
        -------
        dict
            What any mix gives, and the attributes above.
        """
        own = {key: getattr(self, key) for key in (*_FIGURES, *CEDED)}
        return super().to_dict() | dict(plain(own | {"repriced": asdict(self.repriced) if self.repriced else None}))


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The options beside today's plan, the gross book and the optimum, from ``compare``.

    Attributes
    ----------
    options : dict of str to Alternative
        By name: ``Today``, ``Gross`` if there are covers, your options, and ``Optimum`` if there is one.
    best_option : str or None
        The name of your option that is best by the goal and breaks no limit, if any.
    goal : str
        The goal's name, such as ``"max_profit"``.
    current : Mix
        Today's plan.
    optimum : Optimum or None
        The best mix, with its status and shadow prices. Where there is none, a warning says why.
    distance_status : {"optimal", "local", "time_limit"} or None
        Whether the distances from the frontier are proven. If not, the true ones may be larger. None if there is no
        frontier.
    limits : pandas.DataFrame
        A row for each limit, and for each line if the limit applies line by line, with a column for each mix's figure.
    warnings : tuple of str
        What a reader of the figures should know, as sentences.
    """

    options: dict[str, Alternative]
    best_option: str | None
    goal: str
    optimum: Optimum | None
    distance_status: str | None
    warnings: tuple[str, ...]
    bounds: Sequence[Bound]

    @property
    def current(self) -> Mix:
        """Today's plan."""
        return Mix.at(self.options[TODAY])

    @property
    def limits(self) -> pd.DataFrame:
        """Each limit's figure in each mix."""
        rows = [[bound.figure_at(mix) for mix in self.options.values()] for bound in self.bounds]
        names = pd.Index([bound.name for bound in self.bounds], name="name")
        return pd.DataFrame(rows, index=names, columns=list(self.options), dtype=float)

    def table(self) -> pd.DataFrame:
        """The mixes side by side.

        Returns
        -------
        pandas.DataFrame
            One row for each mix: its ``premium``, ``profit`` and ``risk``, and then the figures of an ``Alternative``.
            The ``solvency_ratio`` comes last, if the plan has one.
        """
        columns = ["premium", "profit", "risk", *_FIGURES, *CEDED]
        optional = ["eva", "score", "profit_forgone", "risk_to_shed"]
        if self.current.study.solvency_measure:
            columns.append("solvency_ratio")
            optional.append("solvency_ratio")
        rows = [[getattr(mix, column) for column in columns] for mix in self.options.values()]
        table = pd.DataFrame(rows, index=pd.Index(self.options, name="option"), columns=columns)
        return table.astype(dict.fromkeys(optional, float) | {"rank": "Int64"})

    def to_dict(self) -> dict[str, Any]:
        """The comparison as plain data, for JSON.

        Returns
        -------
        dict
            ``options``, ``best_option``, ``option_limits``, ``distance_status``, ``goal`` and ``warnings``, as in
            ``linemix compare --json``.
        """
        mixes = steps("Checking each option", list(self.options.items()))
        return {
            "options": {name: mix.to_dict() for name, mix in mixes},
            "best_option": self.best_option,
            "option_limits": plain([self._limit(bound) for bound in self.bounds]),
            "distance_status": self.distance_status,
            "goal": self.goal,
            "warnings": list(self.warnings),
        }

    def _limit(self, bound: Bound) -> dict[str, Any]:
        kind, (low, high) = bound.kind, bound.reported
        return {
            "name": bound.name,
            "limit": bound.limit,
            "on": kind.on,
            "line": bound.line,
            "measure": str(kind.measure) if kind.on_risk else None,
            "min": low,
            "max": high,
            "figures": {name: bound.figure_at(mix) for name, mix in self.options.items()},
            "broken_by": [name for name, mix in self.options.items() if broken([bound], mix)],
        }

    def __repr__(self) -> str:
        best = "no option within the limits" if self.best_option is None else f"'{self.best_option}' is the best option"
        return f"<Comparison by {self.goal}: {best}>"

    def _repr_html_(self) -> str:
        notes = "".join(f"<p>{escape(note)}</p>" for note in self.warnings)
        return f"<p><b>{escape(repr(self)[1:-1])}</b></p>{self.table().to_html(na_rep='')}{notes}"
