"""Reads a server's JSON, whatever its shape.

The SDKs send the requests, but their typed models raise on the odd replies of real servers, and the
count of tokens that were paid for would be lost with them.
"""

import json
import math
from typing import Any


def parse(text: str) -> Any:
    """The JSON in `text`; None if it holds none."""
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return None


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
