"""Outputs are written whole or not at all, and never over an input."""

import os
import secrets
from collections.abc import Iterable, Mapping
from pathlib import Path

from allocation.errors import InputError


def write_files(contents: Mapping[Path, bytes], inputs: Iterable[Path] = ()) -> None:
    """Write every file, or leave every earlier one as it was."""
    sources = [source for source in inputs if source.exists()]
    for path in contents:
        if path.exists() and any(path.samefile(source) for source in sources):
            raise InputError(f"{path} is one of the inputs, and would be overwritten. Choose another place with --out.")
    drafts = {path: path.with_name(f".{path.name}.{secrets.token_hex(4)}.part") for path in contents}
    path = Path()
    try:
        for path, draft in drafts.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            with draft.open("wb") as stream:
                stream.write(contents[path])
                stream.flush()
                os.fsync(stream.fileno())
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as error:
        raise InputError(f"{path} could not be written: {error.strerror}. Choose another place with --out.") from None
    finally:
        for draft in drafts.values():
            if draft.exists():
                draft.unlink()
