"""Limits: as the user writes them, what they can be on, and their bounds for one book."""
