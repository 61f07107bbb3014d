"""A reader for each table of losses that a plan can name."""
