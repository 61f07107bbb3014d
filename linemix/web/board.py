"""What the page shows, as named parts. A browser waits here for those that are newer than the ones it has."""

import threading
from typing import Any


class Board:
    """Each part bears the revision of the draft that it answers, so that the page can tell when it is stale."""

    def __init__(self) -> None:
        self.changed = threading.Condition(threading.RLock())
        self.revision = 0
        self._version = 0
        self._parts: dict[str, tuple[int, dict[str, Any]]] = {}
        self._is_closed = False

    def post(self, revision: int, parts: dict[str, Any]) -> None:
        """An answer to any but the latest revision is dropped."""
        with self.changed:
            if revision != self.revision:
                return
            self._version += 1
            for name, value in parts.items():
                self._parts[name] = self._version, {"revision": revision, "value": value}
            self.changed.notify_all()

    def current(self, name: str) -> Any:
        """A part's value, or None if it is stale."""
        with self.changed:
            _, part = self._parts.get(name, (0, {"revision": None}))
            return part["value"] if part["revision"] == self.revision else None

    def since(self, version: int, seconds: float) -> dict[str, Any]:
        with self.changed:
            self.changed.wait_for(lambda: self._version != version or self._is_closed, seconds)
            parts = {name: part for name, (made, part) in self._parts.items() if made > version}
            return {"version": self._version, "revision": self.revision, "parts": parts}

    def close(self) -> None:
        with self.changed:
            self._is_closed = True
            self.changed.notify_all()
