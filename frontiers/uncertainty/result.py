"""How sure an answer is, as users see it."""

from dataclasses import dataclass
from html import escape
from typing import Any

from allocation.core.records import plain
from frontiers.uncertainty.bands import Bands
from frontiers.uncertainty.errors import Errors
from frontiers.uncertainty.holdout import Holdout

_FIGURES = ("tail_scenarios", "risk_se", "holdout_risk", "holdout_profit", "profit_se", "simulation_se")
_WORDS = ("source", "seed", "summary", "notes", "warnings")
_PARTS = {"current": "Today's plan", "optimum": "The optimum", "holdout": "Held out", "bands": "Bands"}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Assessment:
    """Standard errors and bands speak of ``source``: the book's ``scenarios``, or its years of ``history``.

    The held-out check always speaks of the scenarios. So does ``simulation_se``, the risk's standard error in a book
    simulated from history. Whatever has no meaning for the book is None, and ``notes`` says why.
    """

    summary: str
    seed: int
    source: str | None = None
    tail_scenarios: int | None = None
    simulation_se: float | None = None
    current: Errors | None = None
    optimum: Errors | None = None
    holdout: Holdout | None = None
    bands: Bands | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def risk_se(self) -> float | None:
        """The standard error of the risk of the mix that was assessed."""
        errors = self.optimum or self.current
        return None if errors is None else errors.risk_se

    @property
    def profit_se(self) -> float | None:
        errors = self.optimum or self.current
        return None if errors is None else errors.profit_se

    @property
    def holdout_risk(self) -> float | None:
        return None if self.holdout is None else self.holdout.risk

    @property
    def holdout_profit(self) -> float | None:
        return None if self.holdout is None else self.holdout.profit

    def to_dict(self) -> dict[str, Any]:
        """The result as ``sampling`` in ``linemix run --json``."""
        parts = {name: part.to_dict() if (part := getattr(self, name)) else None for name in _PARTS}
        return {**plain({name: getattr(self, name) for name in (*_FIGURES, *_WORDS)}), **parts}

    def __repr__(self) -> str:
        return f"<Assessment: {self.summary}>"

    def _repr_html_(self) -> str:
        parts = {title: part for name, title in _PARTS.items() if (part := getattr(self, name))}
        tables = "".join(f"<p><b>{escape(title)}</b></p>{part._repr_html_()}" for title, part in parts.items())
        notes = "".join(f"<p>{escape(note)}</p>" for note in (*self.warnings, *self.notes))
        return f"<p><b>{escape(self.summary)}</b></p>{tables}{notes}"
