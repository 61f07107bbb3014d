"""linemix finds the mix of lines and reinsurance that earns a non-life insurer most for the risk it carries."""

from importlib import import_module
from typing import TYPE_CHECKING

from linemix.shadowing import PACKAGES, require_ours
from linemix.version import __version__ as __version__

if TYPE_CHECKING:
    from allocation import (
        Allocation,
        Book,
        Calibration,
        Cover,
        CoverValue,
        EventRates,
        Exceedance,
        InfeasibleError,
        InputError,
        LargeLosses,
        LinemixError,
        OEPCurve,
        Overview,
        Premiums,
        Prices,
        Pricing,
        SolverError,
        Split,
        Sweep,
        SweepResult,
        UnboundedError,
        allocate,
        calibrate,
        price,
        quote,
    )
    from frontiers import Alternative, Assessment, Backtest, Comparison, Frontier, assess, compare, frontier
    from frontiers.plots.methods import plot_methods
    from linemix.api import Plan, Results, backtest, run
    from linemix.calibrations import load_calibration, save_calibration
    from linemix.inputs.plan.loading import load_plan
    from linemix.results.results import load_results
    from optimiser import (
        Limit,
        Mix,
        Optimum,
        Option,
        Placement,
        Purchase,
        Repriced,
        Stress,
        Tower,
        check,
        optimise,
        reinsure,
    )

__all__ = [
    "Allocation",
    "Alternative",
    "Assessment",
    "Backtest",
    "Book",
    "Calibration",
    "Comparison",
    "Cover",
    "CoverValue",
    "EventRates",
    "Exceedance",
    "Frontier",
    "InfeasibleError",
    "InputError",
    "LargeLosses",
    "Limit",
    "LinemixError",
    "Mix",
    "OEPCurve",
    "Optimum",
    "Option",
    "Overview",
    "Placement",
    "Plan",
    "Premiums",
    "Prices",
    "Pricing",
    "Purchase",
    "Repriced",
    "Results",
    "SolverError",
    "Split",
    "Stress",
    "Sweep",
    "SweepResult",
    "Tower",
    "UnboundedError",
    "allocate",
    "assess",
    "backtest",
    "calibrate",
    "check",
    "compare",
    "frontier",
    "load_calibration",
    "load_plan",
    "load_results",
    "optimise",
    "plot_methods",
    "price",
    "quote",
    "reinsure",
    "run",
    "save_calibration",
]

# Where the public names live. They load on first use, so that `linemix --help` waits for no solver.
_HOMES = (*PACKAGES, "linemix.api", "frontiers.plots.methods")


def __getattr__(name: str) -> object:
    if name in __all__:
        for home in _HOMES:
            if home in PACKAGES:
                require_ours(home)
            if name in (module := import_module(home)).__all__:
                # Kept, so that this is not asked again.
                return globals().setdefault(name, getattr(module, name))
    raise AttributeError(f"module 'linemix' has no attribute '{name}'")


def __dir__() -> list[str]:
    return sorted(__all__)
