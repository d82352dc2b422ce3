"""Any server with OpenAI's chat completions: OpenAI, OpenRouter, vLLM, Ollama and the like."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import openai

from orchestrator.common import keys
from orchestrator.common.errors import ModelError
from orchestrator.proposers.base import Usage
from orchestrator.proposers.models.providers.base import (
    LOOK_UP_SECONDS,
    Reply,
    RequestError,
    amount,
    connection_error,
    count,
    dig,
    items,
    read_body,
    text_of,
)
from orchestrator.proposers.settings import ProposerSettings

_UNFINISHED = ("length", "content_filter", "error", "abort")


class OpenAICompatible:
    def __init__(self, settings: ProposerSettings) -> None:
        key, address = keys.key_of("openai"), settings.address("openai")
        if not key and not address:
            raise ModelError(
                "OpenAI needs a key: set OPENAI_API_KEY, or give another server with --base-url"
            )
        self._client = openai.OpenAI(
            api_key=key or "none",  # The SDK insists on one; a local server ignores it.
            base_url=address or "https://api.openai.com/v1",
            timeout=settings.request_timeout,
            max_retries=0,
        )
        # OpenAI has retired the older name, and Ollama knows no other.
        is_openai = self._client.base_url.host.endswith((".openai.com", ".azure.com"))
        options = {
            "temperature": settings.temperature,
            "reasoning_effort": settings.thinking,
            "max_completion_tokens" if is_openai else "max_tokens": settings.max_output_tokens,
        }
        self._options: dict[str, Any] = {k: v for k, v in options.items() if v is not None}

    def generate(self, model: str, system: str, user: str) -> Reply:
        turns = {"system": system, "user": user}
        messages: Any = [{"role": role, "content": text} for role, text in turns.items() if text]
        with _translated_errors():
            response = self._client.chat.completions.with_raw_response.create(
                model=model, messages=messages, **self._options
            )
            text = response.http_response.text
        body = read_body(text, response.headers, "usage")
        content = dig(body, "choices", 0, "message", "content")
        finish = dig(body, "choices", 0, "finish_reason")
        return Reply(
            content if isinstance(content, str) else text_of(items(content)),
            _usage(body.get("usage")),
            str(dig(body, "error", "message") or (finish if finish in _UNFINISHED else "")),
        )

    def look_up(self, model: str) -> None:
        with _translated_errors():
            self._client.models.with_raw_response.retrieve(model, timeout=LOOK_UP_SECONDS)

    def list_models(self) -> list[str]:
        with _translated_errors():
            response = self._client.models.with_raw_response.list(timeout=LOOK_UP_SECONDS)
            body = response.http_response.json()
        return [name for model in items(body, "data") if isinstance(name := dig(model, "id"), str)]


def _usage(counts: Any) -> Usage | None:
    prompt, completion = count(counts, "prompt_tokens"), count(counts, "completion_tokens")
    cost = amount(counts, "cost")
    if cost is None and prompt is None and completion is None:
        return None
    if cost is not None and dig(counts, "is_byok"):  # Then OpenRouter's cost is only its fee.
        cost += amount(counts, "cost_details", "upstream_inference_cost") or 0
    # Reasoning is inside completion_tokens as a rule; a few servers add it only to the total.
    rest = 0 if prompt is None else (count(counts, "total_tokens") or 0) - prompt
    output = max(completion or 0, rest)
    cached = count(counts, "prompt_tokens_details", "cached_tokens") or 0
    thinking = count(counts, "completion_tokens_details", "reasoning_tokens") or 0
    return Usage(prompt or 0, min(cached, prompt or 0), output, min(thinking, output), cost)


@contextmanager
def _translated_errors() -> Iterator[None]:
    """Without their causes, which can quote a key."""
    try:
        yield
    except openai.APIStatusError as error:
        raise RequestError.of(error.status_code, error.body, error.response.headers) from None
    except Exception as error:  # Besides its own, the SDK lets its parser's errors through.
        raise connection_error(error.__cause__ or error) from None
