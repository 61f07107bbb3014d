"""What a reader of losses is given, and what it must say of its table."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar

from allocation.book import Book
from allocation.core.settings import OneOf, Rate
from allocation.sources.history import EstimateName
from linemix.inputs.books.files import Files
from linemix.inputs.books.kinds import require_kind
from linemix.inputs.books.lines import LineTable
from linemix.inputs.books.unread import doubt_units
from linemix.inputs.settings.sections import TableFile
from linemix.inputs.tables.headings import Layout
from linemix.inputs.tables.source import Source
from linemix.inputs.tables.table import Table

EXAMPLE_LOSS_RATIO = 0.65


@dataclass(frozen=True)
class BookOptions:
    """The keys under ``[book]`` that name no table."""

    values: Annotated[str, OneOf(("losses", "loss_ratios", "profits"))] | None = None
    years: int | None = None
    shrinkage: Rate | None = None
    repair: bool = False
    estimate: EstimateName | None = None


@dataclass
class Reading:
    """A plan's ``[book]`` as it is being read. ``tables`` has the files that it names, by key."""

    tables: dict[str, TableFile]
    #: The ``BookOptions``, and the tables ``forecast`` and ``simulate``.
    options: Any
    files: Files
    scheduler: str | None
    lines: LineTable | None = None
    #: Whether other sources will be added to the table that is being read.
    is_combined: bool = False

    @property
    def required_lines(self) -> LineTable:
        assert self.lines is not None
        return self.lines

    def table(self, key: str, layout: Layout, *other_sheets: str) -> Table:
        table = self.files.table(self.files.source(self.tables[key], layout), layout, (key, *other_sheets))
        require_kind(table, key, self.lines.names if self.lines else ())
        doubt_units(table, self.files)
        return table


@dataclass(frozen=True)
class Survey:
    """``key`` is the table's key under ``[book]``, and ``settings`` are the other keys that it needs there.

    ``premium`` is a history's latest, if it has any; ``mean`` is each line's expected loss, where the table shows it.
    A table of events to simulate may name no lines, and its one mean is then under the empty name.
    """

    key: str
    source: Source
    lines: list[str]
    mean: dict[str, float] = field(default_factory=dict)
    premium: dict[str, float] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    #: What the plan, once written, could no longer see.
    doubts: list[str] = field(default_factory=list)
    #: The headings to map in the plan, and the unit of money that the headings state.
    columns: dict[str, str] = field(default_factory=dict)
    unit: str | None = None
    #: Why each of its workbook's other sheets was not used.
    skipped: list[str] = field(default_factory=list)


class SourceReader(ABC):
    """One table of losses: how a plan reads it, and how ``linemix init`` knows it."""

    #: Its key under ``[book]``, and its sheet in a workbook.
    key: ClassVar[str]
    other_sheets: ClassVar[tuple[str, ...]] = ()
    #: What the table holds, for the starter plan.
    about: ClassVar[str]
    #: The other keys under ``[book]`` that go with it.
    options: ClassVar[tuple[str, ...]] = ()
    #: The key of another table of losses, which it reads too if the plan has both.
    adds_to: ClassVar[str | None] = None
    needs_lines: ClassVar[bool] = True
    uses_scheduler: ClassVar[bool] = False
    #: The columns that it needs in the lines table, each with a made-up figure for the starter plan.
    line_columns: ClassVar[dict[str, float]] = {}

    @abstractmethod
    def read(self, reading: Reading) -> Book: ...

    def recognise(self, table: Table) -> Survey | None:
        """The table's survey, if its headings or its shape leave no doubt that it is this reader's."""
        return None

    def infer(self, table: Table) -> Survey | None:
        """Its survey on weaker signs. This is asked only of a table of losses that no reader recognised."""
        return None
