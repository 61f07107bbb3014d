"""From a plan's ``[book]`` table to the book."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, create_model, model_validator

from allocation.book.book import Book
from allocation.core.wording import listing
from allocation.sources.estimation.levels import Constants
from linemix.inputs.books.files import Files, placed
from linemix.inputs.books.lines import LINES, read_lines
from linemix.inputs.books.plausibility import doubt_book
from linemix.inputs.settings.sections import File, Section, TableFile, section_of
from linemix.inputs.settings.values import snake
from linemix.inputs.sources.base import BookOptions, Reading, SourceReader
from linemix.inputs.sources.registry import READERS, TABLE_KEYS, reader_of

_FILES: dict[str, Any] = dict.fromkeys(TABLE_KEYS, (File | None, None))
_Tables: Any = create_model("Tables", __base__=Section, **_FILES)
_Options: Any = section_of(BookOptions, base=_Tables)
_Forecast: Any = section_of(Constants)
_Simulate: Any = section_of(Book.simulate)


def _simulate(value: Any) -> Any:
    return {"true": {}, "yes": {}, "false": None, "no": None}.get(snake(value), value)


class BookSection(_Options):  # type: ignore[misc]
    forecast: _Forecast | None = None
    simulate: Annotated[_Simulate | None, BeforeValidator(_simulate)] = None

    @property
    def tables(self) -> dict[str, TableFile]:
        return {key: file for key in TABLE_KEYS if (file := getattr(self, key))}

    @property
    def reader(self) -> SourceReader:
        keys = [key for key in self.tables if key in READERS]
        if not keys:
            raise ValueError(f"names no losses. Give one of {listing(READERS, last='or')}")
        if (reader := reader_of(keys)) is None:
            pairs = (f"{each.adds_to} and {each.key}" for each in READERS.values() if each.adds_to)
            raise ValueError(f"has {listing(keys)}. Keep one: only {listing(pairs, last='or')} go together")
        return reader

    @model_validator(mode="after")
    def _go_together(self) -> Self:
        if self.reader.needs_lines and "lines" not in self.tables:
            raise ValueError('has no lines. Add lines = "lines.csv", a table of each line and its premium')
        for option in (key for key in BookSection.model_fields if key not in TABLE_KEYS):
            value, keys = getattr(self, option), [key for key in READERS if option in READERS[key].options]
            if value is not None and value is not False and not self.tables.keys() & keys:
                raise ValueError(f"has '{option}', which goes only with {listing(keys, last='or')}. Leave it out")
        if self.forecast is not None and self.estimate != "forecast":
            raise ValueError("has 'forecast', which goes only with estimate = \"forecast\". Set that, or leave it out")
        return self


def read_book(section: BookSection, files: Files, scheduler: str | None) -> Book:
    reading, reader = Reading(section.tables, section, files, scheduler), section.reader
    if "lines" in reading.tables:
        reading.lines = read_lines(reading.table("lines", LINES), needs_premium=reader.needs_lines)
    book = reader.read(reading)
    if scheduler is not None and not reader.uses_scheduler:
        files.findings[0].warn("The scheduler was not used: only a book of scenarios alone is spread over a cluster.")
    doubt_book(book, files.findings[-1])
    if section.simulate is not None:
        with placed(f"{files.findings[0].place}, simulate"):
            book = book.simulate(**section.simulate.given())
    return book
