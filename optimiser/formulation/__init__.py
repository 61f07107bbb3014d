"""The problem stated in cvxpy, compiled once and solved for any objective and bounds."""
