"""The routes. None takes a path: the static files and the downloads are looked up in fixed lists."""

import json
import tempfile
from collections.abc import Awaitable, Callable, Iterator
from importlib.resources import files
from typing import IO, Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, StringConstraints, ValidationError
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response, StreamingResponse
from starlette.routing import Route
from starlette.types import ASGIApp

from allocation.core.errors import InputError
from linemix.web.desk import Desk
from linemix.web.draft import MOST_TYPED
from linemix.web.guards import Guards
from linemix.web.uploads import TooLargeError

#: Seconds for which a browser's question waits for news.
_WAIT = 15.0
_MOST_JSON_BYTES = 2 * 1000**2
_TYPES = {
    "html": "text/html; charset=utf-8",
    "css": "text/css; charset=utf-8",
    "js": "text/javascript; charset=utf-8",
    "svg": "image/svg+xml",
}
_Text = Annotated[str, StringConstraints(max_length=MOST_TYPED)]


class _Body(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)


class _Edit(_Body):
    do: Literal["set", "add", "remove", "pin", "clear"]
    field: list[_Text] = Field([], max_length=4)
    text: _Text = ""


class _Edits(_Body):
    edits: list[_Edit]


class _Named(_Body):
    name: _Text = ""


B = TypeVar("B", bound=_Body)
Endpoint = Callable[[Request], Awaitable[Response]]


def application(desk: Desk, port: int, token: str) -> ASGIApp:
    folder = files("linemix.web") / "static"
    static = {file.name: file.read_bytes() for file in folder.iterdir() if file.name.rpartition(".")[2] in _TYPES}

    async def page(request: Request) -> Response:
        if (name := request.path_params.get("name", "index.html")) not in static:
            return _json({"error": "There is no such file."}, 404)
        return Response(static[name], media_type=_TYPES[name.rpartition(".")[2]])

    async def state(request: Request) -> Response:
        since = request.query_params.get("since", "0")
        if not (since.isascii() and since.isdecimal() and len(since) < 18):
            raise InputError("'since' must be a version.")
        return _json(await run_in_threadpool(desk.board.since, int(since), _WAIT))

    async def upload(request: Request) -> Response:
        stated = int(request.headers.get("content-length", 0))
        path = await desk.uploads.receive(request.query_params.get("name", ""), request.stream(), stated)
        try:
            return _json({"revision": desk.add_files([path])})
        except InputError:
            desk.uploads.discard(path)
            raise

    async def download(request: Request) -> Response:
        name = request.path_params["name"]
        if name == "plan.zip":
            return StreamingResponse(_pieces(await run_in_threadpool(_zipped, desk)), headers=_attachment(name))
        return Response(desk.result(name), headers=_attachment(name))

    actions = {
        "edit": _action(_Edits, lambda body: desk.edit([edit.model_dump() for edit in body.edits])),
        "undo": _action(_Body, lambda _: desk.undo()),
        "clear": _action(_Body, lambda _: desk.start()),
        "demo": _action(_Named, lambda body: desk.start_demo(body.name)),
        "remove": _action(_Named, lambda body: desk.remove_file(body.name)),
        "check": _action(_Body, lambda _: desk.check()),
        "resume": _action(_Body, lambda _: desk.resume()),
        "cancel": _action(_Body, lambda _: desk.cancel()),
        "ready": _action(_Body, lambda _: desk.require_plan()),
    }
    routes = [
        Route("/", page),
        Route("/static/{name}", page),
        Route("/api/state", state),
        Route("/api/upload", upload, methods=["POST"]),
        Route("/api/download/{name}", download),
        *(Route(f"/api/{name}", endpoint, methods=["POST"]) for name, endpoint in actions.items()),
    ]
    handlers: dict[Any, Any] = {InputError: _refuse, ClientDisconnect: _refuse, OSError: _refuse}
    return Guards(Starlette(routes=routes, exception_handlers=handlers), port, token)


def _action(model: type[B], act: Callable[[B], int]) -> Endpoint:
    """An endpoint that answers with the draft's revision."""

    async def endpoint(request: Request) -> Response:
        content = bytearray()
        async for piece in request.stream():
            content += piece
            if len(content) > _MOST_JSON_BYTES:
                raise TooLargeError("That is too much to send at once.")
        try:
            body = model.model_validate_json(content)
        except ValidationError:
            raise InputError(f"That cannot be used. A field holds at most {MOST_TYPED:,} characters.") from None
        return _json({"revision": await run_in_threadpool(act, body)})

    return endpoint


def _refuse(request: Request, error: Exception) -> Response:
    said = f"A file could not be saved or read: {error.strerror}." if isinstance(error, OSError) else str(error)
    return _json({"error": said}, 413 if isinstance(error, TooLargeError) else 400)


def _json(content: Any, status: int = 200) -> Response:
    return Response(json.dumps(content, allow_nan=False), status, media_type="application/json")


def _attachment(name: str) -> dict[str, str]:
    return {"content-type": "application/octet-stream", "content-disposition": f'attachment; filename="{name}"'}


def _zipped(desk: Desk) -> IO[bytes]:
    """The tables may be larger than memory. The file has no name, so nothing of it outlasts the download."""
    bundle, file = desk.bundle(), tempfile.TemporaryFile(dir=desk.uploads.folder)  # noqa: SIM115 (_pieces closes it)
    try:
        bundle.write_zip(file)
    except BaseException:
        file.close()
        raise
    return file


def _pieces(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        file.seek(0)
        yield from iter(lambda: file.read(1 << 20), b"")
