"""Timings of linemix and its peers. Run ``python -m benchmarks --help``."""
