"""What a section of the report is, and the blocks that it lays out on the page."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Literal, NamedTuple

from linemix.report.document import Document
from linemix.report.table import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Command = Literal["check", "optimise", "frontier", "reinsure", "compare", "run"]
#: Where a section is shown: in a command's text, or in one of the files.
View = Command | Literal["page", "workbook"]
#: How many of a long book's lines, or of the limits, an abridged table names.
MOST_IN_TERMINAL, MOST_ON_PAGE = 12, 15


class Figure(NamedTuple):
    """Without a ``draw`` of its own, it is the picture of that name in ``Pictures``, if these results have it."""

    name: str
    caption: str
    draw: "Callable[[Axes], object] | None" = None
    #: In inches, where the usual height will not do.
    height: float | None = None


class Styled(NamedTuple):
    """Content that ``templates/parts.html`` sets in a way of its own."""

    style: Literal["pair", "stack", "note", "bullets", "untitled", "bare", "abridged", "slider", "picked"]
    content: object


#: Text is a paragraph. A table with no rows is left out.
Block = str | Table | Figure | Styled


def pair(*blocks: Block) -> Styled:
    """Blocks that stand two abreast."""
    return Styled("pair", blocks)


@dataclass(frozen=True)
class Section:
    """One topic of the report. The page shows all of it; the workbook and the terminal show its tables.

    A subclass sets ``title``, overrides what it needs, and is listed in ``SECTIONS``.

    Parameters
    ----------
    document : Document
        The answer to show. What the command did not work out is empty.
    view : str
        Where it is being shown: "page", "workbook", or the name of a command.
    """

    document: Document
    view: View

    title: ClassVar[str]
    #: The commands that print its tables.
    commands: ClassVar[tuple[Command, ...]] = ()
    #: Its id on the page, if it needs one.
    anchor: ClassVar[str | None] = None

    def applies(self) -> bool:
        """Whether this document has anything for it. If not, it is left out everywhere."""
        return True

    def sentences(self) -> Iterable[str]:
        """Its paragraphs on the page."""
        return ()

    def tables(self) -> Iterable[Table]:
        """Each becomes a sheet, so its name must be unique. One with no rows is left out."""
        return ()

    def figures(self) -> Iterable[Figure]:
        """Its pictures on the page."""
        return ()

    def layout(self) -> Iterable[Block]:
        """The order of its parts on the page."""
        yield from self.sentences()
        if figures := list(self.figures()):
            yield pair(*figures)
        yield from self.tables()

    @property
    def most(self) -> int | None:
        """How many lines to name. The page and ``run`` abridge a long book, since the workbook has it all."""
        return {"page": MOST_ON_PAGE, "run": MOST_IN_TERMINAL}.get(self.view)

    @property
    def few(self) -> int | None:
        """As ``most``, for a table that every command abridges."""
        return None if self.view == "workbook" else self.most or MOST_IN_TERMINAL
