"""How sure an answer is: standard errors, the held-out check, and a band for each scale."""

from frontiers.uncertainty.assessment import assess
from frontiers.uncertainty.result import Sampling

__all__ = ["Sampling", "assess"]
