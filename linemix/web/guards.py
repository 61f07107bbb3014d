"""Who may talk to the server: this machine's browser, with the token, on the server's own page."""

import secrets

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

LOOPBACK = "127.0.0.1"
#: The page runs its own files and nothing else, and can send nothing to any other address.
POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
)
_HEADERS = {
    "content-security-policy": POLICY,
    "cache-control": "no-store",
    "cross-origin-opener-policy": "same-origin",
    "cross-origin-resource-policy": "same-origin",
    "referrer-policy": "same-origin",
    "x-content-type-options": "nosniff",
    "x-frame-options": "DENY",
}
_NO_TOKEN = "This page needs its token. Open the whole address that linemix serve printed."


class Guards:
    """Stands in front of every route and every static file."""

    def __init__(self, app: ASGIApp, port: int, token: str) -> None:
        self.app, self.token = app, token
        # A browser leaves out the port that is HTTP's own.
        self.hosts = {host if port == 80 else f"{host}:{port}" for host in (LOOPBACK, "localhost")}
        # A browser sends a host's cookies to all of its ports. So each server has its own, which is not the token.
        self.cookie, self.secret = f"linemix-{port}", secrets.token_urlsafe(32)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return
        request = HTTPConnection(scope)
        has_token = _same(request.query_params.get("token"), self.token)
        refusal = self._refusal(request, has_token)

        async def guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                if has_token and refusal is None:
                    headers.append("set-cookie", f"{self.cookie}={self.secret}; Path=/; HttpOnly; SameSite=Strict")
            await send(message)

        await (self.app if refusal is None else PlainTextResponse(refusal, 403))(scope, receive, guarded)

    def _refusal(self, request: HTTPConnection, has_token: bool) -> str | None:
        # A foreign name that points at this machine is how a web site would get round the browser's own guard.
        hosts = request.headers.getlist("host")
        if len(hosts) != 1 or hosts[0].casefold() not in self.hosts:
            return f"This server answers only at {LOOPBACK}."
        if any(origin != f"http://{hosts[0].casefold()}" for origin in request.headers.getlist("origin")):
            return "This server answers only its own page."
        if has_token:
            return None
        # A picture or a link on another port's page has no Origin, but would carry the cookie.
        if request.headers.get("sec-fetch-site", "none") not in ("none", "same-origin"):
            return _NO_TOKEN
        return None if _same(request.cookies.get(self.cookie), self.secret) else _NO_TOKEN


def _same(given: str | None, secret: str) -> bool:
    return given is not None and secrets.compare_digest(given.encode(errors="replace"), secret.encode())
