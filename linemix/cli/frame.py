"""What every command shares: its options, its progress line, strict JSON, and errors with their exit codes."""

import gc
import json
import os
import sys
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from linemix.report.console import console, printable

if TYPE_CHECKING:
    from linemix.report.document import Document
    from linemix.report.sections.section import Command

FORMAT = 1
EXIT_CODES = {"internal": 1, "input": 2, "infeasible": 3, "unbounded": 3, "solver": 4}
RESULTS = Path("linemix-results")
#: Set when the command line is the whole program, and so may start other processes.
OWN_PROCESS = threading.Event()
_FOR_THE_REPORT = ("linemix.report.html", "linemix.report.workbook", "linemix.report.terminal", "filelock")

PlanFile = Annotated[Path, typer.Argument(metavar="PLAN", help="The plan: a TOML file or a workbook.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of text.")]
Risk = Annotated[
    str | None, typer.Option(metavar="MEASURE", help="A risk measure in place of the plan's, such as 'tvar 99%'.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler, whose workers will hold the scenarios.")
]


def print_json(document: Mapping[str, Any]) -> None:
    print(json.dumps({"format": FORMAT, **document}, indent=2, allow_nan=False))


def show(
    name: "Command",
    document: Mapping[str, Any],
    as_json: bool,
    written: Iterable[Path] = (),
    *,
    brief: bool = False,
    typed: "Document | None" = None,
) -> None:
    """Print a command's answer, and the names of the files that it wrote. ``typed`` saves checking it again."""
    if as_json:
        print_json(document)
        return
    from linemix.report.document import Document
    from linemix.report.terminal import show_answer, show_decision

    typed = typed or Document.model_validate(document)
    if brief:
        show_decision(typed, written)
    else:
        show_answer(name, typed, written)


@contextmanager
def command(as_json: bool, *, draws: bool = False) -> Iterator[None]:
    """Wrap a command's work: show its progress, and turn its errors into a message and an exit code.

    One that ``draws`` a report loads the code for that while other cores are at work.
    """
    if draws:
        _load("linemix.results.results")
    from allocation.core.errors import LinemixError

    try:
        with _progress(), _cores(draws):
            yield
    except LinemixError as error:
        raise typer.Exit(fail(as_json, error.kind, str(error), getattr(error, "conflict", []))) from None
    except MemoryError:
        message = "There is not enough memory for this book. Use fewer scenarios, or Dask."
        raise typer.Exit(fail(as_json, "input", message)) from None


@contextmanager
def _cores(draws: bool) -> Iterator[None]:
    from allocation.core.errors import InputError
    from allocation.core.parallel import Cores, working_on

    cores, asked = Cores(before_forking=_stop_solver_threads), os.environ.get("LINEMIX_CORES", "").strip()
    if asked and not (asked.isdecimal() and int(asked)):
        raise InputError(f"LINEMIX_CORES is '{asked}'. Set it to the most cores to use, such as 2.")
    cores.most = int(asked or cores.most)
    cores.chores += [partial(_load, module) for module in _FOR_THE_REPORT if draws]
    with working_on(cores if OWN_PROCESS.is_set() else None):
        yield


def _load(module: str) -> None:
    """Importing makes many objects that last, and little garbage, so the collector is told to pass them by."""
    if not OWN_PROCESS.is_set():
        return
    gc.disable()
    try:
        import_module(module)
    finally:
        gc.freeze()
        gc.enable()


def _stop_solver_threads() -> None:
    """HiGHS starts them again when it next needs them."""
    if highspy := sys.modules.get("highspy"):
        highspy.Highs.resetGlobalScheduler(True)


def fail(as_json: bool, kind: str, message: str, conflict: Sequence[str] = ()) -> int:
    """Report an error, and give its exit code."""
    print("\n".join(map(printable, f"Error: {message}".split("\n"))), file=sys.stderr)
    if as_json:
        print_json({"error": {"kind": kind, "message": message, "conflict": list(conflict)}})
    return EXIT_CODES[kind]


@contextmanager
def _progress() -> Iterator[None]:
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    from allocation.core.progress import listening

    errors = console(stderr=True)
    if not errors.is_terminal:
        yield
        return
    columns = SpinnerColumn("line"), TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    with Progress(*columns, console=errors, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("Starting", total=None)

        def advance(stage: str, done: int, total: int | None) -> None:
            # An update cannot take a total away, and a stage without one should pulse.
            bar.tasks[0].total = total
            bar.update(task, description=printable(stage), completed=done)

        with listening(advance):
            yield
