"""A whole run: made from a plan, written to a folder, and opened again."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property, partial
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from pydantic_core import PydanticSerializationError, to_json

from allocation.core.errors import InputError
from allocation.core.parallel import spread
from linemix.inputs.plan import Plan, load_plan
from linemix.outputs.writing import write_files
from linemix.report import answer
from linemix.report.document import Document
from linemix.results.documents import buyers_document, run_document
from linemix.results.schema import FORMAT, fault_in

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_REPORTS = ("report.html", "results.xlsx", "results.json")
_BUYERS_PICTURES = ("towers", "covers", "aep", "oep", "cat_aep", "cat_oep")
#: What a run writes, and the most that a buyer's report does.
FILES = (*_REPORTS, "frontier.png")
BUYERS_FILES = (*_REPORTS, *(f"{name}.png" for name in _BUYERS_PICTURES))
POINTS = 25
#: The page's pictures are drawn in this many parts.
_PARTS = 8


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """All that ``linemix run`` finds. Get one from `run` or `load_results`.

    Attributes
    ----------
    summary : str
        The decision: what to change, what that earns, and how sure it is.
    warnings : tuple of str
        What to know before acting on it, with any doubts about the inputs first.
    tables : dict of str to pandas.DataFrame
        The workbook's tables by sheet name, without their subtotals and totals.
    document : dict
        The results as plain data. It is internal, and not to be changed: `to_dict` gives a copy.
    inputs : tuple of pathlib.Path
        The files that the plan read, which `write` refuses to replace. Empty for results that were loaded.
    """

    document: dict[str, Any]
    inputs: tuple[Path, ...] = ()

    @cached_property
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
        """The results as plain data.

        Returns
        -------
        dict
            A copy of what ``results.json`` holds. ``results.schema.json`` gives its shape.
        """
        return deepcopy(self.document)

    def plot(self, picture: str = "frontier", ax: Axes | None = None) -> Axes:
        """Draw one of the report's pictures.

        Parameters
        ----------
        picture : str, default "frontier"
            ``"frontier"`` is the most profit at each level of risk, and ``"mix"`` the mix along it. ``"changes"`` is
            premium by line, today and at the optimum, and ``"returns"`` each line's profit against its risk.
            ``"towers"`` is the programme, today and as advised, and ``"covers"`` the covers by what their relief
            costs. ``"aep"`` and ``"oep"`` are the year's loss and its largest event, by return period, and
            ``"cat_aep"`` and ``"cat_oep"`` the same for catastrophes alone. ``"fit"`` draws fitted large losses
            against their claims, and ``"source"`` a simulated source's curve; any others are ``"fit_2"`` and so on.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.

        Raises
        ------
        InputError
            If these results have no such picture, as with "covers" for a plan that has none.
        """
        from linemix.report.pictures import Pictures

        return Pictures(self._typed).draw(picture, ax)

    def files(self) -> dict[str, bytes]:
        """Make the files in memory.

        Returns
        -------
        dict of str to bytes
            The contents of ``report.html``, ``results.xlsx``, ``results.json`` and ``frontier.png``, by name. The
            results of ``linemix reinsure`` have no frontier, and the reinsurance pictures take its place.
        """
        from linemix.report.html import Page
        from linemix.report.pictures import Pictures
        from linemix.report.workbook import workbook

        typed, pictures, page = self._typed, Pictures(self._typed), Page(self._typed)
        page_name, workbook_name, json_name = _REPORTS
        names = _BUYERS_PICTURES if typed.plan.mix_held else ("frontier",)
        images = {f"{name}.png": partial(pictures.png, name) for name in names if name in pictures.available}
        # The first is nearly always made here, and the JSON is the largest to send back. Then the longest come first,
        # so that the cores finish together.
        makers: dict[str | int, Callable[[], Any]] = {json_name: lambda: _as_json(self.document)}
        makers.update({workbook_name: lambda: workbook(typed), page_name: page.text, **images})
        makers.update({part: partial(page.pictures, part, _PARTS) for part in range(_PARTS)})
        tasks = list(makers.values())
        answers = spread("Writing the report", lambda each: tasks[each](), len(tasks), slow=True)
        made = dict(zip(makers, answers, strict=True))
        drawn = {place: markup for part in range(_PARTS) for place, markup in made[part].items()}
        made[page_name] = page.with_pictures(made[page_name], drawn).encode(errors="replace")
        return {name: made[name] for name in (*_REPORTS, *images)}

    def write(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write the report, the workbook, the JSON and the frontier's picture: all of them, or none.

        Parameters
        ----------
        folder : str or path-like
            Where to write them. It is made if need be, and earlier results in it are replaced.

        Returns
        -------
        list of pathlib.Path
            The files written.

        Raises
        ------
        InputError
            If a file cannot be written, or would replace one of the plan's inputs.
        """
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
    """Find the optimum and the frontier, value the covers, and check the sampling error.

    Only the optimum is needed: any other part that fails leaves a warning in its place. Nothing is written.

    Parameters
    ----------
    plan : Plan, str or path-like
        The plan, or the path of its TOML file or workbook.
    risk : str, optional
        A risk measure in place of the plan's, such as ``"tvar 99%"``.
    goal : {"max_profit", "min_risk", "max_return", "max_eva"}, optional
        A goal in place of the plan's.
    points : int, default 25
        How many points the frontier has, at most. It must be 2 or more.
    robust : bool, optional
        Whether to find the mix whose worst stress is best. By default, as the plan says.
    time_limit : float, optional
        Seconds after which to stop searching and give the best so far. By default, as the plan says.

    Returns
    -------
    Results
        The decision, its tables and its pictures. `Results.write` saves them.

    Raises
    ------
    InputError
        If the plan, one of its files or an argument is at fault.
    InfeasibleError
        If no mix meets all the limits.
    UnboundedError
        If the limits let the goal improve without end.
    SolverError
        If the solver cannot find the optimum.

    Examples
    --------
    >>> import linemix as lm
    >>> book = lm.Book.from_scenarios([[0, 0], [0, 0], [0, 28], [36, 0]], premium={"A": 10, "B": 10})
    >>> limits = [lm.Limit(on="premium", min="current", max="current"), lm.Limit(on="risk", max=22)]
    >>> results = lm.run(lm.Plan(book=book, risk="tvar 75%", limits=limits), points=3)
    >>> results.tables["Optimum"]["New premium"].round(2).tolist()
    [5.0, 15.0]
    """
    given = {"risk": risk, "goal": goal, "robust": robust, "time_limit": time_limit}
    if not isinstance(plan, Plan | str | os.PathLike):
        raise InputError('run takes a plan, or its path. Make one of a book with Plan(book=book, risk="tvar 99%").')
    plan = overridden(plan if isinstance(plan, Plan) else load_plan(plan), **given)
    flags = given | {"points": None if points == POINTS else points}
    return _results(plan, run_document(plan, points, _command("run", plan, flags)))


def buyers_report(plan: Plan, **flags: Any) -> Results:
    """What ``linemix reinsure --out`` writes. The ``flags`` replace the plan's settings."""
    return _results(plan, buyers_document(overridden(plan, **flags), _command("reinsure", plan, flags)))


def _as_json(document: dict[str, Any]) -> bytes:
    """In ASCII, which any program opens rightly. Python's own writer is many times slower when it indents."""
    try:
        content = to_json(document, indent=1) + b"\n"
    except (PydanticSerializationError, UnicodeError):
        return json.dumps(document, indent=1, allow_nan=False).encode() + b"\n"
    if content.isascii():
        return content
    return re.sub(r"[^\0-\x7f]+", lambda found: json.dumps(found[0])[1:-1], content.decode()).encode()


def _results(plan: Plan, parts: dict[str, Any]) -> Results:
    from linemix.report.pictures import Pictures

    document = {"format": FORMAT, **parts}
    results = Results(document, tuple(file.path for file in plan.inputs))
    if undrawn := Pictures(results._typed).warnings:
        return replace(results, document=document | {"warnings": [*results.warnings, *undrawn]})
    return results


def overridden(plan: Plan, **settings: Any) -> Plan:
    return replace(plan, **{key: value for key, value in settings.items() if value is not None})


def _command(name: str, plan: Plan, options: dict[str, Any]) -> str | None:
    """The command that repeats a run, if the plan came from a file."""
    if not plan.inputs:
        return None
    words = ["linemix", name, plan.inputs[0].name]
    for key, value in options.items():
        if isinstance(value, bool):
            words.append(f"--{key}" if value else f"--no-{key}")
        elif value is not None:
            words += [f"--{key.replace('_', '-')}", str(value)]
    if name == "reinsure":
        # It makes a report only when it has a folder for one.
        words += ["--out", "linemix-results"]
    # Double quotes serve in every shell, Windows' too.
    return " ".join(word if re.fullmatch(r"[\w.-]*", word) else f'"{word}"' for word in words)


def load_results(path: str | os.PathLike[str]) -> Results:
    """Open the results of an earlier run, without its plan or its data.

    Parameters
    ----------
    path : str or path-like
        A ``results.json``, or the folder that holds it.

    Returns
    -------
    Results
        The same results, which can be drawn and written again.

    Raises
    ------
    InputError
        If the file cannot be read, is not the whole result of a run, or is of another format.
    """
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
