"""``linemix simulate``."""

import os
from pathlib import Path
from typing import Annotated

import typer

from linemix.cli.frame import AsJson, PlanFile, command, print_json

Folder = Annotated[
    Path, typer.Option("--out", metavar="DIR", help="The folder for the years, and a plan that reads them.")
]


def simulate(plan_file: PlanFile, out: Folder = Path("linemix-years"), as_json: AsJson = False) -> None:
    """Simulate the plan's losses, check them against their sources, and save the years and events as Parquet."""
    with command(as_json):
        from allocation.core.records import plain
        from linemix.inputs.plan.loading import load_plan, written_settings
        from linemix.outputs.writing import require_writable, write_files
        from linemix.report.document import Saved
        from linemix.report.sources import source_drawings, sources_picture
        from linemix.report.terminal import show_saved
        from linemix.results.describing import overview_of, without_paths
        from linemix.results.simulating import saved_years, simulation_of

        require_writable([out / "plan.toml"], [plan_file])
        plan = load_plan(plan_file)
        warnings, simulation = without_paths(plan, plan.book.warnings), simulation_of(plan)
        files = saved_years(plan, written_settings(plan_file), warnings)
        document = plain({"warnings": warnings, "overview": overview_of(plan), "simulation": simulation})
        saved = Saved.model_validate(document)
        if drawings := source_drawings(saved.simulation, plan.unit):
            files["sources.png"] = sources_picture(drawings)
        contents = {out / name: content for name, content in files.items()}
        _require_ours(out / "plan.toml", list(contents))
        write_files(contents, [file.path for file in plan.inputs])
    if as_json:
        print_json({"files": [str(path) for path in contents], **document})
    else:
        show_saved(saved, plan.unit, contents)


def _require_ours(plan: Path, paths: list[Path]) -> None:
    """Names such as lines.csv may well be another plan's."""
    from allocation.core.errors import InputError
    from linemix.results.simulating import MARK

    is_ours = plan.is_file() and plan.read_bytes().startswith(MARK.encode())
    if not is_ours and (path := next(filter(os.path.lexists, paths), None)):
        raise InputError(f"{path} exists already, and was left as it is. Choose another place with --out.")
