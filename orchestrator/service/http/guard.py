"""What every request must pass before a route sees it: who sends it, its type and its size."""

import asyncio
from contextlib import suppress

import structlog
from starlette.datastructures import MutableHeaders
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from orchestrator.sandbox.limits import format_size
from orchestrator.service.http.access import PUBLIC_PATHS, Access
from orchestrator.service.http.answers import refusal
from orchestrator.service.metrics import HTTP_REQUESTS

CLIENT_KEY = "antevolve.client"
"""Under this key, a request's scope holds the `Client` that has sent it."""
_UPLOAD_SECONDS = 60
_DISCARD_SECONDS = 2
log = structlog.get_logger()


class RequestGuard:
    def __init__(self, app: ASGIApp, access: Access, max_body: int) -> None:
        self._app, self._access, self._max_body = app, access, max_body

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def answer(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message)["X-Content-Type-Options"] = "nosniff"
                _record(scope, message["status"])
            await send(message)

        async def replay() -> Message:
            return unread.pop() if unread else await receive()

        request = Request(scope, receive)
        with suppress(ClientDisconnect):
            outcome = self._check_sender(request) or self._check_headers(request)
            if outcome and "expect" not in request.headers:
                await _discard(receive)
            body = outcome or await self._read(request)
            if isinstance(body, Response):
                await body(scope, receive, answer)
            else:
                unread: list[Message] = [{"type": "http.request", "body": body}]
                await self._app(scope, replay, answer)

    def _check_sender(self, request: Request) -> Response | None:
        if isinstance(sender := self._access.sender(request), Response):
            return sender
        request.scope[CLIENT_KEY] = sender
        return None

    def _check_headers(self, request: Request) -> Response | None:
        length = int(request.headers.get("content-length", 0))
        if length > self._max_body:
            return self._too_large()
        kind = request.headers.get("content-type", "").partition(";")[0].strip().lower()
        if (length or "transfer-encoding" in request.headers) and kind != "application/json":
            return refusal(415, "send JSON, with `Content-Type: application/json`")
        return None

    async def _read(self, request: Request) -> bytes | Response:
        """A chunked body declares no length, so it is counted as it comes."""
        body = bytearray()
        try:
            async with asyncio.timeout(_UPLOAD_SECONDS):
                while True:
                    message = await request.receive()
                    if message["type"] == "http.disconnect":
                        raise ClientDisconnect
                    body += message.get("body", b"")
                    if len(body) > self._max_body or not message.get("more_body"):
                        break
        except TimeoutError:
            return refusal(408, f"the body did not arrive within {_UPLOAD_SECONDS} s")
        if message.get("more_body"):
            await _discard(request.receive)
        return self._too_large() if len(body) > self._max_body else bytes(body)

    def _too_large(self) -> Response:
        return refusal(413, f"the body is over the limit of {format_size(self._max_body)}")


async def _discard(receive: Receive) -> None:
    """Most clients read no answer until they have sent all, and would see a reset in its place."""
    with suppress(TimeoutError):
        async with asyncio.timeout(_DISCARD_SECONDS):
            while (await receive()).get("more_body"):
                pass


def _record(scope: Scope, status: int) -> None:
    if scope["path"] not in PUBLIC_PATHS:
        HTTP_REQUESTS.labels(status).inc()
        is_polling = scope["method"] == "GET" and status < 400
        write = log.debug if is_polling else log.info
        client = getattr(scope.get(CLIENT_KEY), "name", None)
        method, path = scope["method"], scope["path"][:200]
        write("request", client=client, method=method, path=path, code=status)
