"""What the page is sent of the draft and its files: each field with its text, and each table with its first rows."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from allocation.book import Book
from allocation.core.errors import InputError
from allocation.measures import MEASURES
from linemix.inputs.books.events import EVENTS
from linemix.inputs.books.lines import LINES
from linemix.inputs.sources.registry import MODEL_READERS, READERS
from linemix.inputs.tables.headings import Layout
from linemix.inputs.tables.reader import read_table
from linemix.inputs.tables.source import Source
from linemix.web.books import Books, states_loss_ratios
from linemix.web.draft import Draft
from linemix.web.fields import ENTRIES, boxes
from linemix.web.intake import IGNORE, Found, Intake
from linemix.web.lines import LINE_BOXES, OVERALL, Sheet

_ROWS, _MOST_COLUMNS = 4, 120
#: A file of more bytes is read again for a look at its headings only if something is wrong.
_MOST_TO_GLANCE = 20 * 1000**2
_ANY = Layout(labels=("line", "year", "event"), numbers=("premium", "loss"), lenient=True)
_MEANINGS = tuple(dict.fromkeys([*LINES.fields, "year", "event", "loss", *EVENTS.fields, "rate", "return_period"]))
_USUAL_MEASURES = ("tvar 99%", "xtvar 99%", "xtvar 99.5%", "var 99.5%", "sd", "solvency2", "wang 0.3")


def form(draft: Draft, sheet: Sheet | None, book: Book | None) -> dict[str, Any]:
    tables = draft.values("book").keys()
    options = {option for key, reader in READERS.items() if key in tables for option in reader.options}
    return {
        "settings": draft.fields("settings"),
        "book": [each for each in draft.fields("book") if each["key"] in options],
        "entries": {
            part: [{"id": key, "fields": draft.fields(part, key)} for key in draft.entries[part]] for part in ENTRIES
        },
        "kinds": {"limit": boxes("limit", {})["on"].choices, "cover": boxes("cover", {})["kind"].choices},
        "measures": [each for each in _USUAL_MEASURES if each.split()[0] in MEASURES],
        "names": [*(sheet.names if sheet else ()), *(book.terms.groups if book else ())],
        "trial": draft.trial,
        "headings": draft.headings,
        "tables": draft.tables,
        **_lines(draft, sheet, book),
    }


def _lines(draft: Draft, sheet: Sheet | None, book: Book | None) -> dict[str, Any]:
    """Each underwriting line's fields: what was typed, and what holds if nothing was."""
    if sheet is None:
        return {"lines": [], "loss_ratio_term": OVERALL, "read_terms": []}
    term = "loss_ratio" if states_loss_ratios(draft.plan()) and "loss_multiplier" not in sheet.frame else OVERALL
    places = {name: place for place, name in enumerate(book.terms.names)} if book else {}
    lines = []
    for name in sheet.written:
        read = {key: sheet.figure(name, key) for key in LINE_BOXES}
        is_new = False
        if book and (line := places.get(name)) is not None:
            is_new, premium = bool(book.terms.new[line]), float(book.terms.premium[line])
            if read[term] is None and premium:
                read[term] = round(float(book.losses.mean[line]) / premium, 3)
        shown = {key: LINE_BOXES[key].text(figure) for key, figure in read.items()}
        lines.append({"name": name, "new": is_new, "read": shown, "typed": draft.lines.get(name, {})})
    stated = [key for key in ("loss_ratio", "cv") if key in sheet.frame]
    return {"lines": lines, "loss_ratio_term": term, "read_terms": ["premium", "expense_ratio", *stated]}


def tables(intake: Intake, books: Books | None, glances: dict[str, Any], *, is_faulty: bool) -> list[dict[str, Any]]:
    """``glances`` keeps each table's first rows."""
    names = intake.sheet.names if intake.sheet else []
    found = []
    for table in intake.tables:
        source = table.source
        meanings = books.meanings.get(source.path, {}).get(source.sheet, {}) if books else {}
        key, stamp = repr(source), intake.shelf[source.name].stamp
        if key not in glances and stamp and (is_faulty or stamp[0] <= _MOST_TO_GLANCE):
            glances[key] = _glance(source, table.key)
        found.append(_table(table, meanings) | glances.get(key, {}) | {"choices": _choices(table, names)})
    return found


def _table(table: Found, meanings: Mapping[str, str]) -> dict[str, Any]:
    return {
        "name": str(table.source),
        "key": table.key,
        "fault": table.fault,
        "left_out": table.is_left_out,
        "takes_line": table.key in MODEL_READERS,
        "meanings": dict(meanings),
    }


def _choices(table: Found, names: list[str]) -> list[str]:
    """A table of losses may have a column a line."""
    return list(dict.fromkeys([IGNORE, *_MEANINGS, *(names[:_MOST_COLUMNS] if table.key != "lines" else ())]))


def _glance(source: Source, key: str | None) -> dict[str, Any]:
    """The headings and the first rows. What is wrong with a table that has none is told where it is read."""
    with suppress(InputError):
        usual = [key, *(READERS[key].other_sheets if key in READERS else ())] if key else []
        table = read_table(source, _ANY, usual)
        columns = [place for place, heading in enumerate(table.grid.headings) if heading][:_MOST_COLUMNS]
        rows = [[table.cell(row, column) for column in columns] for row in range(min(_ROWS, len(table)))]
        return {"headings": [table.heading(column) for column in columns], "rows": rows, "count": len(table)}
    return {}
