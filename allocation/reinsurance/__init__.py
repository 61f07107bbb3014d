"""Reinsurance: what covers recover, what they cost, and what they are worth."""
