"""The public names that the front door adds to those of the three packages behind it."""

__all__: list[str] = []
