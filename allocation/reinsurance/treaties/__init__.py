"""The kinds of treaty. ``allocation.reinsurance.cover`` holds their registry."""
