"""From a plan's ``[book]`` table to the book."""

from collections.abc import Sequence
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, create_model, model_validator

from allocation.book.book import Book
from allocation.core.wording import listing
from allocation.scenarios.matrices.cluster import connect
from allocation.sources.estimation.levels import Constants
from linemix.inputs.books.files import Files, placed
from linemix.inputs.books.lines import LINES, read_lines
from linemix.inputs.books.plausibility import doubt_book
from linemix.inputs.settings.sections import File, ModelFiles, Section, TableFile, section_of
from linemix.inputs.settings.values import snake
from linemix.inputs.sources.base import BookOptions, Reading
from linemix.inputs.sources.combining import LargeEntry, combined_book, states_losses
from linemix.inputs.sources.registry import MODEL_READERS, READERS, TABLE_KEYS, YEARLY_KEYS, reader_of

_FILES: dict[str, Any] = {key: (ModelFiles, ()) if key in MODEL_READERS else (File | None, None) for key in TABLE_KEYS}
_Tables: Any = create_model("Tables", __base__=Section, **_FILES)
_Options: Any = section_of(BookOptions, base=_Tables)
_NO_LINES = 'has no lines. Add lines = "lines.csv", a table of each line and its premium'
_NO_LOSSES = (
    f"names no losses. Give one of {listing([*READERS, *MODEL_READERS], 9, 'or')}; or give each line a loss_ratio "
    "and a cv"
)
_Forecast: Any = section_of(Constants)
_Simulate: Any = section_of(Book.simulate)


def _simulate(value: Any) -> Any:
    return {"true": {}, "yes": {}, "false": None, "no": None}.get(snake(value), value)


class BookSection(_Options):  # type: ignore[misc]
    forecast: _Forecast | None = None
    simulate: Annotated[_Simulate | None, BeforeValidator(_simulate)] = None

    @property
    def tables(self) -> dict[str, TableFile]:
        """The tables of which there can be only one."""
        return {key: file for key in ("lines", *READERS) if (file := getattr(self, key))}

    @property
    def has_models(self) -> bool:
        return any(getattr(self, key) for key in MODEL_READERS)

    @model_validator(mode="after")
    def _go_together(self) -> Self:
        keys = [key for key in self.tables if key in READERS]
        if len(yearly := [key for key in keys if key in YEARLY_KEYS]) > 1:
            raise ValueError(
                f"has {listing(yearly)}. Keep one: each gives the losses by year, and only events add to those"
            )
        if not self.tables and not self.has_models:
            raise ValueError(_NO_LOSSES)
        if "lines" not in self.tables and (self.has_models or any(READERS[key].needs_lines for key in keys)):
            raise ValueError(_NO_LINES)
        for option in (key for key in BookSection.model_fields if key not in (*TABLE_KEYS, "simulate")):
            value, owners = getattr(self, option), [key for key in READERS if option in READERS[key].options]
            if value is not None and value is not False and not self.tables.keys() & owners:
                remedy = "Leave it out"
                if option == "years" and self.has_models:
                    remedy = f"To simulate that many, write simulate = {{ years = {value} }}"
                raise ValueError(f"has '{option}', which goes only with {listing(owners, last='or')}. {remedy}")
        if self.forecast is not None and self.estimate != "forecast":
            raise ValueError("has 'forecast', which goes only with estimate = \"forecast\". Set that, or leave it out")
        return self


def read_book(section: BookSection, large: Sequence[LargeEntry], files: Files, scheduler: str | None) -> Book:
    reading, plan = Reading(section.tables, section, files, scheduler), files.findings[0]
    keys, has_models = [key for key in section.tables if key in READERS], bool(section.has_models or large)
    reader = None if has_models else reader_of(keys)
    if "lines" in reading.tables:
        reading.lines = read_lines(reading.table("lines", LINES), needs_premium=reader is None or reader.needs_lines)
    elif large:
        plan.refuse(f"'book' {_NO_LINES}.")
    is_stated = reading.lines is not None and states_losses(reading.lines)
    if not (keys or has_models or is_stated):
        plan.refuse(f"'book' {_NO_LOSSES}.")
    if reader is not None and section.simulate is not None and "simulate" not in reader.options:
        if keys != ["events"] or not is_stated:
            plan.refuse(
                "'book' has 'simulate', and nothing to simulate: its losses have their years already. Leave it out."
            )
        reader = None
    book = combined_book(reading, large) if reader is None else reader.read(reading)
    if scheduler is not None and not (reader and reader.uses_scheduler):
        connect(scheduler)
        plan.note("The losses are held on this machine. The cluster shares only the frontier and the checks.")
    doubt_book(book, plan if reader is None else files.findings[-1])
    if reader is not None and section.simulate is not None:
        with placed(f"{plan.place}, simulate"):
            book = book.simulate(**section.simulate.given())
    if reading.lines is not None and "loss_multiplier" in reading.lines.columns:
        with reading.lines.locating(plan):
            book = book.multiplied(reading.lines.series("loss_multiplier"))
    return book
