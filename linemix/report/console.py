"""Text on the terminal. Every command imports this at start-up, so it loads nothing heavy."""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.console import Console


def console(*, stderr: bool = False) -> "Console":
    """A console that prints users' names as typed, never as markup."""
    from rich.console import Console

    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def printable(text: str) -> str:
    """Text without the control characters that would give the terminal orders."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


def say(text: str = "", style: str | None = None) -> None:
    console().print(printable(text), style=style)


def show_warnings(warnings: Iterable[str], notes: Iterable[str] = ()) -> None:
    for note in notes:
        say(note, "dim")
    for warning in warnings:
        say(f"Warning: {warning}", "yellow")
