"""What can be found out about a model for free, before any work."""

import difflib

from orchestrator.common.errors import ModelError
from orchestrator.common.redaction import redact
from orchestrator.common.text import printable
from orchestrator.proposers.models.providers.base import Provider
from orchestrator.proposers.models.providers.failures import RequestError, UnreachableError

LOOK_UP_SECONDS = 20.0


async def look_up(model: str, provider: Provider, address: str) -> str | None:
    """Return a warning if the server does not list `model`. Raises `ModelError` only on proof.

    Many servers and proxies have no route but the one that generates, and some take any name.
    """
    offered: list[str] = []
    try:
        try:
            await provider.look_up(model)
        except RequestError as error:
            if error.blames_key or error.status not in (400, 404, 405, 501):
                raise
            offered = [name.removeprefix("models/") for name in await provider.list_models()]
    except UnreachableError as error:
        raise ModelError(f"cannot reach {redact(address)} for {model}: {error}") from None
    except RequestError as error:
        if error.blames_key:
            raise ModelError(error.explain(model)) from None
    if not offered or _is_among(model, offered):
        return None
    nearest = ", ".join(difflib.get_close_matches(model, offered, n=3, cutoff=0))
    return f"the server lists no model {model}; the nearest are {printable(redact(nearest)[:300])}"


def _is_among(name: str, offered: list[str]) -> bool:
    """Ollama lists `qwen3` as `qwen3:latest`; OpenRouter lists neither `:nitro` nor `@preset`."""
    name = name.lower().removeprefix("models/")
    spellings = {name, f"{name}:latest", name.rpartition(":")[0] or name}
    return "@" in name or any(other.lower() in spellings for other in offered)
