"""What the two wire formats have in common.

The SDKs send the requests, but the bodies are read here: their typed models raise on the odd
replies of real servers, and the count of tokens that were paid for would be lost with them.
"""

import json
import math
import re
import time
from collections.abc import Mapping
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from typing import Any, Protocol

from orchestrator.common.keys import redact
from orchestrator.common.text import printable
from orchestrator.proposers.base import Usage

LOOK_UP_SECONDS = 10.0
_ABOUT_THE_PROMPT = re.compile(
    r"context.(length|window|size)|model.len|input token count|(prompt|input) is too long"
    r"|content.(filter|policy|management)|flagged",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Reply:
    text: str
    usage: Usage | None
    """None if the server gave no counts. Its cost is the provider's own figure, or None."""
    ending: str = ""
    """Why the model did not finish, if it did not."""


class RequestError(Exception):
    """A request that brought no reply. Its text is safe to show."""

    def __init__(self, status: int | None, message: str, delay: float | None = None) -> None:
        summary = printable(" ".join(redact(message)[:500].split()))
        super().__init__(f"HTTP {status}: {summary}" if status else summary)
        self.status = status
        self.delay = delay
        """The seconds that the server asked us to wait."""

    @classmethod
    def of(cls, status: int, body: Any, headers: Mapping[str, str]) -> "RequestError":
        error = dig(body, "error") or dig(body, 0, "error") or body
        message = str(dig(error, "message") or error)
        if isinstance(code := dig(error, "code"), str):
            message = f"{message} ({code})"
        return cls(status, message, _delay(error, headers))

    @property
    def may_pass(self) -> bool:
        if self.status == 429:
            return "insufficient_quota" not in str(self)
        return self.status in (None, 408, 409, 425, 499) or (self.status or 0) >= 500

    @property
    def blames_prompt(self) -> bool:
        """Whether only this prompt is at fault, so that the run can go on with others."""
        is_named = self.status in (400, 403, 422) and _ABOUT_THE_PROMPT.search(str(self))
        return self.status == 413 or bool(is_named)

    @property
    def blames_key(self) -> bool:
        """A key that may generate need not be allowed to list models."""
        text = str(self).lower()
        if self.status == 401:
            return "scope" not in text
        return self.status in (400, 403) and bool(re.search("api.key", text))


class UnreachableError(RequestError):
    """Nothing answers at the address."""


class Provider(Protocol):
    """A provider speaks one protocol. Each method sends a request, or raises `RequestError`."""

    def generate(self, model: str, system: str, user: str) -> Reply:
        """Ask `model` for one reply. Several flows call this at once."""

    def look_up(self, model: str) -> None:
        """Ask for the model's description, which is free."""

    def list_models(self) -> list[str]:
        """Return the names that the server offers, or none if it cannot tell."""


def connection_error(error: BaseException) -> RequestError:
    # By name: which HTTP library an SDK uses depends on what else is installed.
    kind = type(error).__name__
    return (UnreachableError if kind == "ConnectError" else RequestError)(None, f"{kind}: {error}")


def read_body(text: str, headers: Mapping[str, str], usage_key: str) -> dict[str, Any]:
    """The JSON of an HTTP 200, which gateways also use for errors. A billed one is a reply."""
    try:
        body = json.loads(text)
    except (ValueError, RecursionError):
        body = None
    if not isinstance(body, dict):
        raise RequestError(None, f"the answer is not a JSON object: {text}")
    if body.get("error") and not body.get(usage_key):
        code = count(body, "error", "code") or 0
        raise RequestError.of(code if 400 <= code < 600 else 502, body, headers)
    return body


def dig(value: Any, *path: str | int) -> Any:
    """What lies at `path` in parsed JSON; None if it has another shape."""
    for step in path:
        if not isinstance(value, dict | list):
            return None
        try:
            value = value[step]  # type: ignore[index]
        except (LookupError, TypeError):
            return None
    return value


def items(value: Any, *path: str | int) -> list[Any]:
    found = dig(value, *path)
    return found if isinstance(found, list) else []


def amount(value: Any, *path: str | int) -> float | None:
    """The number at `path`, if it can be one of tokens, dollars or seconds."""
    found = dig(value, *path)
    try:
        number = math.nan if isinstance(found, bool) else float(found)
    except (TypeError, ValueError, OverflowError):
        return None
    return number if 0 <= number < 1e12 else None


def count(value: Any, *path: str | int) -> int | None:
    number = amount(value, *path)
    return None if number is None else int(number)


def text_of(parts: list[Any]) -> str:
    """The answer in a list of parts, without those that are thoughts."""
    texts = (dig(part, "text") for part in parts if not dig(part, "thought"))
    return "".join(text for text in texts if isinstance(text, str))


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
