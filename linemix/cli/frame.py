"""What every command shares: its options, its progress line, strict JSON, and errors with their exit codes."""

import json
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer

if TYPE_CHECKING:
    from rich.console import Console

FORMAT = 1
EXIT_CODES = {"input": 2, "infeasible": 3, "unbounded": 3, "solver": 4}

PlanFile = Annotated[Path, typer.Argument(metavar="PLAN", help="The plan: a TOML file or a workbook.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of text.")]
Risk = Annotated[str | None, typer.Option(help="A risk measure in place of the plan's, such as 'tvar 99%'.")]


def console(*, stderr: bool = False) -> "Console":
    """A console that prints users' names as typed, never as markup."""
    from rich.console import Console

    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def print_json(document: Mapping[str, Any]) -> None:
    print(json.dumps({"format": FORMAT, **document}, indent=2, allow_nan=False))


@contextmanager
def command(as_json: bool) -> Iterator[None]:
    """Wrap a command's work: show its progress, and turn its errors into a message and an exit code."""
    from allocation.errors import LinemixError

    try:
        with _progress():
            yield
    except LinemixError as error:
        _fail(as_json, error.kind, str(error), getattr(error, "conflict", []))
    except MemoryError:
        _fail(as_json, "input", "There is not enough memory for this book. Use fewer scenarios, or Dask.", [])


def _fail(as_json: bool, kind: str, message: str, conflict: list[str]) -> NoReturn:
    print(f"Error: {message}", file=sys.stderr)
    if as_json:
        print_json({"error": {"kind": kind, "message": message, "conflict": conflict}})
    raise typer.Exit(EXIT_CODES[kind])


@contextmanager
def _progress() -> Iterator[None]:
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    from allocation.progress import listening

    errors = console(stderr=True)
    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    with Progress(
        *columns, console=errors, transient=True, redirect_stdout=False, disable=not errors.is_terminal
    ) as bar:
        task = bar.add_task("Starting", total=None)
        with listening(lambda stage, done, total: bar.update(task, description=stage, completed=done, total=total)):
            yield
