"""How sure an answer is: standard errors, the held-out check, and a band for each scale."""

from frontiers.sampling.assessment import assess
from frontiers.sampling.result import Sampling

__all__ = ["Sampling", "assess"]
