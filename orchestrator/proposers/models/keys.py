"""Which key of the environment goes to which server."""

import os

from orchestrator.common.errors import require
from orchestrator.common.redaction import KEY_VARIABLES

OPENAI_ADDRESS = "https://api.openai.com/v1"
_VERTEX_VARIABLES = ("GOOGLE_GENAI_USE_ENTERPRISE", "GOOGLE_GENAI_USE_VERTEXAI")
_DOMAINS = {
    "openai": "openai.com",
    "openrouter": "openrouter.ai",
    "azure": "azure.com",
    "gemini": "googleapis.com",
}
_ISSUERS = {"sk-proj-": "openai", "sk-svcacct-": "openai", "sk-or-": "openrouter", "AIza": "gemini"}


def key_of(provider: str) -> str | None:
    for name in KEY_VARIABLES[provider]:
        if key := os.environ.get(name, "").strip():
            require(
                key.isascii() and key.isprintable(),
                f"{name} holds a character that no key has; copy it again",
            )
            return key
    return None


def owner_of(host: str) -> str | None:
    """Return the provider whose own service `host` is; None for any other server."""
    return next((it for it, domain in _DOMAINS.items() if f".{host}".endswith(f".{domain}")), None)


def openai_key_for(host: str) -> str | None:
    """Return the key for an OpenAI-compatible server: its owner's, or else `OPENAI_API_KEY`."""
    owner = owner_of(host)
    key = (owner and key_of(owner)) or key_of("openai")
    if owner and key:
        issuer = next((it for start, it in _ISSUERS.items() if key.startswith(start)), owner)
        require(
            issuer == owner,
            f"the key that is set is one of {issuer}'s, and is not sent to {host}; "
            f"put that server's key in {KEY_VARIABLES[owner][0]}",
        )
    return key


def uses_vertex() -> bool:
    values = (os.environ[name] for name in _VERTEX_VARIABLES if name in os.environ)
    return next(values, "").lower() in ("true", "1")
