"""What reading a file turns up: notes, warnings, and problems that stop the run."""

from dataclasses import dataclass, field
from typing import NoReturn

from allocation.core.errors import InputError

MOST_PROBLEMS = 20


def shown(text: object, most: int = 60) -> str:
    """A user's text as it can be quoted in a message: short, on one line, and with no control characters."""
    clean = "".join(char if char.isprintable() else " " for char in str(text)[: most + 1])
    return clean if len(clean) <= most else f"{clean[:most]}..."


@dataclass
class Findings:
    """Problems are gathered, so that one run reports all that a file needs mending."""

    place: str
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    unlisted: int = 0
    #: The text above the header, which may say what the figures are.
    titles: list[str] = field(default_factory=list)
    footnotes: list[str] = field(default_factory=list)
    #: Whether the table was turned, so that its rows are the file's columns.
    turned: bool = False

    def note(self, sentence: str) -> None:
        if (placed := f"{self.place}: {sentence}") not in self.notes:
            self.notes.append(placed)

    def warn(self, sentence: str) -> None:
        if (placed := f"{self.place}: {sentence}") not in self.warnings:
            self.warnings.append(placed)

    def problem(self, sentence: str, row: int | None = None, column: str | None = None) -> None:
        self.add(f"{self.where(row, column)}: {sentence}")

    def where(self, row: int | None = None, column: str | None = None) -> str:
        down, across = ("column", "row") if self.turned else ("row", "column")
        parts = [self.place]
        if row is not None:
            parts.append(f"{down} {row}")
        if column is not None:
            parts.append(f"{across} {shown(column)}")
        return ", ".join(parts)

    def add(self, problem: str) -> None:
        """A problem that already says where it is."""
        if len(self.problems) < MOST_PROBLEMS:
            self.problems.append(problem)
        else:
            self.unlisted += 1

    def refuse(self, sentence: str, row: int | None = None, column: str | None = None) -> NoReturn:
        self.problem(sentence, row, column)
        raise self.error()

    def settle(self) -> None:
        """Stop here if anything so far was a problem."""
        if self.problems:
            raise self.error()

    def error(self) -> InputError:
        if len(self.problems) == 1:
            return InputError(self.problems[0])
        rest = [f"and {self.unlisted:,} more."] if self.unlisted else []
        count = len(self.problems) + self.unlisted
        return InputError("\n  ".join([f"{self.place} has {count:,} problems.", *self.problems, *rest]))
