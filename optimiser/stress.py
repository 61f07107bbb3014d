"""A stress: another view of some lines' losses."""

from dataclasses import dataclass

from allocation.lines import Of


@dataclass(frozen=True)
class Stress:
    """Add ``loss_ratio`` (0.05 is five points) to the lines in ``of``, and multiply their spread by ``volatility``."""

    name: str
    of: Of = None
    loss_ratio: float = 0.0
    volatility: float = 1.0
