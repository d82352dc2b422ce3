"""Keys live in the environment, and in no text that is stored or shown."""

import json
import os
import re
from urllib.parse import parse_qsl, quote, unquote, urlsplit

KEY_VARIABLES = {
    "gemini": ("GEMINI_API_KEY", "GOOGLE_API_KEY"),
    "openai": ("OPENAI_API_KEY",),
    "openrouter": ("OPENROUTER_API_KEY",),
    "azure": ("AZURE_OPENAI_API_KEY",),
}
URL_VARIABLES = {"gemini": "GOOGLE_GEMINI_BASE_URL", "openai": "OPENAI_BASE_URL"}
_SECRET_PARAMETER = re.compile("key|token|secret|pass|sig|auth|code", re.IGNORECASE)
# Shorter ones are fillers such as `x` or `EMPTY`, and hiding those would garble programs.
_SHORTEST_SECRET = 6


def holds_secret(url: str) -> bool:
    return bool(_secrets_in(url)) or any(key in unquote(url) for key in _secrets(_keys()))


def redact(text: str) -> str:
    """Hide every provider's key in `text`, as written or as a URL or JSON would escape it."""
    urls = [os.environ.get(name, "") for name in URL_VARIABLES.values()]
    for secret in _secrets([*_keys(), *(secret for url in urls for secret in _secrets_in(url))]):
        for spelling in (secret, quote(secret, safe=""), json.dumps(secret)[1:-1]):
            text = text.replace(spelling, "REDACTED")
    return text


def _keys() -> list[str]:
    return [os.environ.get(name, "").strip() for names in KEY_VARIABLES.values() for name in names]


def _secrets(values: list[str]) -> list[str]:
    """Return the longest first, since one may contain another."""
    return sorted((v for v in values if len(v) >= _SHORTEST_SECRET), key=len, reverse=True)


def _secrets_in(url: str) -> list[str]:
    try:
        parts = urlsplit(url)
    except ValueError:
        return [url]
    in_query = [value for name, value in parse_qsl(parts.query) if _SECRET_PARAMETER.search(name)]
    login = parts.password or parts.username
    return [unquote(login), *in_query] if login else in_query
