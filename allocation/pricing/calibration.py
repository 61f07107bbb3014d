"""What is kept of a book, so that new risks can be quoted without it."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from allocation.capital.results import Parameters, reasons
from allocation.core.arrays import Floats
from allocation.core.errors import InputError
from allocation.core.wording import listing
from allocation.pricing.floors import Floor
from allocation.pricing.formulas import Fit, Formula
from allocation.pricing.portfolio import Portfolio


def left_out(names: Sequence[str]) -> str:
    return (
        f"No calibration is kept for {listing(names, most=len(names))}: a quote would need the whole book, as it does "
        "for Shapley values, nested premiums and settings by line. Add the risk to the book, and price that."
    )


@dataclass(frozen=True, eq=False)
class Calibrated:
    """One method, ready to quote."""

    formula: Formula
    parameters: Parameters
    floor: Floor | None = None


@dataclass(frozen=True, eq=False)
class Calibration:
    """Methods calibrated on a book.

    Attributes
    ----------
    methods : mapping of str to Calibrated
        Each method's formula and parameters.
    basis : mapping
        The figures and settings that they were calibrated to.
    scenarios : int or None
        The book's count of scenarios, if it had any.
    probability : numpy.ndarray or None
        Their probabilities, where these differ.
    warnings : tuple of str
        The book's warnings, and the methods that were left out.
    """

    methods: Mapping[str, Calibrated] = field(repr=False)
    basis: Mapping[str, Any]
    scenarios: int | None
    probability: Floats | None = field(repr=False)
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        portfolio: Portfolio,
        fits: Mapping[str, Fit],
        target: Mapping[str, float] | None,
        skipped: Mapping[str, str],
    ) -> "Calibration":
        methods = {
            name: Calibrated(found.formula, found.parameters, found.floor)
            for name, found in fits.items()
            if found.formula is not None
        }
        warnings = reasons(skipped)
        if unkept := [name for name in fits if name not in methods]:
            warnings.append(left_out(unkept))
        if not methods:
            raise InputError(" ".join(warnings))
        basis = {
            "cost_of_capital": portfolio.cost_of_capital,
            "capital": portfolio.capital_held,
            "target": target,
            "pricing": asdict(portfolio.settings),
        }
        losses = portfolio.losses
        return cls(
            methods,
            basis,
            None if losses.matrix is None else losses.count,
            losses.probability,
            (*portfolio.book.warnings, *warnings),
        )
