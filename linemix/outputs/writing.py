"""Outputs are written whole or not at all, and never over an input."""

import glob
import os
import secrets
import shutil
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from allocation.core.errors import InputError
from linemix.outputs.locking import alone_in
from linemix.outputs.signals import uninterrupted

_ELSEWHERE = "Choose another place with --out."


def require_writable(paths: Iterable[Path], inputs: Iterable[Path] = ()) -> None:
    """Refuse what is bound to fail, so that it can be asked before long work as well as after."""
    sources = [source for source in inputs if source.exists()]
    for path in paths:
        try:
            _require_folder(path)
            _require_replaceable(path, sources)
        except OSError as error:
            raise _refusal(path, error) from None


def _require_folder(path: Path) -> None:
    """Only trying tells whether a folder takes files: its permissions say little on Windows or a network drive."""
    folder = next(filter(os.path.lexists, path.parents), path.parent)
    if not folder.is_dir():
        raise InputError(f"{folder} is a file, and a folder is needed there. {_ELSEWHERE}")
    trial = folder / f".linemix.{secrets.token_hex(4)}.trial"
    try:
        with uninterrupted():
            if folder == path.parent:
                trial.touch()
                trial.unlink()
            else:
                trial.mkdir()
                trial.rmdir()
    except OSError as error:
        raise InputError(f"Nothing can be written in {folder}: {error.strerror or error}. {_ELSEWHERE}") from None


def _require_replaceable(path: Path, sources: list[Path]) -> None:
    if not path.exists():
        return
    if any(path.samefile(source) for source in sources):
        raise InputError(f"{path} is one of the inputs, and would be overwritten. {_ELSEWHERE}")
    if not path.is_file():
        raise InputError(f"{path} exists, and is not a file that can be replaced. {_ELSEWHERE}")
    # Windows will not open a file that Excel holds. Elsewhere, only the marker beside it tells.
    path.open("r+b").close()
    for marker in (f"~${path.name}", f".~lock.{path.name}#"):
        if path.with_name(marker).exists():
            raise InputError(
                f"{path} is open in Excel or another spreadsheet, so nothing was written. Close it and run again, or "
                f"choose another place with --out. If it is not open, delete the stale file {marker} beside it."
            )


def _refusal(path: Path, error: OSError) -> InputError:
    if isinstance(error, PermissionError) and os.path.isfile(path):  # noqa: PTH113 (Path.is_file may raise again)
        program = "Excel" if path.suffix == ".xlsx" else "another program"
        return InputError(
            f"{path} cannot be replaced: it is open in {program}, or is read-only. Nothing was written. "
            "Close it and run again, or choose another place with --out."
        )
    return InputError(f"{path} could not be written: {error.strerror or error}. {_ELSEWHERE}")


def write_files(contents: Mapping[Path, bytes], inputs: Iterable[Path] = ()) -> None:
    """Write every file, or leave every earlier one as it was. Runs that share a folder take turns."""
    for path in contents:
        try:
            _require_folder(path)
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise _refusal(path, error) from None
    try:
        with alone_in(path.parent for path in contents):
            require_writable(contents, inputs)
            _replace_all(contents)
            for path in contents:
                _remove_spares(path)
    except OSError as error:
        raise _refusal(next(iter(contents)).parent, error) from None


def _remove_spares(path: Path) -> None:
    """The drafts and copies of a run that was killed outright."""
    with suppress(OSError):
        for ending in ("part", "old"):
            for spare in path.parent.glob(f".{glob.escape(path.name)}.{'[0-9a-f]' * 8}.{ending}"):
                spare.unlink()


def _replace_all(contents: Mapping[Path, bytes]) -> None:
    mark = secrets.token_hex(4)
    drafts = {path: path.with_name(f".{path.name}.{mark}.part") for path in contents}
    earlier = {path: path.with_name(f".{path.name}.{mark}.old") for path in contents if path.exists()}
    path, begun = Path(), []
    try:
        for path, draft in drafts.items():
            _write(draft, contents[path])
            if path in earlier:
                shutil.copymode(path, draft)
                _keep(path, earlier[path])
        for path, draft in drafts.items():
            begun.append(path)
            draft.replace(path)
    except BaseException as error:
        _undo([each for each in begun if not drafts[each].exists()], earlier)
        if isinstance(error, OSError):
            raise _refusal(path, error) from None
        raise
    finally:
        for spare in [*drafts.values(), *earlier.values()]:
            with suppress(OSError):
                spare.unlink()


def _keep(path: Path, spare: Path) -> None:
    """A second name for the file serves as a copy, where the file system allows one."""
    try:
        spare.hardlink_to(path.resolve())
    except (OSError, NotImplementedError):
        shutil.copy2(path, spare)


def _write(path: Path, content: bytes) -> None:
    with path.open("wb") as stream:
        stream.write(content)
        stream.flush()
        os.fsync(stream.fileno())


def _undo(replaced: list[Path], earlier: dict[Path, Path]) -> None:
    """A copy that cannot be put back is left where it is, rather than lost."""
    for path in replaced:
        with suppress(OSError):
            if path in earlier:
                earlier.pop(path).replace(path)
            else:
                path.unlink()
