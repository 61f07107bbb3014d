"""Which mix: goals and limits, the tail solver, certificates, marginal checks, targets and cover purchase."""

from importlib import import_module
from typing import TYPE_CHECKING

from allocation.reinsurance.placement import Placement
from allocation.reinsurance.towers import Tower
from optimiser.problem.fixed_prices import Repriced
from optimiser.problem.limits.limit import Limit
from optimiser.problem.mix import Mix
from optimiser.problem.option import Option
from optimiser.problem.stress import Stress

if TYPE_CHECKING:
    from optimiser.optimum import Optimum
    from optimiser.purchase import Purchase, reinsure
    from optimiser.questions import check, optimise

__all__ = [
    "Limit",
    "Mix",
    "Optimum",
    "Option",
    "Placement",
    "Purchase",
    "Repriced",
    "Stress",
    "Tower",
    "check",
    "optimise",
    "reinsure",
]


def __getattr__(name: str) -> object:
    """The names that need the solvers load on first use, so that reading a plan waits for none."""
    if name in __all__:
        for home in map(import_module, ("optimiser.optimum", "optimiser.questions", "optimiser.purchase")):
            if hasattr(home, name):
                return getattr(home, name)
    raise AttributeError(f"module 'optimiser' has no attribute '{name}'")
