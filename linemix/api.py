"""The public names that the front door adds to those of the three packages behind it."""

from linemix.plan import Plan, load_plan

__all__ = ["Plan", "load_plan"]
