"""A whole run: made from a plan, written to a folder, and opened again."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable
from copy import deepcopy
from dataclasses import dataclass, replace
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from allocation.core.errors import InputError
from allocation.core.progress import announce
from linemix.inputs.plan import Plan, load_plan
from linemix.outputs.writing import write_files
from linemix.report import answer
from linemix.report.document import Document
from linemix.results.documents import run_document
from linemix.results.schema import FORMAT, fault_in

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FILES = ("report.html", "results.xlsx", "results.json", "frontier.png")
POINTS = 25


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """All that ``linemix run`` finds. ``document`` and ``inputs`` are working parts."""

    document: dict[str, Any]
    inputs: tuple[Path, ...] = ()

    @property
    def _typed(self) -> Document:
        return Document.model_validate(self.document)

    @property
    def summary(self) -> str:
        """The decision: what to change, what that earns, and how sure it is."""
        return " ".join(answer.decision(self._typed))

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self.document["warnings"])

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The workbook's tables by sheet name, without their subtotals and totals."""
        from linemix.report.workbook import sheets

        return {
            table.name: pd.DataFrame(
                [row.cells for row in table.rows if row.role in ("item", "line")],
                columns=[column.heading for column in table.columns],
            )
            for table in sheets(self._typed)
        }

    def to_dict(self) -> dict[str, Any]:
        """What ``results.json`` holds."""
        return deepcopy(self.document)

    def plot(self, picture: str = "frontier", ax: Axes | None = None) -> Axes:
        """One of the report's pictures: frontier, mix, changes, returns, covers, aep or oep."""
        from linemix.report.pictures import Pictures

        return Pictures(self._typed).draw(picture, ax)

    def files(self) -> dict[str, bytes]:
        """The contents of the four files, by name."""
        from linemix.report.html import page
        from linemix.report.pictures import Pictures
        from linemix.report.workbook import workbook

        announce("Writing the report")
        text = json.dumps(self.document, indent=1, allow_nan=False) + "\n"
        typed = self._typed
        contents = page(typed).encode(errors="replace"), workbook(typed), text.encode()
        return dict(zip(FILES, [*contents, Pictures(typed).png("frontier")], strict=True))

    def write(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write the report, the workbook, the JSON and the frontier's picture: all of them, or none."""
        contents = {Path(folder) / name: content for name, content in self.files().items()}
        write_files(contents, self.inputs)
        return list(contents)

    def __repr__(self) -> str:
        return f"<Results: {answer.headline(self._typed)}>"

    def _repr_html_(self) -> str:
        doubts, others = answer.split_warnings(self._typed)
        said = "".join(f"<p>{escape(sentence)}</p>" for sentence in (*doubts, self.summary, *others))
        return said + self.tables["Optimum"].to_html(index=False, na_rep="")


def run(
    plan: Plan | str | os.PathLike[str],
    *,
    risk: str | None = None,
    goal: str | None = None,
    points: int = POINTS,
    robust: bool | None = None,
    time_limit: float | None = None,
) -> Results:
    """The optimum, the frontier, the covers' values and the sampling checks. The keywords override the plan."""
    from linemix.report.pictures import Pictures

    given = {"risk": risk, "goal": goal, "robust": robust, "time_limit": time_limit}
    if not isinstance(plan, Plan | str | os.PathLike):
        raise InputError('run takes a plan, or its path. Make one of a book with Plan(book=book, risk="tvar 99%").')
    plan = overridden(plan if isinstance(plan, Plan) else load_plan(plan), **given)
    flags = given | {"points": None if points == POINTS else points}
    command = _command(plan.inputs[0].name, flags) if plan.inputs else None
    document = {"format": FORMAT, **run_document(plan, points, command)}
    document["warnings"] += Pictures(document).warnings
    return Results(document, tuple(file.path for file in plan.inputs))


def overridden(plan: Plan, **settings: Any) -> Plan:
    return replace(plan, **{key: value for key, value in settings.items() if value is not None})


def _command(plan_file: str, options: dict[str, Any]) -> str:
    """The command that repeats a run."""
    words = ["linemix", "run", plan_file]
    for key, value in options.items():
        if isinstance(value, bool):
            words.append(f"--{key}" if value else f"--no-{key}")
        elif value is not None:
            words += [f"--{key.replace('_', '-')}", str(value)]
    return " ".join(_quoted(words))


def _quoted(words: Iterable[str]) -> list[str]:
    """Double quotes serve in every shell, Windows' too."""
    return [word if all(each.isalnum() or each in "._-" for each in word) else f'"{word}"' for word in words]


def load_results(path: str | os.PathLike[str]) -> Results:
    """Open a ``results.json``, or the folder that holds it."""
    file, remedy = Path(path), "Make one with: linemix run PLAN"
    try:
        file = file / "results.json" if file.is_dir() else file
        document = json.loads(file.read_bytes())
    except OSError as error:
        raise InputError(f"{file} cannot be read: {error.strerror}. {remedy}") from None
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict) or "format" not in document:
        raise InputError(f"{file} is not a results file, or is only part of one. {remedy}")
    if document["format"] != FORMAT:
        raise InputError(
            f"{file} is of format {document['format']}, and this linemix reads format {FORMAT}. Upgrade linemix."
        )
    if fault := fault_in(document):
        raise InputError(f"{file} is not the whole result of a run: {fault}. {remedy}")
    return Results(document)
