"""The state behind the page: its files, its draft, and the work that follows each change."""

import os
import time
import traceback
from collections import deque
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from allocation.core.errors import InputError, LinemixError
from allocation.core.progress import checkpoint, listening
from allocation.core.wording import counting_in
from linemix.examples import DEMOS, plan_file_of
from linemix.inputs.sources.base import Survey
from linemix.report.document import Overview
from linemix.report.sections.overview import what_was_read
from linemix.report.units import Units
from linemix.results.describing import overview_of
from linemix.web import forms, views
from linemix.web.answering import PARTS, Answering, Publish
from linemix.web.board import Board
from linemix.web.books import Books
from linemix.web.bundle import Bundle
from linemix.web.draft import BadEditError, Draft
from linemix.web.faults import Fault, faults_in
from linemix.web.intake import Intake, Origin, take_in
from linemix.web.shelf import Shelved, require_unchanged
from linemix.web.uploads import Uploads
from linemix.web.worker import Worker

_MOST_UNDONE = 100
#: Changes to one field with fewer seconds than this between them, as from a slider, are undone as one.
_ONE_SLIDE = 1.0
#: Seconds between reports of progress. Work that is over sooner needs none.
_PROGRESS = 0.25
#: Seconds that a download waits for the files to be read. The page can send nothing else meanwhile.
_MOST_WAIT = 10


@dataclass
class _Bench:
    """What the worker keeps from one job to the next. Only it may change this."""

    asked: Any = None
    intake: Intake = field(default_factory=Intake)
    books: Books | None = None
    answering: Answering = field(default_factory=Answering)
    surveys: dict[str, Survey | str] = field(default_factory=dict)
    glances: dict[str, Any] = field(default_factory=dict)
    overview: tuple[Any, dict[str, Any] | None] = (None, None)


class Desk:
    def __init__(self, uploads: Uploads, plan: Path | None = None) -> None:
        self.uploads, self.board, self._worker = uploads, Board(), Worker()
        self._lock, self._job = self.board.changed, 0
        self._origin, self._edited = Origin(), 0.0
        self.start(plan)

    def start(self, plan: Path | None = None) -> int:
        """Begin again, from a plan or from nothing."""
        with self._lock:
            for file in self._origin.dropped.values():
                self.uploads.discard(file.path)
            self.uploads.discard_ours()
            self._origin, self._draft, self._bench = Origin(plan), Draft(), _Bench()
            self._earlier: deque[tuple[Any, Draft]] = deque(maxlen=_MOST_UNDONE)
            self._bundle: tuple[int, Bundle] | None = None
            return self._revise(dict.fromkeys(("read", "faults", *PARTS)))

    def start_demo(self, name: str) -> int:
        return self.start(plan_file_of(name))

    def add_files(self, paths: Sequence[Path]) -> int:
        """A file takes the place of one of the same name."""
        with self._lock:
            if self._origin.own_plan is not None:
                raise InputError("Files cannot be added to a plan that is open. Start again, and then drop them.")
            for path in paths:
                dropped = {**self._without(path.name), path.name: Shelved.of(path)}
                self._origin = replace(self._origin, dropped=dropped)
            return self._revise()

    def remove_file(self, name: str) -> int:
        with self._lock:
            self._origin = replace(self._origin, dropped=self._without(name))
            return self._revise()

    def _without(self, name: str) -> dict[str, Shelved]:
        """A change of files cannot be undone, so nor can what came before it."""
        self._earlier.clear()
        kept = {}
        for other, file in self._origin.dropped.items():
            if other.casefold() == name.casefold():
                self.uploads.discard(file.path)
            else:
                kept[other] = file
        return kept

    def edit(self, edits: Sequence[Mapping[str, Any]]) -> int:
        """All of them, or none."""
        with self._lock:
            draft, book = deepcopy(self._draft), self._bench.books.book if self._bench.books else None
            for edit in edits:
                match edit["do"], edit["field"]:
                    case "set", place:
                        draft.set(place, edit["text"])
                    case "add", [part]:
                        draft.add(part, edit["text"])
                    case "remove", [part, entry]:
                        draft.remove(part, entry)
                    case "pin", _ if book:
                        draft.pin(
                            edit["text"], [name for line, name in enumerate(book.terms.names) if book.terms.new[line]]
                        )
                    case "clear", ["trial"]:
                        draft.trial = Draft().trial
                    case _:
                        raise BadEditError("The page has no such field.")
            step = [edit["field"] for edit in edits] if all(edit["do"] == "set" for edit in edits) else object()
            if not self._earlier or self._earlier[-1][0] != step or time.monotonic() - self._edited > _ONE_SLIDE:
                self._earlier.append((step, self._draft))
            self._draft, self._edited = draft, time.monotonic()
            return self._revise()

    def undo(self) -> int:
        with self._lock:
            if self._earlier:
                self._draft = self._earlier.pop()[1]
                if self._earlier:
                    self._earlier[-1] = object(), self._earlier[-1][1]
            return self._revise()

    def check(self) -> int:
        """Go on to the whole run, with its sampling checks and its files."""
        with self._lock:
            return self._revise(with_checks=True)

    def resume(self) -> int:
        with self._lock:
            return self._revise(with_checks=self._with_checks)

    def cancel(self) -> int:
        with self._lock:
            self._job += 1
            self._worker.replace_with(None)
            if (self.board.current("work") or {}).get("state") == "busy":
                self.board.post(self.board.revision, {"work": {"state": "stopped"}})
            return self.board.revision

    def bundle(self) -> Bundle:
        """The plan as it stands, once the worker has been through the latest edit."""

        def is_current() -> bool:
            return self._bundle is not None and self._bundle[0] == self.board.revision

        with self._lock:
            self._lock.wait_for(lambda: is_current() or self.board.current("work")["state"] != "busy", _MOST_WAIT)
            if self._bundle is None or not is_current():
                raise InputError("The plan cannot be saved until it has been read and its fields are put right.")
            return self._bundle[1]

    def require_plan(self) -> int:
        """Say now why the plan cannot be downloaded, since a download has no way to."""
        require_unchanged(self.bundle().tables)
        return self.board.revision

    def result(self, name: str) -> bytes:
        """One of a run's files, if the run is of the plan as it stands."""
        with self._lock:
            checked = self._bench.answering.checked
            if not self.board.current("checks") or checked is None or name not in checked.files:
                raise InputError("That has not been made for the plan as it stands. Ask for it on the page.")
            return checked.files[name]

    def close(self, seconds: float = 2.0) -> bool:
        """Whether the work stopped in time. The uploads are deleted either way."""
        self.board.close()
        try:
            return self._worker.close(seconds)
        finally:
            self._bench = _Bench()
            self.uploads.delete()

    def _revise(self, parts: dict[str, Any] | None = None, *, with_checks: bool = False) -> int:
        """Mark every answer as stale, and set to work on the draft as it now is."""
        self.board.revision += 1
        self._job, self._with_checks = self._job + 1, with_checks
        origin = self._origin
        start: dict[str, Any] = {"plan": origin.own_plan and origin.own_plan.name, "files": list(origin.dropped)}
        start |= {"demos": DEMOS, "limit": self.uploads.limit, "most_bytes": self.uploads.most_bytes}
        has_work = bool(origin.own_plan or origin.dropped)
        work = {"state": "busy" if has_work else "idle"}
        self.board.post(
            self.board.revision, (parts or {}) | {"start": start, "form": self._form(self._bench), "work": work}
        )
        job = partial(self._work, self._job, self.board.revision, origin, self._bench, with_checks)
        # The job that is being stopped may yet write a file.
        self._worker.replace_with(job if has_work else self.uploads.discard_ours)
        return self.board.revision

    def _form(self, bench: _Bench) -> dict[str, Any]:
        book = bench.books.book if bench.books else None
        return forms.form(self._draft, bench.intake.sheet, book) | {"can_undo": bool(self._earlier)}

    def _work(self, job: int, revision: int, origin: Origin, bench: _Bench, with_checks: bool) -> None:
        reported, bench.answering.doing = time.monotonic(), ""
        counted: tuple[str, str, int, int | None] | None = None

        def publish(parts: dict[str, Any]) -> None:
            with self._lock:
                if job == self._job:
                    self.board.post(revision, parts)

        def progress(stage: str, done: int, total: int | None) -> None:
            nonlocal reported, counted
            doing = bench.answering.doing
            # The solver's rounds have no total, and say less than the step that they are a part of.
            if total is not None or counted is None or counted[0] != doing or counted[3] is None:
                counted = doing, stage, done, total
            _, stage, done, total = counted
            stage = f"{doing}: {stage[0].lower()}{stage[1:]}" if doing else stage
            if time.monotonic() - reported > _PROGRESS:
                reported = time.monotonic()
                publish({"work": {"state": "busy", "stage": stage, "done": done, "total": total}})

        try:
            with listening(progress):
                self._answer(revision, origin, bench, with_checks, publish)
        except LinemixError as error:
            publish({"faults": faults_in(error)})
        except MemoryError:
            publish({"faults": [Fault((), "There is not enough memory for this book. Use fewer scenarios.")]})
        except Exception as error:
            if os.environ.get("LINEMIX_TRACEBACK"):
                traceback.print_exc()
            apology = f"linemix met a fault of its own ({type(error).__name__}: {error}). Please report it."
            publish({"faults": [Fault((), apology)]})
        publish({"work": {"state": "idle"}})

    def _answer(self, revision: int, origin: Origin, bench: _Bench, with_checks: bool, publish: Publish) -> None:
        draft = self._take_in(origin, bench)
        if (books := bench.books) is None:
            publish({"faults": bench.intake.faults, "form": self._locked_form(bench), **dict.fromkeys(PARTS)})
            publish({"read": self._read(bench, is_faulty=True)})
            return
        before = books.book
        try:
            plan, bundle = books.plan(draft)
        except InputError as error:
            faults = [Fault(field or (() if books.book else ("files",)), said) for field, said in faults_in(error)]
            publish({"faults": faults, "form": self._locked_form(bench)})
            publish({"read": self._read(bench, is_faulty=books.book is None)})
            return
        with self._lock:
            self._bundle = revision, bundle
            self._lock.notify_all()
        if books.book is not before:
            publish({"form": self._locked_form(bench)})
        was_shown = False

        def publish_with_read(parts: dict[str, Any]) -> None:
            """What was read can wait for the advice, but not for the slow stages."""
            nonlocal was_shown
            publish(parts)
            if not was_shown:
                was_shown = True
                publish({"read": self._read(bench, is_faulty=False)})

        if bench.overview[0] is None:
            publish({"read": self._read(bench, is_faulty=False)})
        with counting_in(plan.unit):
            bench.answering.answer(plan, bundle, draft, publish_with_read)
        if with_checks:
            bench.answering.check(plan, bundle, draft, partial(books.afresh, draft, bundle), publish)

    def _locked_form(self, bench: _Bench) -> dict[str, Any]:
        with self._lock:
            return self._form(bench)

    def _take_in(self, origin: Origin, bench: _Bench) -> Draft:
        """Read the files again if they have changed, or how to read them has. Gives the draft to answer."""
        with self._lock:
            checkpoint()
            draft = deepcopy(self._draft)
        if (asked := (origin, draft.headings, draft.tables, draft.document.get("unit"))) != bench.asked:
            intake = take_in(origin, draft, bench.surveys)
            books = None if intake.plan is None else Books(intake, self.uploads.keep, intake.meanings)
            bench.intake, bench.books, bench.asked = intake, books, asked
        with self._lock:
            checkpoint()
            if bench.intake.plan is not None and self._draft.basis != bench.intake.plan:
                self._draft.adopt(bench.intake.plan)
                draft = deepcopy(self._draft)
                bench.asked = (*asked[:3], draft.document.get("unit"))
        return draft

    def _read(self, bench: _Bench, *, is_faulty: bool) -> dict[str, Any]:
        intake, books = bench.intake, bench.books
        read, book = (books.as_read, books.book) if books else (None, None)
        if book is not bench.overview[0]:
            table = None
            if read and book:
                overview = Overview.model_validate(overview_of(replace(read, book=book)))
                table = views.table_view(what_was_read(overview, views.MOST_LINES), Units.of_overview(overview))
            bench.overview = book, table
        warnings = [*(book.warnings if book else ()), *(intake.sheet.warnings if intake.sheet else ())]
        return {
            "tables": forms.tables(intake, books, bench.glances, is_faulty=is_faulty),
            "is_surveyed": intake.is_surveyed,
            "is_read": book is not None,
            "overview": bench.overview[1],
            "advice": intake.advice,
            "warnings": list(dict.fromkeys(warnings)),
            "notes": read.notes if read else [],
        }
