"""Readers of the tables from which events are simulated: rates, exceedance curves and listings of claims."""
