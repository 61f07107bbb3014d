"""``linemix init``: a starter plan."""

import os
from pathlib import Path
from typing import Annotated

import typer

from linemix.cli.frame import AsJson, command, print_json, say

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write the plan in.")]
OwnFiles = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="[FILE]...",
        help="Your own losses (scenarios, events, history or a matrix) and, if you have one, your table of lines.",
    ),
]
AsWorkbook = Annotated[bool, typer.Option("--workbook", help="Write plan.xlsx in place of plan.toml.")]


def init(folder: Folder, files: OwnFiles = None, workbook: AsWorkbook = False, as_json: AsJson = False) -> None:
    """Write a starter plan, around your own files if you name them."""
    with command(as_json):
        from allocation.errors import InputError
        from linemix.plan.starter import as_toml, as_workbook, start
        from linemix.plan.survey import survey
        from linemix.writing import write_files

        surveys = [each for name in files or [] for each in survey(name)]
        starter = start(folder, surveys)
        contents = {folder / name: data for name, data in (as_workbook if workbook else as_toml)(starter).items()}
        for path in filter(os.path.lexists, contents):
            raise InputError(f"{path} exists already, and was left as it is. Name another folder, or move the file.")
        write_files(contents)
    if as_json:
        print_json({"files": [str(path) for path in contents], "warnings": starter.advice})
        return
    plan = str(next(iter(contents)))
    said = [f"Took {each.source} as the {each.key}, with {len(each.lines):,} lines." for each in surveys]
    said += [f"Wrote {path}." for path in contents]
    said += [*starter.advice, f'Then: linemix run "{plan}"' if " " in plan else f"Then: linemix run {plan}"]
    for sentence in said:
        say(sentence)
