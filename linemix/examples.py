"""The bundled examples, which are in the installed package or else in the checkout."""

from importlib.resources import files
from itertools import count
from pathlib import Path

from allocation.core.errors import InputError
from allocation.core.wording import suggestion
from linemix.inputs.plan import Plan, load_plan

DEMOS = ("schedule_p", "reinsurance")


def _folder(name: str) -> Path:
    package = Path(str(files("linemix")))
    installed = package / "demos" / name
    return installed if installed.is_dir() else package.parent / "examples" / name


def plan_of(name: str) -> Plan:
    return load_plan(plan_file_of(name))


def plan_file_of(name: str) -> Path:
    demo = name.strip().casefold().replace("-", "_")
    if demo not in DEMOS:
        raise InputError(f"There is no demo '{name}'. {suggestion(demo, DEMOS)}")
    return _folder(demo) / "plan.toml"


def copies(plan: Plan, folder: Path) -> tuple[dict[Path, bytes], list[str]]:
    """What to write so that the folder holds a demo's inputs, and what to say. A user's own file is kept aside."""
    contents, said = {}, []
    for file in plan.inputs:
        path, content = folder / file.path.name, file.path.read_bytes()
        there = _read(path)
        if there == content:
            continue
        if there is not None and there not in (_read(_folder(demo) / path.name) for demo in DEMOS):
            names = (path.with_stem(f"{path.stem}-yours-{n}" if n > 1 else f"{path.stem}-yours") for n in count(1))
            kept = next(name for name in names if not name.exists())
            contents[kept] = there
            said.append(
                f"The {path.name} in that folder was not the demo's own, and is now {kept.name}. "
                "To run an edited plan, use 'linemix run' rather than 'linemix demo'."
            )
        contents[path] = content
    return contents, said


def _read(path: Path) -> bytes | None:
    try:
        return path.read_bytes() if path.is_file() else None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Choose another place with --out.") from None
