"""Finds out which client has sent a request."""

import base64
import ipaddress
from contextlib import suppress
from urllib.parse import urlsplit

from starlette.requests import Request
from starlette.responses import Response

from orchestrator.service.clients import Client, Clients
from orchestrator.service.http.answers import refusal

PUBLIC_PATHS = ("/healthz", "/readyz", "/metrics", "/openapi.json")
"""Every other path needs a token, so a new route is closed unless it is named here."""


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


class Access:
    def __init__(self, clients: Clients, *, private_metrics: bool = False) -> None:
        self._clients, self._has_private_metrics = clients, private_metrics

    def sender(self, request: Request) -> Client | Response | None:
        """Return the client, a refusal, or None for a path that is open to all."""
        if not self._clients.need_tokens:
            return _check_no_web_page(request) or self._clients.operator
        path = request.scope["path"]
        is_for_operators = path == "/metrics" and self._has_private_metrics
        if path in PUBLIC_PATHS and not is_for_operators:
            return None
        scheme, token = _credentials(request)
        if (client := self._clients.with_token(token)) is None:
            return _challenge()
        if scheme == "basic" and _is_from_another_site(request):
            # A browser remembers a password, and sends it along for any page that asks.
            return refusal(403, "with Basic authentication, this service answers no other site")
        if is_for_operators and not client.settings.operator:
            return refusal(403, "the metrics need an operator's token")
        return client


def _credentials(request: Request) -> tuple[str, str]:
    """Return the scheme and the token. Under Basic that is the password, whoever the user."""
    scheme, _, given = request.headers.get("authorization", "").partition(" ")
    scheme, given = scheme.lower(), given.strip()
    if scheme == "basic":
        with suppress(ValueError):
            return scheme, base64.b64decode(given, validate=True).partition(b":")[2].decode()
    return scheme, given if scheme == "bearer" else ""


def _challenge() -> Response:
    detail = "send your token as `Authorization: Bearer TOKEN`, or as the password of Basic"
    answer = refusal(401, detail, {"WWW-Authenticate": "Bearer"})
    answer.headers.append("WWW-Authenticate", 'Basic realm="AntEvolve"')
    return answer


def _is_from_another_site(request: Request) -> bool:
    origin = request.headers.get("origin")
    return origin is not None and origin.partition("://")[2] != request.headers.get("host")


def _check_no_web_page(request: Request) -> Response | None:
    """A page can make a browser send to loopback, but not hide its own origin or host name."""
    host = request.headers.get("host", "localhost")
    with suppress(ValueError):
        if not _is_from_another_site(request) and is_loopback(urlsplit(f"//{host}").hostname or ""):
            return None
    return refusal(
        403,
        "without ANTEVOLVE_API_TOKEN, this service answers no web page, and no host name "
        "but localhost",
    )
