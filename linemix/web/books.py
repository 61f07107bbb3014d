"""A draft as a ``Plan``. The losses are read again only when a change could alter them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from allocation.book import Book, plausibility
from linemix.inputs.books.lines import LINES, read_lines
from linemix.inputs.plan import Plan, schema
from linemix.inputs.plan.entries import Entries
from linemix.inputs.plan.loading import plan_of
from linemix.inputs.sources.registry import MODEL_READERS
from linemix.inputs.tables.findings import Findings
from linemix.inputs.tables.reader import read_table
from linemix.inputs.tables.source import Source
from linemix.web.bundle import Bundle
from linemix.web.draft import Draft
from linemix.web.faults import Fault, FaultsError, marked
from linemix.web.intake import Intake
from linemix.web.lines import OVERALL, Changes, Sheet
from linemix.web.shelf import PLAN, Meanings, ShelfFiles, Shelved, unused_name

#: The terms that no reader of losses looks at.
_BOUNDS = {"min_change", "max_change", "min_viable"}
#: The keys of a plan that the book is made from.
_OF_THE_BOOK = ("unit", "book", "large_losses")
#: Those of ``[book]`` that give years of losses as they stand.
_AS_THEY_STAND = {"lines", "scenarios", "events", "years"}


def states_loss_ratios(plan: dict[str, Any]) -> bool:
    """Whether a ``loss_ratio`` in the lines table is the whole of a line's mean, as it is for history and moments."""
    return not ({"scenarios", "events", *MODEL_READERS} & plan["book"].keys() or plan.get("large_losses"))


@dataclass
class _Read:
    """The book as the files give it, and what it was read with."""

    asked: Any
    plan: Plan
    #: Whether its losses would be the same at any expenses. Profits, combined ratios and forecasts would not.
    ignores_expenses: bool


@dataclass
class Books:
    """``keep`` writes a small file of ours, by name and content, where a reader can get at it."""

    intake: Intake
    keep: Callable[[str, bytes], Path]
    meanings: Meanings = field(default_factory=dict)
    #: The book as last changed, which stays while something else in the draft is at fault.
    book: Book | None = None
    _read: _Read | None = None
    _changed: tuple[Changes, Sheet] | None = None

    @property
    def sheet(self) -> Sheet:
        assert self.intake.sheet is not None
        return self.intake.sheet

    @property
    def as_read(self) -> Plan | None:
        return self._read.plan if self._read else None

    def plan(self, draft: Draft) -> tuple[Plan, Bundle]:
        """The plan to answer, and the files that say the same."""
        document, changes = draft.plan(self.sheet.names), self.sheet.changes(draft.lines)
        read = self._book(draft, document, changes)
        if self._changed is None or self._changed[0] != changes:
            self.book, sheet = _with_changes(read.book, self.sheet, changes)
            self._changed = changes, sheet
        assert self.book is not None
        bundle = self._bundle(document, self._changed[1] if changes else None)
        plan = self._load(draft, bundle, self.book)
        warnings = [warning for warning in plan.warnings if warning not in plausibility.doubts(self.book)]
        book = self.book.warned(*warnings) if warnings else self.book
        return replace(plan, book=book, notes=(*read.notes, *plan.notes), seeds={**read.seeds, **plan.seeds}), bundle

    def afresh(self, draft: Draft, bundle: Bundle) -> Plan:
        """The plan as ``linemix run`` would read it from the download."""
        return self._load(draft, bundle, None, is_whole=True)

    def _book(self, draft: Draft, document: dict[str, Any], changes: Changes) -> Plan:
        of_the_book = {key: document[key] for key in _OF_THE_BOOK if key in document}
        if self._read is not None and self._read.asked == (
            of_the_book,
            self._to_read(changes, self._read.ignores_expenses),
        ):
            return self._read.plan
        self._read = self._changed = self.book = None
        is_plain = document["book"].keys() <= _AS_THEY_STAND and "large_losses" not in document
        to_read = self._to_read(changes, is_plain)
        sheet = self.sheet.changed(to_read)
        sheet.checked()
        bundle = self._bundle(of_the_book, sheet if to_read else None)
        plan = self._load(draft, bundle, None)
        # A long table may show by its headings alone that it holds profits or ratios.
        if is_plain and self._holds_more_than_losses(document):
            is_plain = False
            if (every := self._to_read(changes, False)) != to_read:
                to_read, plan = every, self._load(draft, self._bundle(of_the_book, self.sheet.changed(every)), None)
        self._read = _Read((of_the_book, to_read), plan, is_plain)
        return plan

    def _holds_more_than_losses(self, document: dict[str, Any]) -> bool:
        if (spec := document["book"].get("scenarios")) is None:
            return False
        fields = self.meanings.get(self.intake.shelf[spec["file"]].path, {}).get(spec.get("sheet"), {})
        return bool({"profit", "loss_ratio"} & set(fields.values()))

    def _to_read(self, changes: Changes, ignores_expenses: bool) -> Changes:
        """The changes that the readers must see. A blank that is filled in is one, since they warn of blanks."""

        def is_needed(name: str, term: str) -> bool:
            if term == "expense_ratio":
                return not ignores_expenses or self.sheet.figure(name, term) is None
            return term not in (*_BOUNDS, OVERALL)

        needed = {
            name: {term: terms[term] for term in terms if is_needed(name, term)} for name, terms in changes.items()
        }
        return {name: terms for name, terms in needed.items() if terms}

    def _bundle(self, document: dict[str, Any], sheet: Sheet | None) -> Bundle:
        shelf = self.intake.shelf
        if sheet is None and self.sheet.is_in_plan:
            return Bundle(document, shelf)
        name = unused_name("lines-revised.csv" if self.sheet.is_in_plan else "lines.csv", shelf)
        # Stated, so that no figure is left to a guess at its dialect.
        book = document["book"] | {"lines": {"file": name, "decimal": ".", "delimiter": ","}}
        return Bundle(document | {"book": book}, shelf, (name, (sheet or self.sheet).csv()), self._lost_warnings)

    @cached_property
    def _lost_warnings(self) -> list[str]:
        """Those on the user's table that a copy of ours would not repeat, as on a column that was not used."""
        if not self.sheet.warnings:
            return []
        copy = Source(self.keep("lines.csv", self.sheet.csv()), "lines.csv", decimal=".", delimiter=",")
        again = read_lines(read_table(copy, LINES), needs_premium=False, blanks_allowed=True).table.findings.warnings
        repeated = tuple(warning.partition(": ")[2] for warning in again)
        return [warning for warning in self.sheet.warnings if not warning.endswith(repeated)]

    def _load(self, draft: Draft, bundle: Bundle, book: Book | None, *, is_whole: bool = False) -> Plan:
        def locate(path: schema.Path) -> str:
            return marked(draft.field_at(path))

        findings, shelf = Findings(PLAN), dict(bundle.shelf)
        settings = schema.validate(bundle.plan, PLAN, locate)
        entries = Entries(settings, locate, findings)
        if book is None and bundle.lines is not None:
            shelf[bundle.lines[0]] = Shelved.of(self.keep(*bundle.lines))
            findings.warnings += bundle.remarks
        files = ShelfFiles.on(shelf, settings.unit)
        files.findings.append(findings)
        files.meanings = self.meanings
        if is_whole:
            files.record(PLAN, self.keep(PLAN, bundle.text))
        return plan_of(entries, files, book=book)


def _with_changes(book: Book, sheet: Sheet, changes: Changes) -> tuple[Book, Sheet]:
    """The book with new terms and loss ratios, and the table of lines that would give it."""
    if not changes:
        return book, sheet
    sheet = sheet.changed(changes)
    stated, names = sheet.checked(), book.terms.names
    places = [sheet.names.index(name) for name in names]
    terms = replace(book.terms, **{term: getattr(stated, term)[places] for term in (*_BOUNDS, "expense_ratio")})
    multiples = {}
    for line, name in enumerate(names):
        if (ratio := changes.get(name, {}).get(OVERALL)) is None:
            continue
        if not (book.losses.mean[line] > 0 and terms.premium[line] > 0):
            message = f"{name} has no premium or no expected loss, so its losses cannot be scaled to a loss ratio."
            raise FaultsError([Fault(("lines", name, OVERALL), message)])
        multiples[name] = float(ratio * terms.premium[line] / book.losses.mean[line])
    in_all = {
        name: {"loss_multiplier": each * (sheet.figure(name, "loss_multiplier") or 1)}
        for name, each in multiples.items()
    }
    # Doubts about the old figures go. Any about the new are found again with the answer.
    doubts = plausibility.as_warned(book, book.warnings)
    changed = replace(book, terms=terms, warnings=tuple(each for each in book.warnings if each not in doubts))
    return changed.multiplied(multiples), sheet.changed(in_all)
