"""The plan file: from a TOML file or a workbook to a book, its limits and its covers."""

from linemix.inputs.plan.loading import load_plan
from linemix.inputs.plan.plan import Plan

__all__ = ["Plan", "load_plan"]
