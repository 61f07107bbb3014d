"""Which mix: goals and limits, the tail solver, certificates, marginal checks, targets and cover purchase."""

from optimiser.optimum import Optimum
from optimiser.problem.limits.limit import Limit
from optimiser.problem.mix import Mix
from optimiser.problem.stress import Stress
from optimiser.purchase import reinsure
from optimiser.questions import check, optimise

__all__ = ["Limit", "Mix", "Optimum", "Stress", "check", "optimise", "reinsure"]
