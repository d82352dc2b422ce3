"""Finds the cause of a failure wherever servers and gateways put it, also inside an HTTP 200."""

import time
from collections.abc import Mapping
from email.utils import parsedate_to_datetime
from typing import Any

from orchestrator.proposers.models.providers.base import Reply
from orchestrator.proposers.models.providers.bodies import amount, count, dig, items, parse
from orchestrator.proposers.models.providers.failures import RequestError, UnreachableError

_CODES = (("code",), ("type",), ("metadata", "reason"), ("metadata", "error_type"))


def http_error(status: int, body: Any, headers: Mapping[str, str]) -> RequestError:
    error = _error_in(body)
    return RequestError(status, _describe(error), delay=_delay(error, headers))


def connection_error(error: BaseException) -> RequestError:
    name = type(error).__name__
    is_unsent = name in ("ConnectError", "ConnectTimeout")
    return (UnreachableError if is_unsent else RequestError)(None, f"{name}: {error}")


def read_body(text: str) -> dict[str, Any]:
    if not isinstance(body := parse(text), dict):
        raise RequestError(None, f"the answer is not a JSON object: {text}")
    return body


def error_inside(error: Any, headers: Mapping[str, str], reply: Reply) -> RequestError:
    """For an HTTP 200 that holds `error`. `reply` is what came with it, which may be billed."""
    code = count(error, "code") or 0
    status = code if 400 <= code < 600 else 502
    return RequestError(status, _describe(error), delay=_delay(error, headers), partial=reply)


def _error_in(body: Any) -> Any:
    return dig(body, "error") or dig(body, 0, "error") or body


def _describe(error: Any) -> str:
    words = [str(dig(error, "message") or dig(error, "detail") or error)]
    if raw := dig(error, "metadata", "raw"):  # OpenRouter's "Provider returned error".
        inner = _error_in((parse(raw) or raw) if isinstance(raw, str) else raw)
        words.append(f"{dig(inner, 'message') or inner} {dig(inner, 'code') or ''}".strip())
    codes = [dig(error, *path) for path in _CODES]
    for detail in items(error, "details"):
        codes += [dig(violation, "quotaId") for violation in items(detail, "violations")]
    named = ", ".join(dict.fromkeys(code for code in codes if isinstance(code, str)))
    return ": ".join(words) + (f" ({named})" if named else "")


def _delay(error: Any, headers: Mapping[str, str]) -> float | None:
    """The longest wait that Google's RetryInfo or a header asks for."""
    delays = [
        amount(str(dig(detail, "retryDelay")).removesuffix("s"))
        for detail in items(error, "details")
    ]
    if (milliseconds := amount(headers.get("retry-after-ms"))) is not None:
        delays.append(milliseconds / 1000)
    elif after := headers.get("retry-after"):
        try:
            delays.append(max(0.0, parsedate_to_datetime(after).timestamp() - time.time()))
        except (ValueError, OverflowError):
            delays.append(amount(after))
    return max((delay for delay in delays if delay is not None), default=None)
