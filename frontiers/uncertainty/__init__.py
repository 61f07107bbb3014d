"""How sure an answer is: standard errors, the held-out check, and a band for each scale."""

from frontiers.uncertainty.assessment import assess
from frontiers.uncertainty.result import Assessment

__all__ = ["Assessment", "assess"]
