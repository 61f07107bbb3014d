"""A private folder for dropped files and for what is made from them. It is deleted when the server stops."""

import hashlib
import re
import shutil
import tempfile
from collections.abc import AsyncIterable
from contextlib import suppress
from pathlib import Path

from allocation.core.errors import InputError
from linemix.inputs.tables.findings import shown

#: All the files that are dropped until the page is started again, together.
MOST_BYTES = 1000 * 1000**2
MOST_FILES = 100
_MOST_NAME_BYTES = 200
#: The name of a file of ours starts with this many digits of its hash.
_DIGITS = 32
#: What some system would take for a path, a device or a hidden file.
_UNSAFE = re.compile(
    r'[\\/:*?"<>|]|^[.~\s]|[.\s]$|^(con|prn|aux|nul|com\d|lpt\d|conin\$|conout\$) *(\.|$)', re.IGNORECASE
)


class TooLargeError(InputError):
    pass


class Uploads:
    def __init__(self, most_bytes: int = MOST_BYTES) -> None:
        # mkdtemp lets no other user in.
        self.folder = Path(tempfile.mkdtemp(prefix="linemix-serve-"))
        self.most_bytes = most_bytes
        self._sizes: dict[Path, int] = {}

    @property
    def limit(self) -> str:
        return f"{self.most_bytes / 1000**2:,g} MB"

    async def receive(self, name: str, pieces: AsyncIterable[bytes], stated_size: int = 0) -> Path:
        """Each file has a folder to itself, so that none replaces one that is being read."""
        if not name or _UNSAFE.search(name) or not name.isprintable() or len(name.encode()) > _MOST_NAME_BYTES:
            raise InputError(f"'{shown(name)}' cannot be the name of a dropped file. Give the file a plainer name.")
        if len(self._sizes) >= MOST_FILES:
            raise TooLargeError(
                f"{name} was not added: the page takes {MOST_FILES} files. Name them in a plan instead."
            )
        self._require_room(name, stated_size)
        path = Path(tempfile.mkdtemp(dir=self.folder)) / name
        self._sizes[path] = 0
        try:
            with path.open("xb") as file:
                async for piece in pieces:
                    self._require_room(name, len(piece))
                    self._sizes[path] = self._sizes.get(path, 0) + len(piece)
                    file.write(piece)
        except BaseException:
            self.discard(path)
            raise
        return path

    def _require_room(self, name: str, size: int) -> None:
        if sum(self._sizes.values()) + size > self.most_bytes:
            raise TooLargeError(
                f"{name} was not added: dropped files may come to {self.limit} in all. For larger ones, make a plan "
                "with 'linemix init', and open it with 'linemix serve PLAN'."
            )

    def discard(self, path: Path) -> None:
        if self._sizes.pop(path, None) is not None:
            shutil.rmtree(path.parent, ignore_errors=True)

    def keep(self, name: str, content: bytes) -> Path:
        """A small file of our own making. The same content is written once."""
        path = self.folder / f"{hashlib.sha256(content).hexdigest()[:_DIGITS]}-{name}"
        if not path.exists():
            path.write_bytes(content)
        return path

    def discard_ours(self) -> None:
        for path in self.folder.glob("?" * _DIGITS + "-*"):
            with suppress(OSError):
                path.unlink()

    def delete(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
