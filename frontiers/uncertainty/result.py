"""How sure an answer is, as users see it."""

from dataclasses import dataclass
from html import escape
from typing import Any

from allocation.core.records import plain
from frontiers.uncertainty.bands import Bands
from frontiers.uncertainty.errors import Errors
from frontiers.uncertainty.holdout import Holdout

_FIGURES = (
    "tail_scenarios",
    "risk_se",
    "holdout_risk",
    "holdout_profit",
    "profit_se",
    "simulation_se",
    "chance_of_gain",
)
_WORDS = ("source", "seed", "summary", "notes", "warnings")
_PARTS = {"current": "Today's plan", "optimum": "The optimum", "holdout": "Held out", "bands": "Bands"}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Assessment:
    """How sure an answer is, from ``assess``. Whatever has no meaning for the book is None, and ``notes`` say why.

    Attributes
    ----------
    summary : str
        The finding, as a sentence.
    source : {"scenarios", "history", "claims"} or None
        What the standard errors and bands measure the luck in: the book's scenarios, its years of history or its listed
        claims. The held-out check always uses the scenarios.
    seed : int
        The seed of the drawing.
    tail_scenarios : int or None
        How many scenarios the measure's tail holds.
    risk_se, profit_se : float or None
        The standard errors of the assessed mix's risk and expected profit, in their own units.
    simulation_se : float or None
        In a book simulated from history, the risk's standard error from the simulation alone.
    chance_of_gain : float or None
        For a forecast, the chance that the optimum earns more than today's plan next year.
    holdout_risk, holdout_profit : float or None
        The optimum's risk and profit as fresh scenarios would show them.
    current, optimum : Errors or None
        For today's plan and the optimum: ``tail_scenarios``, ``risk_se``, ``profit_se`` and a table of ``lines``.
    holdout : Holdout or None
        The held-out check: the ``gain`` promised, the ``holdout_gain`` delivered, and the part ``surviving``.
    bands : Bands or None
        Its ``lines`` and ``covers`` have a ``low`` and a ``high`` for each scale and share. They hold the middle
        ``level`` (0.9 is 90%) of the resamples' optima.
    notes : tuple of str
        What the figures measure, and why any is missing.
    warnings : tuple of str
        What a reader of the figures should know, as sentences.
    """

    summary: str
    seed: int
    source: str | None = None
    tail_scenarios: int | None = None
    simulation_se: float | None = None
    chance_of_gain: float | None = None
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
        """The assessment as plain data, for JSON.

        Returns
        -------
        dict
            Each attribute by name, as under ``sampling`` in ``linemix run --json``.
        """
        parts = {name: part.to_dict() if (part := getattr(self, name)) else None for name in _PARTS}
        return {**plain({name: getattr(self, name) for name in (*_FIGURES, *_WORDS)}), **parts}

    def __repr__(self) -> str:
        return f"<Assessment: {self.summary}>"

    def _repr_html_(self) -> str:
        parts = {title: part for name, title in _PARTS.items() if (part := getattr(self, name))}
        tables = "".join(f"<p><b>{escape(title)}</b></p>{part._repr_html_()}" for title, part in parts.items())
        notes = "".join(f"<p>{escape(note)}</p>" for note in (*self.warnings, *self.notes))
        return f"<p><b>{escape(self.summary)}</b></p>{tables}{notes}"
