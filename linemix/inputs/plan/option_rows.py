"""The sheet of options: a row for each line that an option changes, and for each cover that it buys."""

from collections.abc import Iterable
from typing import Any

from linemix.inputs.tables.findings import Findings, shown
from linemix.inputs.tables.headings import Layout, tidy
from linemix.inputs.tables.workbooks import as_text

HEADINGS = ("name", "line", "change", "cover", "share")
LAYOUT = Layout(labels=HEADINGS, aliases={"name": ("option",), "line": ("group", "line or group")})
#: Each of an option's keys, with the headings of its names and of its figures.
_PAIRS = {"change": ("line", "change"), "covers": ("cover", "share")}
Places = dict[tuple[str | int, ...], str]


def gathered(rows: Iterable[tuple[str, dict[str, Any]]], findings: Findings) -> tuple[list[dict[str, Any]], Places]:
    """The options as a TOML plan has them, and the place of each of their parts."""
    options: dict[str, dict[str, Any]] = {}
    places: Places = {}
    for place, row in rows:
        # A name is not carried down, since a row that was made a remark would hand its followers to another option.
        if "name" not in row:
            findings.add(f"{place}: The row has no name. Write the option's name on each of its rows.")
            continue
        name = tidy(as_text(row["name"]))
        option = options.setdefault(name, {"name": name})
        path = ("option", list(options).index(name))
        places.setdefault(path, place)
        for key, (label, amount) in _PAIRS.items():
            if (label in row) != (amount in row):
                has, lacks = (label, amount) if label in row else (amount, label)
                findings.add(f"{place}: The row has a {has} and no {lacks}. Give both, or neither.")
            elif label in row:
                item = tidy(as_text(row[label]))
                if item in option.setdefault(key, {}):
                    findings.add(f"{place}: The option '{shown(name)}' has '{shown(item)}' twice. Keep one row.")
                option[key][item], places[*path, key, item] = row[amount], place
    return list(options.values()), places
