"""The errors, split by what the user must do next."""

from collections.abc import Iterable
from typing import ClassVar, NamedTuple


class LinemixError(Exception):
    """Every error that linemix raises on purpose.

    Attributes
    ----------
    kind : {"input", "infeasible", "unbounded", "solver"}
        The sort of error, as the command line's JSON names it.
    """

    kind: ClassVar[str] = "input"


class InputError(LinemixError, ValueError):
    """A file or a setting cannot be used as it stands. It is also a ``ValueError``.

    Attributes
    ----------
    line : str or None
        The name of the line of business at fault, where that is known.
    column : str or None
        The column or setting at fault, where that is known.
    kind : str
        ``"input"``.
    """

    def __init__(self, message: str, *, line: str | None = None, column: str | None = None) -> None:
        super().__init__(message)
        self.line = line
        self.column = column


class Loosening(NamedTuple):
    """The level to which one side of a limit, its "min" or its "max", would have to move."""

    limit: str
    side: str
    level: float


class InfeasibleError(LinemixError):
    """No mix meets the limits.

    Attributes
    ----------
    conflict : list of str
        The names of limits that cannot hold together: a smallest such set, where there are up to eight limits and time
        allows. After a local search, the conflict is not proven. It is empty if your own constraints or the covers'
        shares cannot be met even with no limits.
    remedies : list
        The message's remedies as figures, for the live page. This is a working part, and its form may change.
    kind : str
        ``"infeasible"``.
    """

    kind = "infeasible"

    def __init__(self, message: str, conflict: Iterable[str] = (), remedies: Iterable[list[Loosening]] = ()) -> None:
        super().__init__(message)
        #: Each is the moves that are to be made together.
        self.remedies = [remedy for remedy in remedies if remedy]
        self.conflict = list(conflict)


class UnboundedError(LinemixError):
    """The goal improves without end.

    Attributes
    ----------
    lines : list of str
        The names of the lines that run away, and so need a limit.
    kind : str
        ``"unbounded"``.
    """

    kind = "unbounded"

    def __init__(self, message: str, lines: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.lines = list(lines)


class SolverError(LinemixError):
    """The solver gave no answer that passed its checks, or found none in the time allowed.

    Attributes
    ----------
    kind : str
        ``"solver"``.
    """

    kind = "solver"
