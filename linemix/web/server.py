"""The page's server, on this machine's loopback address and a thread of its own."""

import os
import secrets
import socket
import threading
from pathlib import Path
from types import TracebackType
from typing import Self

import uvicorn

from allocation.core.errors import InputError
from linemix.inputs.plan.loading import written_settings
from linemix.web.app import application
from linemix.web.desk import Desk
from linemix.web.guards import LOOPBACK
from linemix.web.uploads import MOST_BYTES, Uploads

#: Seconds that requests get to finish when the server stops.
_GRACE = 1


class Server:
    """Listens from the moment it is made. Leaving its ``with`` block stops it and deletes the uploads."""

    def __init__(self, plan: Path | None = None, port: int = 0, *, most_bytes: int = MOST_BYTES) -> None:
        if plan is not None:
            # A plan that is not there is a slip on the command line. Its other faults are shown on the page.
            written_settings(plan)
        self._socket = _listening(port)
        self.port: int = self._socket.getsockname()[1]
        self.token = secrets.token_urlsafe(32)
        self.desk = Desk(Uploads(most_bytes), plan)
        #: False if a solver was still running when the server stopped.
        self.is_at_rest = True
        config = uvicorn.Config(
            application(self.desk, self.port, self.token),
            loop="asyncio",
            http="h11",
            ws="none",
            lifespan="off",
            # A log of requests would hold the token.
            access_log=False,
            log_config=None,
            log_level="error",
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=_GRACE,
        )
        self._server = uvicorn.Server(config)
        self._thread = threading.Thread(target=self._server.run, args=([self._socket],), daemon=True)
        self._thread.start()

    @property
    def address(self) -> str:
        return f"http://{LOOPBACK}:{self.port}/?token={self.token}"

    @property
    def is_running(self) -> bool:
        return self._thread.is_alive()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> None:
        try:
            self._server.should_exit = True
            self.desk.board.close()
            self._thread.join(2 * _GRACE)
            self._socket.close()
        finally:
            self.is_at_rest = self.desk.close()


def _listening(port: int) -> socket.socket:
    # With the protocol named, asyncio turns off Nagle's algorithm, which would hold each small answer for 40 ms.
    listener = socket.socket(socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    if os.name == "posix":
        # Elsewhere this would let another program take the port over.
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    try:
        listener.bind((LOOPBACK, port))
        listener.listen()
    except OSError as error:
        listener.close()
        raise InputError(
            f"Port {port} cannot be used: {error.strerror}. Choose another with --port, or leave it out for a free one."
        ) from None
    return listener
