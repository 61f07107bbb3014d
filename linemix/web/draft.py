"""The user's work: a plan's settings, changes to its lines, a mix being tried, and how to read the files.

Whatever is typed is kept as typed, right or wrong. Only the keys that have a field can be set, and none names a file.
"""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any

from allocation.core.errors import InputError
from linemix.inputs.settings.values import listed
from linemix.web.faults import Field
from linemix.web.fields import ENTRIES, Box, applies, boxes
from linemix.web.lines import LINE_BOXES
from optimiser.problem.limits.kinds import LIMIT_KINDS

MOST_TYPED = 2000
_PERCENT = Box("change", "percent")


class Typed(str):
    """A value as it stands in its field, and not as a plan's file had it."""


class BadEditError(InputError):
    """An edit that no field on the page could have made, or that another window has overtaken."""


@dataclass
class Draft:
    #: The plan's keys and tables, but for those in ``entries``.
    document: dict[str, Any] = field(default_factory=dict)
    #: Each kind of repeated table, by ids that stay the same when one is removed.
    entries: dict[str, dict[str, dict[str, Any]]] = field(default_factory=lambda: {kind: {} for kind in ENTRIES})
    #: The terms typed for each line.
    lines: dict[str, dict[str, str]] = field(default_factory=dict)
    #: The mix being tried: a change for each line, and a share of each cover by its id.
    trial: dict[str, dict[str, str]] = field(default_factory=lambda: {"change": {}, "covers": {}})
    #: For each table, what each heading is to be read as.
    headings: dict[str, dict[str, str]] = field(default_factory=dict)
    #: For each table, its ``line`` and whether it is ``left_out``.
    tables: dict[str, dict[str, str]] = field(default_factory=dict)
    #: The plan that the files gave when they were last read.
    basis: dict[str, Any] = field(default_factory=dict)
    last_id: int = 0

    def adopt(self, basis: dict[str, Any]) -> None:
        """Take on whatever the files now say that they did not before. The user's other edits stay."""
        new, book = deepcopy(basis), self.document.setdefault("book", {})
        for key in _changed(self.basis.get("book", {}), new.get("book", {})):
            _put(book, key, new.get("book", {}).get(key))
        for key in _changed(self.basis, new):
            if key in ENTRIES:
                self.entries[key] = {}
                for values in listed(new.get(key, [])):
                    self._append(key, values)
            elif key != "book":
                _put(self.document, key, new.get(key))
        self.basis = basis

    def values(self, part: str, entry: str | None = None) -> dict[str, Any]:
        if entry is None and part in ("settings", "book"):
            return self.document if part == "settings" else self.document.setdefault("book", {})
        if entry not in self.entries.get(part, ()):
            raise BadEditError("That is no longer in the plan.")
        return self.entries[part][str(entry)]

    def set(self, place: Sequence[str], text: str) -> None:
        """Blank text takes a key out, so that its default holds."""
        match place:
            case ["lines", name, term] if term in LINE_BOXES:
                _put(self.lines.setdefault(name, {}), term, LINE_BOXES[term].tidied(text))
                _put(self.lines, name, self.lines[name] or None)
            case ["trial", "change" | "covers" as what, name]:
                _put(self.trial[what], name, _PERCENT.tidied(text))
            case ["headings", table, heading]:
                _put(self.headings.setdefault(table, {}), heading, text)
            case ["tables", table, "line" | "left_out" as key]:
                _put(self.tables.setdefault(table, {}), key, "" if text == "false" else text.strip())
            case ["settings" | "book" as part, key]:
                self._set(part, self.values(part), key, text)
            case [part, entry, key] if part in ENTRIES:
                self._set(part, self.values(part, entry), key, text)
            case _:
                raise BadEditError("The page has no such field.")

    def _set(self, part: str, values: dict[str, Any], key: str, text: str) -> None:
        if (box := boxes(part, values).get(key)) is None:
            raise BadEditError("The page has no such field.")
        if (part, key) == ("cover", "name"):
            if not text.strip():
                raise BadEditError("A cover needs a name.")
            self._rename_cover(values, text.strip())
        _put(values, key, Typed(box.tidied(text)))

    def _rename_cover(self, cover: dict[str, Any], new: str) -> None:
        """Two covers never share a name, or what names one of them could pass to the other."""
        if new in self._other_covers(cover):
            raise BadEditError(f"Another cover is called '{new}'. Give each a name of its own.")
        self._follow(cover, [new])

    def _other_covers(self, cover: dict[str, Any]) -> list[str]:
        return [str(other.get("name")) for other in self.entries["cover"].values() if other is not cover]

    def _follow(self, cover: dict[str, Any], new: list[str]) -> None:
        """Whatever names the cover takes its new name, or drops it if there is none."""
        old, others = str(cover.get("name")), self._other_covers(cover)
        if old in others:
            return

        def renamed(name: str) -> list[str]:
            return new if name == old else [name]

        for option in self.entries["option"].values():
            if old in (option.get("covers") or ()):
                shares = {each: share for name, share in option["covers"].items() for each in renamed(name)}
                # An option that named no cover would keep the others as placed.
                _put(option, "covers", shares or dict.fromkeys(others, 0) or None)
        for other in [*self.entries["cover"].values(), *self.document.get("sweep", ())]:
            for key in other.keys() & {"inuring", "inures_to"}:
                names = Box(key, "list").value(other[key]) if isinstance(other[key], Typed) else other[key]
                if old in listed(names):
                    _put(other, key, [each for name in listed(names) for each in renamed(name)] or None)

    def add(self, part: str, kind: str) -> None:
        """A new limit starts where today's plan meets it, and a new cover as a quote with its terms to fill in."""
        if part == "limit" and kind in LIMIT_KINDS:
            limit, values = LIMIT_KINDS[kind], {"on": kind}
            if limit.each_line:
                values |= {"min": "-25%", "max": "25%"}
            else:
                values[limit.sides[-1]] = "current"
            self._append(part, values)
        elif part == "cover" and kind in boxes(part, {})["kind"].choices:
            self._append(part, {"name": self._unused_name(part, "Cover"), "kind": kind})
        elif part == "stress":
            self._append(part, {"name": self._unused_name(part, "Stress"), "loss_ratio": "5%"})
        else:
            raise BadEditError("That cannot be added.")

    def remove(self, part: str, entry: str) -> None:
        values = self.values(part, entry)
        if part == "cover":
            self._follow(values, [])
        del self.entries[part][entry]
        self.trial["covers"].pop(entry, None)

    def pin(self, name: str, new_lines: Sequence[str]) -> None:
        """Keep the mix being tried as an option."""
        self._append("option", {"name": name.strip() or self._unused_name("option", "Option"), **self.tried(new_lines)})

    def tried(self, new_lines: Sequence[str]) -> dict[str, Any]:
        """The mix being tried, as an option's keys. A cover that it leaves alone stays as placed."""
        changes, shares = self.trial["change"], self.trial["covers"]
        option: dict[str, Any] = {}
        if changes:
            option["change"] = {name: f"enter {text}" if name in new_lines else text for name, text in changes.items()}
        if shares:
            covers = self.entries["cover"].items()
            option["covers"] = {str(cover["name"]): shares.get(key, cover.get("share", 0)) for key, cover in covers}
        return option

    def _append(self, part: str, values: dict[str, Any]) -> None:
        self.last_id += 1
        self.entries[part][str(self.last_id)] = values

    def _unused_name(self, part: str, stem: str) -> str:
        taken = {entry.get("name") for entry in self.entries[part].values()}
        return next(name for number in range(1, len(taken) + 2) if (name := f"{stem} {number}") not in taken)

    def plan(self, names: Sequence[str] = ()) -> dict[str, Any]:
        """The plan's keys and tables, as a file would hold them. ``names`` are the lines'."""
        plan = _read("settings", self.document, names) | {"book": _read("book", self.values("book"), names)}
        for part, entries in self.entries.items():
            if entries:
                plan[part] = [_read(part, values, names) for values in entries.values()]
        return plan

    def field_at(self, path: Sequence[str | int]) -> Field:
        """The field of a key in the ``plan``."""
        match path:
            case [str(part), int(number), *rest] if part in ENTRIES:
                return part, list(self.entries[part])[number], *map(str, rest[:1])
            case ["book", str(key), *_]:
                return "book", key
            case ["book"]:
                return ("files",)
            case [str(key)]:
                return "settings", key
        return ()

    def fields(self, part: str, entry: str | None = None) -> list[dict[str, Any]]:
        """What the page shows of one part: each field that applies to it, or that has something in it."""
        values = self.values(part, entry)
        return [
            {**vars(box), "text": value if isinstance(value := values.get(key), Typed) else box.text(value)}
            for key, box in boxes(part, values).items()
            if key in values or applies(part, key, values)
        ]


def _read(part: str, values: Mapping[str, Any], names: Sequence[str]) -> dict[str, Any]:
    known = boxes(part, values)
    return {
        key: known[key].value(str(value), names) if isinstance(value, Typed) else deepcopy(value)
        for key, value in values.items()
    }


def _changed(before: Mapping[str, Any], after: Mapping[str, Any]) -> list[str]:
    return [key for key in {**after, **before} if before.get(key) != after.get(key)]


def _put(values: dict[str, Any], key: str, value: Any) -> None:
    if value is None or value == "":
        values.pop(key, None)
    else:
        values[key] = value
