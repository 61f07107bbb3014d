"""From a plan's file, or from dropped files, to a plan whose tables are all on the shelf."""

import math
import tomllib
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

import pandas as pd

from allocation.core.errors import InputError
from allocation.core.progress import announce
from allocation.core.settings import InAFile
from allocation.core.wording import listing
from allocation.sources.models.large import LargeLosses
from linemix.inputs.books.files import Files
from linemix.inputs.books.lines import EXAMPLE_PREMIUM, LINES, read_lines
from linemix.inputs.plan import schema, toml
from linemix.inputs.plan.loading import written_settings
from linemix.inputs.plan.starter import Starter, as_toml, start
from linemix.inputs.settings.sections import TableFile
from linemix.inputs.settings.values import listed, snake
from linemix.inputs.sources.base import Survey
from linemix.inputs.sources.reading import BookSection, read_book
from linemix.inputs.sources.registry import MODEL_READERS, READERS, TABLE_KEYS
from linemix.inputs.sources.survey import survey_source
from linemix.inputs.tables import workbooks
from linemix.inputs.tables.findings import Findings, shown
from linemix.inputs.tables.reader import read_table, reading
from linemix.inputs.tables.source import Source, signature
from linemix.web.draft import Draft
from linemix.web.faults import Fault
from linemix.web.lines import Sheet
from linemix.web.shelf import Meanings, Shelf, ShelfFiles, Shelved, unused_name

IGNORE = "(ignore)"
_IN_FILES = schema.keys_with(lambda part: part == InAFile(), *schema.ENTRIES.values(), LargeLosses)
_REPEATED = (*schema.ENTRIES, "large_losses", "option")
#: A workbook with one of these sheets is a plan, and any other is a set of tables.
_PLAN_SHEETS = {"settings", "limits", "covers"}
#: The fields by which a table's kind is told.
_TELLING = ("line", "year", "event", "premium", "loss", "loss_ratio")
#: The starter's advice on editing its files, which the page has fields for.
_FOR_FILES = (EXAMPLE_PREMIUM, "Enter each line's", "Say in the plan whose")


@dataclass(frozen=True)
class Origin:
    """The user's own plan, which may name any file; or files that were dropped, which can name only each other."""

    own_plan: Path | None = None
    dropped: Shelf = field(default_factory=dict)


@dataclass
class Found:
    """One table, and its key in the plan if it has one."""

    source: Source
    key: str | None
    fault: str | None = None
    is_left_out: bool = False


@dataclass
class Intake:
    """What the files hold. There is no ``plan`` while there are ``faults``."""

    shelf: dict[str, Shelved] = field(default_factory=dict)
    plan: dict[str, Any] | None = None
    tables: list[Found] = field(default_factory=list)
    sheet: Sheet | None = None
    advice: list[str] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    meanings: Meanings = field(default_factory=dict)
    #: Whether the tables were told by their headings, with no plan to name them.
    is_surveyed: bool = False


def take_in(origin: Origin, draft: Draft, surveys: dict[str, Survey | str]) -> Intake:
    """``surveys`` keeps what is known of each table, so that mending one does not read the others again."""
    intake = Intake(dict(origin.dropped))
    try:
        plans = [name for name, file in origin.dropped.items() if _is_plan(name, file.path)]
        if len(plans) > 1:
            raise InputError(f"{listing(plans)} are each a plan. Remove all but one.")
        if origin.own_plan is not None:
            plan = _from_plan(intake, origin.own_plan, partial(_shelve_own, intake, origin.own_plan.parent))
        elif plans:
            plan = _from_plan(intake, origin.dropped[plans[0]].path, partial(_find_dropped, intake, {}))
            named = {plans[0], *(spec["file"] for _, spec in specs_in(plan))}
            intake.advice += [
                f"The plan does not name {name}, so it was not read." for name in intake.shelf.keys() - named
            ]
        else:
            plan = _from_tables(intake, draft, surveys)
        for key, spec in specs_in(plan):
            source = Source(intake.shelf[spec["file"]].path, spec["file"], spec.get("sheet"))
            _mend(key, spec, draft.headings.get(str(source), {}), draft.tables.get(str(source), {}))
            if not any(str(each.source) == str(source) for each in intake.tables):
                intake.tables.append(Found(source, key))
        intake.sheet = intake.sheet or _sheet_of(plan, intake)
        intake.plan = plan
    except InputError as error:
        intake.faults.append(Fault(("files",), str(error)))
    return intake


def specs_in(plan: Mapping[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each table of options that names a file, after its key."""
    for owner, key in _places(plan):
        yield from ((key, spec) for spec in listed(owner[key]))


def _places(plan: Mapping[str, Any]) -> Iterator[tuple[dict[str, Any], str]]:
    yield from ((plan["book"], key) for key in TABLE_KEYS if key in plan["book"])
    for entry in (entry for part in _REPEATED for entry in plan.get(part, ())):
        yield from ((entry, key) for key in entry if key in _IN_FILES)


def _is_plan(name: str, path: Path) -> bool:
    return name.casefold().endswith(".toml") or bool(_PLAN_SHEETS & {snake(sheet) for sheet in _sheets(name, path)})


def _sheets(name: str, path: Path) -> list[str | None]:
    """A file that is no workbook, or cannot be read as one, is one table. Its survey says what is wrong."""
    findings = Findings(name)
    with suppress(InputError), reading(path, findings):
        if signature(path).startswith(workbooks.SIGNATURES):
            return [*workbooks.sheet_names(path, findings)] or [None]
    return [None]


def _from_plan(intake: Intake, path: Path, place: Callable[[TableFile], tuple[str, str | None]]) -> dict[str, Any]:
    findings = Findings(path.name)
    written = written_settings(path, findings)
    schema.validate(written, path.name, partial(toml.locate, path.name))
    intake.advice += findings.warnings
    return _shelved(written, place)


def _shelved(written: dict[str, Any], place: Callable[[TableFile], tuple[str, str | None]]) -> dict[str, Any]:
    """The plan with its keys in one spelling, and each file as a table of options that has its name on the shelf."""

    def keyed(table: dict[str, Any]) -> dict[str, Any]:
        return {snake(key): value for key, value in table.items()}

    def spec(given: Any) -> dict[str, Any]:
        options = keyed(given) if isinstance(given, dict) else {"file": given}
        name, sheet = place(TableFile(file=options["file"], sheet=options.pop("sheet", None)))
        return options | {"file": name} | ({"sheet": sheet} if sheet else {})

    plan = keyed(written)
    plan["book"] = keyed(plan["book"])
    plan |= {part: [keyed(entry) for entry in listed(plan[part])] for part in _REPEATED if part in plan}
    for owner, key in _places(plan):
        owner[key] = [spec(each) for each in owner[key]] if isinstance(owner[key], list) else spec(owner[key])
    return plan


def _shelve_own(intake: Intake, folder: Path, spec: TableFile) -> tuple[str, str | None]:
    with closing(Files(folder)) as files:
        source = files.source(spec, LINES)
    path = source.path.resolve()
    name = next((name for name, file in intake.shelf.items() if file.path == path), None)
    if name is None:
        name = unused_name(source.path.name or "table", intake.shelf)
        intake.shelf[name] = Shelved.of(path)
    return name, source.sheet


def _find_dropped(intake: Intake, named: dict[str, PurePosixPath], spec: TableFile) -> tuple[str, str | None]:
    """A dropped file has no folder, so it goes by the last part of its path. Nothing on the disk is looked at."""
    dropped, (before, _, after) = {name.casefold(): name for name in intake.shelf}, spec.file.rpartition("#")
    for file, sheet in ((spec.file, spec.sheet), (before, after)):
        path = PurePosixPath(file.replace("\\", "/").casefold())
        if (name := dropped.get(path.name)) is None:
            continue
        if named.setdefault(name, path) != path:
            raise InputError(
                f"The plan names two files called {name}, in different folders. Rename one, or open the plan with "
                "'linemix serve PLAN'."
            )
        return name, sheet
    raise InputError(f"The plan names {shown(before or spec.file, 200)}, which is not among the dropped files. Add it.")


def _from_tables(intake: Intake, draft: Draft, surveys: dict[str, Survey | str]) -> dict[str, Any]:
    intake.is_surveyed, found = True, []
    for name, file in intake.shelf.items():
        for sheet in _sheets(name, file.path):
            source = Source(file.path, name, sheet)
            if "left_out" in draft.tables.get(str(source), ()):
                intake.tables.append(Found(source, None, is_left_out=True))
                continue
            headings = draft.headings.get(str(source), {})
            key = repr((source, headings))
            if key not in surveys:
                surveys[key] = _survey(source, headings)
            if isinstance(survey := surveys[key], str):
                intake.tables.append(Found(source, None, survey))
            else:
                intake.tables.append(Found(source, survey.key))
                line = draft.tables.get(str(source), {}).get("line")
                if line and survey.key in MODEL_READERS and not survey.lines:
                    survey = replace(survey, lines=[line], mean={line: survey.mean[""]})
                # The starter names a table by its path.
                found.append(replace(survey, source=replace(survey.source, path=Path(name))))
    # A table that was passed by in silence could be a part of the losses.
    if unread := [str(each.source) for each in intake.tables if each.fault]:
        raise InputError(f"{listing(unread)} could not be read. Put it right below, or leave it out.")
    if not found:
        raise InputError("There is no table to read. Add a file of losses.")
    starter = start(Path(), found)
    intake.advice += [said for said in starter.advice if not any(words in said for words in _FOR_FILES)]
    return _starting_plan(intake, starter)


def _survey(source: Source, headings: Mapping[str, str]) -> Survey | str:
    """The table's survey, or why it has none."""
    announce(f"Reading {source}")
    columns = {ours: theirs for theirs, ours in headings.items() if ours != IGNORE}
    source = replace(source, columns=columns, ignore=[theirs for theirs, ours in headings.items() if ours == IGNORE])
    try:
        telling = {ours: theirs for ours, theirs in columns.items() if ours in _TELLING}
        return survey_source(replace(source, columns=telling))[0]
    except InputError as error:
        # A blank premium can be filled in on the page.
        with suppress(InputError):
            lines = read_lines(read_table(source, LINES), needs_premium=True, blanks_allowed=True)
            return Survey("lines", source, lines.names)
        return str(error)


def _starting_plan(intake: Intake, starter: Starter) -> dict[str, Any]:
    """The starter's plan, with blanks to fill in wherever the starter would make a figure up."""
    plan = tomllib.loads(as_toml(starter)["plan.toml"].decode())
    if "lines" in starter.tables:
        (_, *terms), *rows = starter.tables["lines"]
        names, is_known = [row[0] for row in rows], "premium" in terms
        blanks = dict.fromkeys(("premium", *terms[1:]), math.nan)
        frame = pd.DataFrame(blanks | ({"premium": [row[1] for row in rows]} if is_known else {}), index=names)
        intake.sheet = Sheet(frame, is_in_plan=False)
        del plan["book"]["lines"]
    return _shelved(plan, partial(_find_dropped, intake, {}))


def _mend(key: str, spec: dict[str, Any], headings: Mapping[str, str], table: Mapping[str, str]) -> None:
    """Add the user's reading of a table to its options in the plan."""
    if "line" in table and key in MODEL_READERS:
        spec["line"] = table["line"]
    if not headings:
        return
    columns = {ours: theirs for ours, theirs in spec.pop("columns", {}).items() if theirs not in headings}
    ignored = [theirs for theirs in listed(spec.pop("ignore", [])) if theirs not in headings]
    mapped: dict[str, str] = {}
    for theirs, ours in headings.items():
        if ours == IGNORE:
            ignored.append(theirs)
        elif mapped.setdefault(ours, theirs) != theirs:
            raise InputError(f"In {spec['file']}, {mapped[ours]} and {theirs} are both read as {ours}. Change one.")
    spec |= {name: value for name, value in (("columns", columns | mapped), ("ignore", ignored)) if value}


def _sheet_of(plan: Mapping[str, Any], intake: Intake) -> Sheet:
    """The lines table; or for a history that has none, its lines at their latest premiums."""
    section = BookSection.model_validate({key: value for key, value in plan["book"].items() if key != "simulate"})
    with closing(ShelfFiles.on(intake.shelf, plan.get("unit"))) as files:
        files.meanings = intake.meanings
        files.findings.append(Findings("The plan"))
        if section.lines is None:
            terms = read_book(section, (), files, None).terms
            return Sheet(pd.DataFrame({"premium": terms.premium}, index=list(terms.names)))
        table = files.table(files.source(section.lines, LINES), LINES, ("lines",))
        keys = [key for key in section.tables if key in READERS]
        needs_premium = not keys or any(READERS[key].needs_lines for key in keys)
        return Sheet.of(read_lines(table, needs_premium=needs_premium, blanks_allowed=True))
