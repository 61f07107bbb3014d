"""A whole plan in one workbook, turned into the same keys and tables as a TOML plan has."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import Any, get_origin

from allocation.capital.settings import Pricing
from allocation.core.settings import InMoney
from allocation.core.wording import listing, suggestion
from allocation.sources.models.large import LargeLosses
from linemix.inputs.books.figures import size_of
from linemix.inputs.plan import lists, option_rows, schema
from linemix.inputs.settings.values import snake
from linemix.inputs.sources.registry import MODEL_READERS, READERS, TABLE_KEYS, reader_of
from linemix.inputs.tables.findings import Findings, shown
from linemix.inputs.tables.grid import HEAD_ROWS, find_header
from linemix.inputs.tables.headings import Layout, heading_key, in_per_cent
from linemix.inputs.tables.numbers import is_sheet_error
from linemix.inputs.tables.workbooks import as_text, hides_errors, sheet_cells, sheet_visibility

#: The sheet that holds each of the plan's repeated tables.
ENTRY_SHEETS = {"limit": "Limits", "cover": "Covers", "stress": "Stresses", "sweep": "Sweeps", "option": "Options"}
ENTRY_SHEETS["large_losses"] = "Large losses"
_SHEETS = {
    **{key: key for key in ("settings", *TABLE_KEYS, *ENTRY_SHEETS)},
    **{snake(sheet): key for key, sheet in ENTRY_SHEETS.items()},
    **{sheet: key for key, reader in READERS.items() for sheet in reader.other_sheets},
}
_LISTS = {"ignore", "names"}
_LISTS |= schema.keys_with(lambda part: get_origin(part) is Sequence, *schema.ENTRIES.values(), Pricing)
_MONEY = sorted(schema.keys_with(lambda part: isinstance(part, InMoney), *schema.ENTRIES.values(), LargeLosses))
#: Sheets whose names a user's own workings may have. They are the plan's only if they have two of these headings.
_BY_HEADINGS = {
    "option": option_rows.LAYOUT,
    "large_losses": Layout(labels=("frequency", "severity", "threshold", "shape", "listing", "mean", "cv", "years")),
}
#: Sheets that are not read, though their names suggest that they were meant to be.
_MEANT = {"constraints": "limit", "risk_appetite": "limit", "treaties": "cover", "quotes": "cover"}
_LIKE_LOSSES = {
    r"event_?rates?|(^|_)elts?($|_)": "call it Event rates, or name it on Settings as event_rates.2",
    r"(^|_)oep": "call it OEP curve, or name it on Settings as oep_curve.2",
    r"large_?(loss|claim)": "give a sheet Large losses a row for each line, headed line, frequency, threshold and "
    "shape; or line, listing, threshold and years, with the claims on another sheet",
}
_REMARKS = ("note", "notes", "comment", "comments", "description")


@dataclass
class WorkbookPlan:
    path: Path
    findings: Findings
    document: dict[str, Any] = field(default_factory=dict)
    _places: dict[tuple[str | int, ...], str] = field(default_factory=dict)
    #: The sheets that are not known by their names. An entry may name one as its profile or its listing.
    _others: list[str] = field(default_factory=list)

    def read(self) -> dict[str, Any]:
        sheets = self._sheets()
        if "settings" in sheets:
            self._settings(sheets["settings"])
        book = self.document.setdefault("book", {})
        for key in TABLE_KEYS:
            table = book.get(key, {})
            if key in sheets and isinstance(table, dict) and "file" not in table:
                book[key] = {"file": self.path.name, "sheet": sheets[key], **table}
            elif isinstance(table, dict) and "sheet" in table:
                table.setdefault("file", self.path.name)
            elif key in sheets:
                self.findings.warn(f"The sheet {sheets[key]} was not read, as the settings name a file for the {key}.")
        for key in MODEL_READERS:
            self._gather(book, key)
        if not any(key in book for key in TABLE_KEYS):
            self.findings.refuse(
                "It has no sheet called Lines, Losses, Events, Event rates, History, Correlation or Covariance, so it "
                "is not a plan. Rename the sheets, or start a plan around it with 'linemix init'."
            )
        for key in ENTRY_SHEETS.keys() & sheets.keys():
            self.document[key] = self._options(sheets[key]) if key == "option" else self._entries(key, sheets[key])
        files = [cover.get("profile") for cover in self.document.get("cover", ())]
        files += [entry.get("listing") for entry in self.document.get("large_losses", ())]
        files += [table for key in MODEL_READERS for table in book.get(key, ())]
        named = [file["sheet"] for file in files if isinstance(file, dict) and "sheet" in file]
        if unread := [name for name in self._others if name not in named]:
            read = listing(dict.fromkeys([*sheets.values(), *named]))
            self.findings.note(f"The plan is in the sheets {read}, and not in {listing(unread)}.")
        for name in unread:
            for pattern, remedy in _LIKE_LOSSES.items():
                if re.search(pattern, snake(name)):
                    self.findings.warn(f"The sheet {name} was not read. If its losses should count, {remedy}.")
        self.findings.settle()
        return self.document

    def _gather(self, book: dict[str, Any], key: str) -> None:
        """The settings ``event_rates``, ``event_rates.2`` and so on, as a list. Each may name a sheet as its file."""
        numbered = sorted((each for each in book if each.partition(".")[0] == key), key=lambda each: (len(each), each))
        tables = [book.pop(each) for each in numbered]
        for number, (name, table) in enumerate(zip(numbered, tables, strict=True)):
            if table.get("file") in self._others:
                table["sheet"] = table.pop("file")
            if "sheet" in table:
                table.setdefault("file", self.path.name)
            places = {path[2:]: place for path, place in self._places.items() if path[:2] == ("book", name)}
            self._places |= {("book", key, number, *path): place for path, place in places.items()}
        if tables:
            book[key] = tables

    def locate(self, path: schema.Path) -> str:
        known = (self._places.get(tuple(path[:depth])) for depth in range(len(path), 0, -1))
        return next(filter(None, known), self.findings.place)

    def _sheets(self) -> dict[str, str]:
        sheets: dict[str, str] = {}
        others = self._others
        visible = sheet_visibility(self.path, self.findings)
        for name in filter(visible.get, visible):
            if (key := self._key_of(name)) is None:
                others.append(name)
            elif sheets.setdefault(key, name) != name:
                self.findings.refuse(f"The sheets {sheets[key]} and {name} are for the same thing. Rename one.")
        for name in others:
            if (meant := _MEANT.get(snake(name))) and meant not in sheets:
                self.findings.warn(f"The sheet {name} was not read. To have it read, call it {ENTRY_SHEETS[meant]}.")
        self._add_hidden(sheets, [name for name in visible if not visible[name]])
        for name in others:
            near = get_close_matches(snake(name), _SHEETS, n=1, cutoff=0.8)
            if not near or _SHEETS[near[0]] in sheets or _SHEETS[near[0]] in (*TABLE_KEYS, "large_losses"):
                continue
            # A planner's own workings may well be on a sheet such as Option 1.
            if _SHEETS[near[0]] == "option":
                headings = listing(option_rows.HEADINGS)
                self.findings.warn(f"The sheet {name} was not read. Options go on a sheet Options, headed {headings}.")
            else:
                self.findings.refuse(f"The sheet '{name}' would not be read. Did you mean '{near[0].title()}'?")
        return sheets

    def _key_of(self, sheet: str) -> str | None:
        """What a sheet holds. One called Options may be the user's own, such as the choices for a drop-down list."""
        key = _SHEETS.get(snake(sheet))
        return key if key not in _BY_HEADINGS or self._has_headings(sheet, key) else None

    def _has_headings(self, sheet: str, key: str) -> bool:
        rows, layout = self._rows(sheet)[:HEAD_ROWS], _BY_HEADINGS[key]
        return not rows or any(len({layout.meaning(as_text(cell)) for cell in row} - {None}) > 1 for _, row in rows)

    def _add_hidden(self, sheets: dict[str, str], hidden: list[str]) -> None:
        """A hidden sheet gives way to a visible one. Otherwise it is read: to drop a plan's limits would be worse."""
        seen = sheets.keys() & READERS.keys()
        for name in hidden:
            if (key := self._key_of(name)) is None:
                continue
            if key in (*MODEL_READERS, "large_losses"):
                self.findings.warn(
                    f"The sheet {name} is hidden, and was not read. Show it, if its losses should count."
                )
                self._others.append(name)
                continue
            has_rival = key in READERS and reader_of({key, *seen}) is None
            if key in sheets or has_rival:
                self.findings.warn(f"The sheet {name} is hidden, and was not read, as another takes its place.")
                continue
            sheets[key] = name
            # A table's own reader gives the warning.
            if key not in TABLE_KEYS:
                self.findings.warn(f"The sheet {name} is hidden, but was read. Rename it if it should not count.")

    def _rows(self, sheet: str) -> list[tuple[str, list[Any]]]:
        """Each row with its place, but for blank ones and remarks that start with a hash and a space."""
        rows = []
        for number, cells in enumerate(sheet_cells(self.path, sheet, self.findings), 1):
            first = next(filter(None, map(as_text, cells)), "")
            if first and not first.startswith("# "):
                rows.append((f"{self.findings.place}, sheet {sheet}, row {number}", cells))
        return rows

    def _value(self, place: str, key: str, cell: Any, is_list: bool) -> Any:
        text = as_text(cell)
        if is_sheet_error(text):
            self.findings.add(f"{place}: '{key}' holds {text}. Mend the cell, and save the workbook.")
        if key == "reinstatements":
            if isinstance(cell, str):
                return [] if snake(text) in ("none", "[]") else lists.items(text)
            if cell == 0 or cell >= 2:
                self.findings.add(
                    f"{place}: 'reinstatements' is {text}, which could be a count or a rate. List the rate of each "
                    "as text, such as '100%; 100%', '0%;' for one free, or 'none'."
                )
            return [cell]
        if key in ("corridor", "sliding_scale") and isinstance(cell, str):
            return lists.ends(text) if key == "corridor" else lists.points(text)
        if key in ("profile", "listing") and text in self._others:
            return {"file": self.path.name, "sheet": text}
        if is_list and ";" in text:
            return lists.items(text)
        return int(cell) if isinstance(cell, float) and cell.is_integer() else cell

    def _settings(self, sheet: str) -> None:
        """A key and its value side by side on each row. Anything further right is a remark."""
        rows = self._rows(sheet)
        keyed = [next(place for place, cell in enumerate(cells) if as_text(cell)) for _, cells in rows]
        known = {*schema.keys_at(()), *schema.keys_at(("book",))}
        starts = [column for column, (_, cells) in zip(keyed, rows, strict=True) if snake(cells[column]) in known]
        column = starts[0] if starts else min(keyed, default=0)
        for place, cells in rows:
            key, cell = [*cells[column : column + 2], ""][:2]
            if not as_text(key) or snake(cell) in ("", "value", "values"):
                if snake(key) in known and not as_text(cell) and hides_errors(self.path):
                    self.findings.warn(f"The setting {key} is blank or holds an error, and was left out.")
                continue
            path = _setting_path(as_text(key))
            is_list = "filter" in path or any(part in _LISTS for part in path[1:])
            self._set(path, self._value(place, path[-1], cell, is_list), place)

    def _set(self, path: list[str], value: Any, place: str) -> None:
        if len(path) == 2 and path[0] == "book" and path[1].partition(".")[0] in TABLE_KEYS:
            path = [*path, "file"]
        table = self.document
        for depth, key in enumerate(path[:-1], 1):
            if key == "simulate" and snake(table.get(key)) in ("true", "yes"):
                del table[key]
            table = table.setdefault(key, {})
            if not isinstance(table, dict):
                break
            if depth == 1 and key not in schema.keys_at(()):
                self._places[(key,)] = place
        if not isinstance(table, dict) or path[-1] in table or path == ["book"]:
            self.findings.add(f"{place}: '{shown('.'.join(path))}' is set twice. Keep one row.")
        else:
            table[path[-1]], self._places[tuple(path)] = value, place

    def _by_heading(self, key: str, heading: str, cell: Any) -> Any:
        """Under a heading with a per cent sign, 25 is 25%. Money then refuses it."""
        if not in_per_cent(heading) or not isinstance(cell, int | float) or cell == 0:
            return cell
        if key in _MONEY or abs(cell) > 1:
            return f"{cell:.15g}%"
        if cell != 1 or key in ("loss_ratio", "change"):
            self.findings.warn(f"Under '{shown(heading)}', {cell:g} was read as {100 * cell:g}%. Give it a % sign.")
        return cell

    def _entries(self, key: str, sheet: str) -> list[dict[str, Any]]:
        """A row for each limit, cover, stress or sweep, under the keys as headings."""
        aliases = {
            "min": ("minimum",),
            "max": ("maximum",),
            "kind": ("type",),
            "rate_on_line": ("rol",),
            "perils": ("peril",),
        }
        records = self._records(sheet, self._rows(sheet), Layout(labels=schema.keys_at((key,)), aliases=aliases))
        self._places |= {(key, number): place for number, (place, _) in enumerate(records)}
        return [entry for _, entry in records]

    def _options(self, sheet: str) -> list[dict[str, Any]]:
        records = self._records(sheet, self._rows(sheet), option_rows.LAYOUT)
        options, places = option_rows.gathered(records, self.findings)
        self._places |= places
        return options

    def _records(
        self, sheet: str, rows: list[tuple[str, list[Any]]], layout: Layout
    ) -> list[tuple[str, dict[str, Any]]]:
        """Each row's place, and its values by heading."""
        if not rows:
            return []
        keys = layout.labels
        header, _ = find_header([list(map(as_text, cells)) for _, cells in rows[:HEAD_ROWS]], layout)
        columns: dict[str, int] = {}
        for column, heading in enumerate(map(as_text, rows[header][1])):
            meaning = layout.meaning(heading)
            if meaning is not None and meaning not in columns:
                columns[meaning] = column
            elif heading and heading_key(heading) not in _REMARKS:
                fault = "stands twice." if meaning else f"is not a heading here. {suggestion(snake(heading), keys)}"
                self.findings.add(f"{rows[header][0]}: '{shown(heading)}' {fault}")
        headings = {name: as_text(rows[header][1][column]) for name, column in columns.items()}
        if len(sizes := {size: text for name in _MONEY if (size := size_of(text := headings.get(name, "")))}) > 1:
            self.findings.add(
                f"{rows[header][0]}: {listing(map(shown, sizes.values()))} are in different units, and nothing is "
                "converted. Give every amount in the plan's unit."
            )
        unheaded = [column for column, heading in enumerate(rows[header][1]) if not as_text(heading)]
        entries: list[tuple[str, dict[str, Any]]] = []
        for place, cells in rows[header + 1 :]:
            given = {
                name: self._by_heading(name, headings[name], cells[column])
                for name, column in columns.items()
                if as_text(cells[column])
            }
            for column in (column for column in unheaded if as_text(cells[column])):
                self.findings.add(f"{place}: '{shown(as_text(cells[column]))}' stands under no heading.")
            if given:
                values = {name: self._value(place, name, cell, name in _LISTS) for name, cell in given.items()}
                entries.append((place, values))
        if entries and hides_errors(self.path):
            self.findings.warn(
                f"In this format an error such as #N/A on the sheet {sheet} reads as a blank, and so as a term left "
                "out. Save the workbook as xlsx to have errors caught."
            )
        return entries


def _setting_path(key: str) -> list[str]:
    """``simulate.years`` as keys. The user's own headings and lines, which come last, stay as typed."""
    parts = key.rstrip(":").split(".")
    parts = parts[1:] if snake(parts[0]) == "book" and len(parts) > 1 else parts
    first = _SHEETS.get(snake(parts[0]), "")
    path = [first if first in TABLE_KEYS else snake(parts[0])]
    is_book = path[0] in schema.keys_at(("book",))
    if first in MODEL_READERS and parts[1:] and parts[1].strip().isdecimal():
        number = int(parts.pop(1))
        path = [first if number == 1 else f"{first}.{number}"]
    path += map(snake, parts[1:2])
    path += [".".join(parts[2:]).strip()] if parts[2:] else []
    return ["book", *path] if is_book else path
