"""Allocation methods: ways to share a risk among the lines that make it."""
