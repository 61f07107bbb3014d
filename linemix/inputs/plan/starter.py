"""A starter plan, in TOML or as a workbook, around a user's own files or some made-up losses."""

import csv
import io
import json
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from allocation.core.errors import InputError
from allocation.core.settings import declared
from allocation.core.wording import listing
from allocation.reinsurance.cover import TREATIES
from linemix.inputs.books.lines import EXAMPLE_PREMIUM
from linemix.inputs.plan.option_rows import HEADINGS
from linemix.inputs.plan.schema import ENTRIES, PlanFile
from linemix.inputs.plan.workbook import ENTRY_SHEETS
from linemix.inputs.sources.base import EXAMPLE_LOSS_RATIO, Survey
from linemix.inputs.sources.registry import READERS, reader_of
from optimiser.problem.limits.kinds import LIMIT_KINDS

#: The settings that a starter plan shows, each with its value and whether that is in use.
_SETTINGS = {
    "name": ("My plan", True),
    "unit": ("USD m", False),
    "risk": ("xtvar 99%", True),
    "goal": ("max_profit", True),
    "cost_of_capital": ("10%", True),
}
_LIMITS = [
    {"name": "No more risk than today", "on": "risk", "max": "current"},
    {"name": "Each line within 25% of today", "on": "change", "min": "-25%", "max": "25%"},
]
_ABOUT = {
    **{key: PlanFile.model_fields[key].description for key in _SETTINGS},
    "lines": "A row a line: line, premium, and optionally expense_ratio, group, min_change, max_change and others.",
    **{key: reader.about for key, reader in READERS.items()},
    "years": "CHECK THIS: the number of years simulated, loss-free ones included.",
    "estimate": "A forecast allows for drift and for luck. The plain average of past years understates the risk.",
    "simulate": "A tail measure needs simulated years. Margins may also be normal or gamma.",
    "limit": f"Only listed limits apply. 'on' is {listing(LIMIT_KINDS, 30, 'or')}.",
    "cover": f"A reinsurance quote or treaty, at 100%. 'kind' is {listing(TREATIES, 30, 'or')}.",
    "stress": "Another view of some lines' losses: points added to the loss ratio, and a multiple of their spread.",
    "option": "A proposal to compare, taken whole. Other lines stay; if it names any covers, the others are at 0.",
}
_SAMPLES = {
    "cover": {"name": "Stop loss", "kind": "aggregate_xl", "attachment": 250, "limit": 50, "price": 4},
    "stress": {"name": "Inflation", "loss_ratio": "5%", "volatility": 1.2},
}
_OPTION = {"name": "Proposal", "change": {"Motor": "+10%"}, "covers": {"Stop loss": 1}}
_OPTION_ROWS = [["# Proposal", "Motor", "+10%", "", ""], ["# Proposal", "", "", "Stop loss", "100%"]]


@dataclass
class Starter:
    """``book`` has the keys of ``[book]`` that are settled, and ``tables`` those that are still to be written."""

    book: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, list[list[Any]]] = field(default_factory=dict)
    advice: list[str] = field(default_factory=list)


def start(folder: Path, surveys: Sequence[Survey]) -> Starter:
    found: dict[str, Survey] = {}
    for each in surveys:
        if (other := found.setdefault(each.key, each)) is not each:
            raise InputError(f"{other.source} and {each.source} both look like the {each.key}. Give only one of them.")
    losses = [each for key, each in found.items() if key != "lines"]
    if not surveys:
        return _made_up()
    if not losses:
        raise InputError(f"{surveys[0].source} is a table of lines. Give the file of their losses as well.")
    if (reader := reader_of([each.key for each in losses])) is None:
        raise InputError(f"{losses[0].source} and {losses[1].source} each describe the losses. Give only one of them.")
    starter = Starter({key: _reference(folder, each) for key, each in found.items()})
    if len(losses) == 1 and (settings := losses[0].settings):
        starter.book |= settings
    if "years" in starter.book:
        starter.advice.append(f"Check years = {starter.book['years']}: it must count the loss-free years too.")
    if "simulate" in reader.options:
        starter.book["simulate"] = {"years": 100_000, "seed": 1, "margins": "lognormal"}
    if "lines" not in found:
        starter.tables["lines"], advice = _lines(losses)
        starter.advice += [*(doubt for each in losses for doubt in each.doubts), advice]
    return starter


def _reference(folder: Path, survey: Survey) -> Any:
    source = survey.source
    try:
        path = Path(os.path.relpath(source.path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # another drive
        path = source.path.resolve().as_posix()
    path += "" if source.sheet is None else f"#{source.sheet}"
    return path if source.names is None else {"file": path, "names": list(source.names)}


def _lines(losses: Sequence[Survey]) -> tuple[list[list[Any]], str]:
    if losses[0].premium:
        rows = [[line, premium, 0] for line, premium in losses[0].premium.items()]
        return [["line", "premium", "expense_ratio"], *rows], "Enter each line's planned premium and expense ratio."
    names = dict.fromkeys(line for each in losses for line in each.lines)
    mean = {line: sum(each.mean.get(line, 0) for each in losses) for line in names}
    more = READERS[losses[0].key].line_columns
    rows = [
        [line, float(f"{loss / EXAMPLE_LOSS_RATIO:.3g}") if loss > 0 else 100, 0.3, *more.values()]
        for line, loss in mean.items()
    ]
    advice = f"The lines' figures are made up. Enter your own, and change the heading {EXAMPLE_PREMIUM} to premium."
    return [["line", EXAMPLE_PREMIUM, "expense_ratio", *more], *rows], advice


def _made_up() -> Starter:
    terms = {"Motor": (120, 0.25, 0.71, 0.08), "Property": (80, 0.32, 0.55, 0.4), "Liability": (60, 0.28, 0.63, 0.2)}
    premium, _, ratio, spread = np.array(list(terms.values())).T
    rng = np.random.default_rng(1)
    shock = 0.5 * rng.standard_normal((5000, 1)) + np.sqrt(0.75) * rng.standard_normal((5000, 3))
    losses = np.round(premium * ratio * np.exp(spread * shock - spread**2 / 2), 2)
    tables: dict[str, list[list[Any]]] = {
        "lines": [["line", "premium", "expense_ratio"], *([line, *each[:2]] for line, each in terms.items())],
        "scenarios": [list(terms), *losses.tolist()],
    }
    return Starter({}, tables, ["The lines and losses are made up. Put your own in their place."])


def as_toml(starter: Starter) -> dict[str, bytes]:
    names = {key: "lines.csv" if key == "lines" else "losses.csv" for key in starter.tables}
    text = ["# A linemix plan. Paths are relative to this file. Remove a '#' to use the line after it.", "format = 1"]
    for key, (value, used) in _SETTINGS.items():
        text += ["", f"# {_ABOUT[key]}", f"{'' if used else '# '}{key} = {_toml(value)}"]
    text += ["", "[book]"]
    for key, value in (names | starter.book).items():
        text += [f"# {_ABOUT[key]}", f"{key} = {_toml(value)}"]
    text += ["", f"# {_ABOUT['limit']}"]
    for limit in _LIMITS:
        text += ["[[limit]]", *(f"{key} = {_toml(value)}" for key, value in limit.items()), ""]
    for key, sample in (_SAMPLES | {"option": _OPTION}).items():
        text += [
            f"# {_ABOUT[key]}",
            f"# [[{key}]]",
            *(f"# {term} = {_toml(value)}" for term, value in sample.items()),
            "",
        ]
    return {"plan.toml": "\n".join(text).encode(), **{names[key]: _csv(rows) for key, rows in starter.tables.items()}}


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (f"{key if key.isidentifier() else _toml(key)} = {_toml(item)}" for key, item in value.items())
        return f"{{ {', '.join(pairs)} }}"
    return json.dumps(value, ensure_ascii=False)


def _csv(rows: list[list[Any]]) -> bytes:
    """Excel needs the byte-order mark to see UTF-8, and would run a name that starts as a formula does."""
    text = io.StringIO()
    csv.writer(text).writerows(
        [f" {cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@")) else cell for cell in row]
        for row in rows
    )
    return text.getvalue().encode("utf-8-sig")


def as_workbook(starter: Starter) -> dict[str, bytes]:
    import xlsxwriter

    settings: list[list[Any]] = [["setting", "value", "note"], ["format", 1, "Leave as it is."]]
    settings += [
        [key, value if used else "", _ABOUT[key] if used else f"{_ABOUT[key]} For example: {value}"]
        for key, (value, used) in _SETTINGS.items()
    ]
    for key, value in starter.book.items():
        parts = {f"{key}.{part}": item for part, item in value.items()} if isinstance(value, dict) else {key: value}
        settings += [
            [name, "; ".join(item) + ";" if isinstance(item, list) else item, _ABOUT[key]]
            for name, item in parts.items()
        ]
    sheets = {"Settings": ("A setting with no value is left out.", settings)}
    for key, rows in starter.tables.items():
        sheets["Lines" if key == "lines" else "Losses"] = _ABOUT[key], rows
    for key in ("limit", *_SAMPLES):
        headings = sorted(declared(ENTRIES[key]), key=lambda term: term not in ("name", *_SAMPLES.get(key, ("on",))))
        headings.sort(key=lambda term: term != "name")
        entries = _LIMITS if key == "limit" else [{**_SAMPLES[key], "name": f"# {_SAMPLES[key]['name']}"}]
        about = f"{_ABOUT[key]} A row that starts with # and a space is left out. Part a list with semicolons."
        sheets[ENTRY_SHEETS[key]] = (
            about,
            [headings, *([entry.get(term, "") for term in headings] for entry in entries)],
        )
    about = f"{_ABOUT['option']} Give a row to each of its lines and covers. Remove each # to use it."
    sheets[ENTRY_SHEETS["option"]] = about, [list(HEADINGS), *_OPTION_ROWS]
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"strings_to_formulas": False, "strings_to_urls": False}) as workbook:
        heading = workbook.add_format({"bold": True, "bottom": 1})
        remark = workbook.add_format({"italic": True, "font_color": "#595959"})
        left = workbook.add_format({"align": "left"})
        for name, (about, rows) in sheets.items():
            sheet = workbook.add_worksheet(name)
            sheet.write(0, 0, f"# {about}", remark)
            for number, row in enumerate(rows, 2):
                sheet.write_row(number, 0, row, heading if number == 2 else left if name == "Settings" else None)
            for place, column in enumerate(zip(*rows[:200], strict=True)):
                sheet.set_column(place, place, min(100, max(10, 2 + max(len(str(cell)) for cell in column))))
            sheet.freeze_panes(3, 0)
    return {"plan.xlsx": content.getvalue()}
