"""What every command shares: its options, its progress line, strict JSON, and errors with their exit codes."""

import json
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from linemix.report.console import console, printable

if TYPE_CHECKING:
    from linemix.report.sections.section import Command

FORMAT = 1
EXIT_CODES = {"internal": 1, "input": 2, "infeasible": 3, "unbounded": 3, "solver": 4}
RESULTS = Path("linemix-results")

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


def show(name: "Command", document: Mapping[str, Any], as_json: bool, written: Iterable[Path] = ()) -> None:
    """Print a command's answer, and the names of the files that it wrote."""
    if as_json:
        print_json(document)
        return
    from linemix.report.document import Document
    from linemix.report.terminal import show_answer

    show_answer(name, Document.model_validate(document), written)


@contextmanager
def command(as_json: bool) -> Iterator[None]:
    """Wrap a command's work: show its progress, and turn its errors into a message and an exit code."""
    from allocation.core.errors import LinemixError

    try:
        with _progress():
            yield
    except LinemixError as error:
        raise typer.Exit(fail(as_json, error.kind, str(error), getattr(error, "conflict", []))) from None
    except MemoryError:
        message = "There is not enough memory for this book. Use fewer scenarios, or Dask."
        raise typer.Exit(fail(as_json, "input", message)) from None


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
