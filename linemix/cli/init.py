"""``linemix init``: a starter plan."""

import os
import time
from pathlib import Path
from typing import Annotated

import typer

from linemix.cli.frame import AsJson, command, print_json

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write the plan in.")]
OwnFiles = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="[FILE]...",
        help="Your own losses (scenarios, events, event rates, an OEP curve, claims, a history or a matrix) and, if "
        "you have one, your table of lines.",
    ),
]
AsWorkbook = Annotated[bool, typer.Option("--workbook", help="Write plan.xlsx in place of plan.toml.")]


def init(folder: Folder, files: OwnFiles = None, workbook: AsWorkbook = False, as_json: AsJson = False) -> None:
    """Write a starter plan, around your own files if you name them, and show what it reads."""
    with command(as_json):
        from allocation.core.errors import InputError
        from linemix.inputs.plan.starter import as_toml, as_workbook, start
        from linemix.inputs.sources.survey import survey
        from linemix.outputs.writing import write_files
        from linemix.report.document import Start
        from linemix.report.terminal import show_init
        from linemix.results.starting import start_document

        began = time.monotonic()
        surveys = [each for name in files or [] for each in survey(name)]
        seconds = time.monotonic() - began
        starter = start(folder, surveys)
        contents = {folder / name: data for name, data in (as_workbook if workbook else as_toml)(starter).items()}
        if path := next(filter(os.path.lexists, contents), None):
            raise InputError(f"{path} exists already, and was left as it is. Name another folder, or move the file.")
        write_files(contents)
        plan = next(iter(contents))
        document = {"files": [str(path) for path in contents], **start_document(plan, starter, surveys, seconds)}
    if as_json:
        print_json(document)
        return
    counts = [f", with {len(each.lines):,} lines" if len(each.lines) > 1 else "" for each in surveys]
    done = [f"Took {each.source} as the {each.key}{count}." for each, count in zip(surveys, counts, strict=True)]
    done += [f"Wrote {path}." for path in contents]
    then = "run" if document["overview"] else "check"
    quoted = f'"{plan}"' if " " in str(plan) else plan
    show_init(Start.model_validate(document), done, f"Then: linemix {then} {quoted}")
