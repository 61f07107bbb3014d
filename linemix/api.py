"""The public names that the front door adds to those of the three packages behind it."""

from linemix.calibrations import load_calibration, save_calibration
from linemix.inputs.plan import Plan, load_plan
from linemix.results.backtesting import backtest
from linemix.results.results import Results, load_results, run

__all__ = ["Plan", "Results", "backtest", "load_calibration", "load_plan", "load_results", "run", "save_calibration"]
