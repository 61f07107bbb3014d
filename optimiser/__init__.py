"""Which mix: goals and limits, the tail solver, certificates, marginal checks, targets and cover purchase."""

from optimiser.limits import Limit
from optimiser.mix import Mix
from optimiser.optimum import Optimum
from optimiser.questions import check, optimise
from optimiser.reinsurance.reinsure import reinsure
from optimiser.stress import Stress

__all__ = ["Limit", "Mix", "Optimum", "Stress", "check", "optimise", "reinsure"]
