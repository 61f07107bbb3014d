"""The errors, split by what the user must do next."""

from collections.abc import Iterable
from typing import ClassVar


class LinemixError(Exception):
    """Every error that linemix raises on purpose."""

    kind: ClassVar[str] = "input"


class InputError(LinemixError, ValueError):
    """The input cannot be used as it stands. ``line`` and ``column`` say where, when that is known."""

    def __init__(self, message: str, *, line: str | None = None, column: str | None = None) -> None:
        super().__init__(message)
        self.line = line
        self.column = column


class InfeasibleError(LinemixError):
    """No mix meets the limits. ``conflict`` names a smallest set of them that cannot hold together."""

    kind = "infeasible"

    def __init__(self, message: str, conflict: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.conflict = list(conflict)


class UnboundedError(LinemixError):
    """The goal improves without end. ``lines`` names those that run away."""

    kind = "unbounded"

    def __init__(self, message: str, lines: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.lines = list(lines)


class SolverError(LinemixError):
    """The solver gave no answer that passed its checks."""

    kind = "solver"
