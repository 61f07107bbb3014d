"""What the simulation asks of a source of events: its exact figures, and draws from it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from allocation.core.arrays import Floats, Indices
from allocation.core.errors import InputError
from allocation.sources.models.draws import Draws


class RowError(InputError):
    """A fault in one row of a table. A file's reader catches it, to give the file's own row and heading."""

    def __init__(self, sentence: str, table: object, what: str, row: int, column: str) -> None:
        super().__init__(f"Row {row + 1} of {what}, column {column}: {sentence}", column=column)
        self.sentence, self.table, self.row = sentence, table, row


@dataclass(frozen=True, eq=False, kw_only=True)
class EventModel(ABC):
    """Events that arrive at random through the year. Its figures are gross and undiscounted, at a scale of 1."""

    #: Its key in a plan, and what it is called in a report.
    key: ClassVar[str]
    title: ClassVar[str]

    #: The names of all the book's lines.
    names: tuple[str, ...]
    perils: tuple[str, ...]
    warnings: tuple[str, ...] = ()

    @property
    @abstractmethod
    def frequency(self) -> float:
        """The expected number of events in a year."""

    @property
    def rows_a_year(self) -> float:
        """As ``frequency``, counting an event once for each line that it hits."""
        return self.frequency

    @property
    @abstractmethod
    def means(self) -> Floats:
        """Each line's expected loss in a year."""

    @property
    @abstractmethod
    def sd(self) -> float:
        """The standard deviation of the year's total."""

    @abstractmethod
    def loss_at(self, rate: float, near: float) -> float:
        """The loss that events exceed at this yearly rate. It is expected to be ``near`` that figure."""

    @abstractmethod
    def draw(self, years: int, rng: np.random.Generator) -> Draws: ...

    @property
    @abstractmethod
    def assumptions(self) -> list[str]: ...

    def rate_at(self, chance: float) -> float:
        """The yearly rate of events that has this chance of giving at least one."""
        return -math.log1p(-chance)

    @property
    def lines(self) -> list[str]:
        return [name for name, mean in zip(self.names, self.means, strict=True) if mean > 0]

    @property
    def subject(self) -> Sequence[str]:
        """What tells it from other sources of its kind, in a report."""
        return self.perils


def stratified_counts(expected: Floats, rng: np.random.Generator) -> Indices:
    """Whole numbers with these means. The total of any run of them is within one of what is expected."""
    return np.diff(np.floor(np.cumsum(expected) + rng.random()), prepend=0).astype(np.intp)


def midpoints(expected: float, rng: np.random.Generator) -> Floats:
    """One point for each event, evenly through the range from 0 to 1."""
    count = int(expected + rng.random())
    return (np.arange(count) + 0.5) / max(count, 1)


def at_random(year: Indices, rng: np.random.Generator) -> Floats:
    """A moment in each year. It stops short of the end, which a large number could round into the next year."""
    return year + 0.999 * rng.random(len(year))
