"""Correlations, copulas and marginal distributions."""
