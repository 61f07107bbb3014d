"""A starter plan, in TOML or as a workbook, around a user's own files or some made-up losses."""

import csv
import io
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from allocation.core.errors import InputError
from allocation.core.settings import declared
from allocation.core.wording import listing
from allocation.reinsurance.cover import TREATIES
from allocation.sources.assembly import default_years
from allocation.sources.models.large import LargeLosses
from linemix.inputs.books.files import money_unit
from linemix.inputs.books.lines import EXAMPLE_PREMIUM
from linemix.inputs.plan.option_rows import HEADINGS
from linemix.inputs.plan.schema import ENTRIES, PlanFile
from linemix.inputs.plan.toml import as_value
from linemix.inputs.plan.workbook import ENTRY_SHEETS
from linemix.inputs.sources.base import EXAMPLE_LOSS_RATIO, Survey
from linemix.inputs.sources.models import listings
from linemix.inputs.sources.registry import MODEL_READERS, READERS, YEARLY_KEYS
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
    {"name": "Risk appetite", "on": "risk", "max": "current"},
    {"name": "Change in each line", "on": "change", "min": "-25%", "max": "25%"},
]
_ABOUT = {
    **{key: PlanFile.model_fields[key].description for key in _SETTINGS},
    "lines": "A row a line: line, premium, and optionally expense_ratio, group, min_change, max_change and others.",
    **{key: reader.about for key, reader in READERS.items()},
    **{key: reader.about for key, reader in MODEL_READERS.items()},
    listings.KEY: listings.ABOUT,
    "years": "CHECK THIS: the number of years simulated, loss-free ones included.",
    "estimate": "A forecast allows for drift and for luck. The plain average of past years understates the risk.",
    "simulate": "The years to simulate. Yearly losses may have lognormal, normal or gamma margins.",
    "limit": f"Only listed limits apply. 'on' is {listing(LIMIT_KINDS, 30, 'or')}.",
    "cover": f"A reinsurance quote or treaty, at 100%. 'kind' is {listing(TREATIES, 30, 'or')}.",
    "stress": "Another view of some lines' losses: points added to the loss ratio, and a multiple of their spread.",
    "option": "A proposal to compare, taken whole. Other lines stay; if it names any covers, the others are at 0.",
}
_SAMPLES = {
    "cover": {"name": "Stop loss", "kind": "aggregate_xl", "attachment": 250, "limit": 50, "price": 4},
    "stress": {"name": "Inflation", "loss_ratio": "5%", "volatility": 1.2},
}
_LARGE = {"line": "# Property", "frequency": 2, "severity": "pareto", "threshold": 5, "shape": 1.8, "cap": 100}
#: Beside events, a made-up line has this attritional loss ratio and spread.
_ATTRITIONAL = {"loss_ratio": 0.4, "cv": 0.1}
#: The name of a line that no table names.
_ONLY_LINE = "Property"
_OPTION = {"name": "Proposal", "change": {"Motor": "+10%"}, "covers": {"Stop loss": 1}}
_OPTION_ROWS = [["# Proposal", "Motor", "+10%", "", ""], ["# Proposal", "", "", "Stop loss", "100%"]]


@dataclass
class Starter:
    """``book`` has the keys of ``[book]`` that are settled, and ``tables`` those that are still to be written."""

    book: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, list[list[Any]]] = field(default_factory=dict)
    advice: list[str] = field(default_factory=list)
    large_losses: list[dict[str, Any]] = field(default_factory=list)
    unit: str | None = None

    @property
    def settings(self) -> dict[str, tuple[str, bool]]:
        return _SETTINGS | ({"unit": (self.unit, True)} if self.unit else {})


def start(folder: Path, surveys: Sequence[Survey]) -> Starter:
    models = [each for each in surveys if each.key in (*MODEL_READERS, listings.KEY)]
    found: dict[str, Survey] = {}
    for each in (each for each in surveys if each not in models):
        if (other := found.setdefault(each.key, each)) is not each:
            raise InputError(f"{other.source} and {each.source} both look like the {each.key}. Give only one of them.")
    losses = [each for key, each in found.items() if key != "lines"]
    if not surveys:
        return _made_up()
    if not losses and not models and not found["lines"].mean:
        raise InputError(f"{surveys[0].source} is a table of lines. Give the file of their losses as well.")
    if len(yearly := [each for each in losses if each.key in YEARLY_KEYS]) > 1:
        raise InputError(f"{yearly[0].source} and {yearly[1].source} each describe the losses. Give only one of them.")
    unit = next((each.unit for each in found.values() if each.key == "lines" or each.premium), None)
    starter = Starter({key: _reference(folder, each, unit) for key, each in found.items()}, unit=unit)
    starter.advice += [f"A sheet was not used. {fault}" for each in surveys for fault in each.skipped]
    starter.advice += [
        f"{each.source}: Took '{heading}' as the {term}. If it is not, change the columns in the plan."
        for each in surveys
        for term, heading in each.columns.items()
    ]
    if not {"scenarios", "events"} <= found.keys():
        starter.book |= {key: value for each in losses for key, value in each.settings.items()}
    if "years" in starter.book:
        starter.advice.append(f"Check years = {starter.book['years']}: it must count the loss-free years too.")
        if "events" in found and starter.book["years"] < listings.MOST_YEARS:
            starter.advice.append(
                f"{found['events'].source}: It was taken as events, so none of its losses can be larger than those "
                "listed. If they are past claims, name it as the listing of [[large_losses]] instead, to fit a tail."
            )
    named = found["lines"].lines if "lines" in found else [line for each in surveys for line in each.lines]
    models = _with_models(starter, folder, models, list(dict.fromkeys(named)) or [_ONLY_LINE])
    if models or not losses or any("simulate" in READERS[each.key].options for each in losses):
        years = default_years(
            sum(each.settings.get("losses_a_year", 0) for each in models if each.key in MODEL_READERS)
        )
        margins = {} if "scenarios" in found else {"margins": "lognormal"}
        starter.book["simulate"] = {"years": years, "seed": 1, **margins}
    if "lines" not in found:
        starter.tables["lines"], advice = _lines([*yearly, *(each for each in losses if each not in yearly)], models)
        starter.advice += [*(doubt for each in losses for doubt in each.doubts), advice]
    return starter


def _with_models(starter: Starter, folder: Path, models: Sequence[Survey], names: list[str]) -> list[Survey]:
    """Name the tables of events to simulate. One that names no line is given its file's namesake, or the only one."""
    placed = []
    for each in models:
        reference = _reference(folder, each, starter.unit)
        stem = each.source.sheet or Path(each.source.name).name.partition(".")[0]
        namesakes = [name for name in names if re.search(rf"(?i)(?<![^\W_]){re.escape(name)}(?![^\W_])", stem)]
        likely = names if len(names) == 1 else namesakes
        line = {"line": likely[0]} if len(likely) == 1 and not each.lines else {}
        if not each.lines and not line:
            starter.advice.append(
                f'{each.source} names no line. Say in the plan whose it is, as in line = "{names[0]}".'
            )
        elif line and len(names) > 1:
            starter.advice.append(f"{each.source} names no line, and was given to {likely[0]}, going by its name.")
        if each.key == listings.KEY:
            for name, entry in each.settings.items():
                threshold = {"threshold": float(f"{entry['threshold'] * _conversion(each, starter.unit):.6g}")}
                whose = {"line": name} if name else line
                starter.large_losses.append({**whose, "listing": reference, **entry, **threshold})
            starter.advice.append(
                f"For the claims in {each.source}, check the threshold, give the years that it covers, and add a cap."
            )
        else:
            starter.book.setdefault(each.key, []).append(_as_options(reference) | line if line else reference)
        starter.advice += each.doubts
        placed.append(replace(each, lines=likely, mean={likely[0]: each.mean[""]}) if line else each)
    for key in MODEL_READERS.keys() & starter.book.keys():
        if len(starter.book[key]) == 1:
            starter.book[key] = starter.book[key][0]
        else:
            starter.advice.append(
                f'The tables under {key} are added up. Give each its peril, as in peril = "Wind", and leave out any '
                "that is another view of the same losses, such as net of reinsurance."
            )
    return placed


def _conversion(survey: Survey, plan_unit: str | None) -> float:
    """What one unit of a table's money is in the plan's, where the headings of both say."""
    (currency, size), (plan_currency, plan_size) = money_unit(survey.unit or ""), money_unit(plan_unit or "")
    return size / plan_size if size and plan_size and currency == plan_currency else 1.0


def _as_options(reference: str | dict[str, Any]) -> dict[str, Any]:
    return reference if isinstance(reference, dict) else {"file": reference}


def _reference(folder: Path, survey: Survey, plan_unit: str | None) -> str | dict[str, Any]:
    source = survey.source
    try:
        path = Path(os.path.relpath(source.path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # another drive
        path = source.path.resolve().as_posix()
    path += "" if source.sheet is None else f"#{source.sheet}"
    options: dict[str, Any] = {} if source.names is None else {"names": list(source.names)}
    if survey.columns:
        options["columns"] = survey.columns
    if _conversion(survey, plan_unit) != 1:
        options["unit"] = survey.unit
    return {"file": path, **options} if options else path


def _lines(losses: Sequence[Survey], models: Sequence[Survey]) -> tuple[list[list[Any]], str]:
    names = dict.fromkeys(line for each in (*losses, *models) for line in each.lines)
    mean = {line: sum(each.mean.get(line, 0) for each in (*losses, *models)) for line in names}
    has_yearly = bool(losses) and losses[0].key in YEARLY_KEYS
    more = READERS[losses[0].key].line_columns if has_yearly or not models else _ATTRITIONAL
    room = EXAMPLE_LOSS_RATIO - (_ATTRITIONAL["loss_ratio"] if more is _ATTRITIONAL else 0)
    known = losses[0].premium if losses else {}
    rows = [
        [line, known[line], 0] if line in known else [line, float(f"{loss / room:.3g}") if loss > 0 else 100, 0.3]
        for line, loss in mean.items()
    ]
    if known.keys() == names.keys():
        return [["line", "premium", "expense_ratio"], *rows], "Enter each line's planned premium and expense ratio."
    advice = f"The lines' figures are made up. Enter your own, and change the heading {EXAMPLE_PREMIUM} to premium."
    return [["line", EXAMPLE_PREMIUM, "expense_ratio", *more], *([*row, *more.values()] for row in rows)], advice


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
    for key, (value, used) in starter.settings.items():
        text += ["", f"# {_ABOUT[key]}", f"{'' if used else '# '}{key} = {as_value(value)}"]
    text += ["", "[book]"]
    for key, value in (names | starter.book).items():
        text += [f"# {_ABOUT[key]}", f"{key} = {as_value(value)}"]
    for entry in starter.large_losses:
        text += ["", f"# {listings.ABOUT}", "[[large_losses]]"]
        text += [f"{key} = {as_value(value)}" for key, value in entry.items()]
    text += ["", f"# {_ABOUT['limit']}"]
    for limit in _LIMITS:
        text += ["[[limit]]", *(f"{key} = {as_value(value)}" for key, value in limit.items()), ""]
    for key, sample in (_SAMPLES | {"option": _OPTION}).items():
        text += [
            f"# {_ABOUT[key]}",
            f"# [[{key}]]",
            *(f"# {term} = {as_value(value)}" for term, value in sample.items()),
            "",
        ]
    return {"plan.toml": "\n".join(text).encode(), **{names[key]: as_csv(rows) for key, rows in starter.tables.items()}}


def as_csv(rows: list[list[Any]]) -> bytes:
    """Excel needs the byte-order mark to see UTF-8, and would run a name that starts as a formula does."""
    text = io.StringIO()
    csv.writer(text).writerows(
        [f" {cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@")) else cell for cell in row]
        for row in rows
    )
    return text.getvalue().encode("utf-8-sig")


def _dotted(key: str, value: Any) -> dict[str, Any]:
    """A setting as the rows of a sheet, where a list of tables is numbered."""
    if isinstance(value, list):
        return {name: item for at, each in enumerate(value, 1) for name, item in _dotted(f"{key}.{at}", each).items()}
    if not isinstance(value, dict):
        return {key: value}
    rows = {f"{key}.{part}": item for part, item in value.items() if part != "columns"}
    return rows | {f"{key}.columns.{term}": heading for term, heading in value.get("columns", {}).items()}


def as_workbook(starter: Starter) -> dict[str, bytes]:
    import xlsxwriter

    settings: list[list[Any]] = [["setting", "value", "note"], ["format", 1, "Leave as it is."]]
    settings += [
        [key, value if used else "", _ABOUT[key] if used else f"{_ABOUT[key]} For example: {value}"]
        for key, (value, used) in starter.settings.items()
    ]
    for key, value in starter.book.items():
        parts = _dotted(key, value)
        settings += [
            [name, "; ".join(item) + ";" if isinstance(item, list) else item, _ABOUT[key]]
            for name, item in parts.items()
        ]
    sheets = {"Settings": ("A setting with no value is left out.", settings)}
    for key, rows in starter.tables.items():
        sheets["Lines" if key == "lines" else "Losses"] = _ABOUT[key], rows
    for entry in starter.large_losses:
        if isinstance(listed := entry["listing"], dict):
            raise InputError(
                f"{listed['file']} is in {listed['unit']} and the premiums are in {starter.unit}, and a workbook "
                "cannot give a listing its own unit. Convert the claims, or leave out --workbook."
            )
    headings, entries = list(declared(LargeLosses)), starter.large_losses or [_LARGE]
    sheets[ENTRY_SHEETS[listings.KEY]] = (
        f"{listings.ABOUT} A row that starts with # and a space is left out.",
        [headings, *([entry.get(term, "") for term in headings] for entry in entries)],
    )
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
