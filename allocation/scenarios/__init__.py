"""Losses by year and by event, and the matrices that hold them."""
