"""What every request must pass before it is parsed: who sent it, and how large it is."""

import hmac
import ipaddress
import re

from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MAX_BODY = 4 << 20
UPLOADS = "/uploads"
"""The one route whose body is a file of any size, which goes straight to the disk."""
_OPEN = re.compile(r"/|/review|/health|/docs|/openapi\.json|/static[\w-]*/.*")
"""These show nothing of the data."""


def is_loopback(host: str) -> bool:
    try:
        return host.lower() == "localhost" or ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return False


class Guard:
    def __init__(self, app: ASGIApp, token: str | None) -> None:
        self._app, self._token = app, token and token.encode()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        refusal, body, more = self._refusal(scope), bytearray(), True
        if scope["path"] == UPLOADS and not refusal:
            return await self._app(scope, receive, send)
        while more and not refusal:
            message = await receive()
            if message["type"] == "http.disconnect":
                return None
            body += message.get("body", b"")
            more = message.get("more_body", False)
            if len(body) > MAX_BODY:
                refusal = 413, f"the request is over {MAX_BODY >> 20} MB; send smaller batches"
        if refusal:
            challenge = {"WWW-Authenticate": "Bearer"} if refusal[0] == 401 else None
            response = JSONResponse({"detail": refusal[1]}, refusal[0], challenge)
            return await response(scope, receive, send)
        unread: list[Message] = [{"type": "http.request", "body": bytes(body)}]

        async def read_again() -> Message:
            return unread.pop() if unread else await receive()

        return await self._app(scope, read_again, send)

    def _refusal(self, scope: Scope) -> tuple[int, str] | None:
        headers = dict(scope["headers"])
        if self._token:
            scheme, _, token = headers.get(b"authorization", b"").partition(b" ")
            known = scheme.lower() == b"bearer" and hmac.compare_digest(token, self._token)
            if not known and not _OPEN.fullmatch(scope["path"]):
                return 401, "the token is missing or wrong; send Authorization: Bearer TOKEN"
        # Any web page can make a browser call loopback: under its own name, or with a plain form.
        elif not is_loopback(re.sub(r":\d+$", "", headers.get(b"host", b"").decode("latin-1"))):
            return 403, "without a token, only localhost is served; set PLAYOUT_TOKEN"
        kind = headers.get(b"content-type", b"").partition(b";")[0].strip().lower()
        is_upload = scope["path"] == UPLOADS
        wanted = "application/octet-stream" if is_upload else "application/json"
        if scope["method"] in ("POST", "PUT", "DELETE") and kind != wanted.encode():
            body = "a file" if is_upload else "JSON"
            return 415, f"the body must be {body}; send Content-Type: {wanted}"
        return None
