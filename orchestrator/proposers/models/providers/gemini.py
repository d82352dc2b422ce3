"""Gemini through google-genai, with a key or on Vertex AI."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from google import genai
from google.auth.exceptions import GoogleAuthError, TransportError
from google.genai import errors, types

from orchestrator.common import keys
from orchestrator.common.errors import ModelError
from orchestrator.proposers.base import Usage
from orchestrator.proposers.models.providers.base import (
    LOOK_UP_SECONDS,
    Reply,
    RequestError,
    connection_error,
    count,
    dig,
    items,
    read_body,
    text_of,
)
from orchestrator.proposers.settings import ProposerSettings

_MOST_MODELS = 1000
_QUICKLY = types.HttpOptions(timeout=int(LOOK_UP_SECONDS * 1000))


class Gemini:
    def __init__(self, settings: ProposerSettings) -> None:
        self._client = _connect(settings)
        level = settings.thinking and types.ThinkingLevel(settings.thinking.upper())
        self._config = types.GenerateContentConfig(
            temperature=settings.temperature,
            max_output_tokens=settings.max_output_tokens,
            thinking_config=types.ThinkingConfig(thinking_level=level) if level else None,
            # Both would send further billed requests that no budget has allowed.
            automatic_continuation=False,
            automatic_function_calling=types.AutomaticFunctionCallingConfig(disable=True),
            should_return_http_response=True,
        )

    def generate(self, model: str, system: str, user: str) -> Reply:
        config = self._config.model_copy(update={"system_instruction": system or None})
        with _translated_errors():
            response = self._client.models.generate_content(
                model=model, contents=user, config=config
            )
        raw = response.sdk_http_response or types.HttpResponse()
        body = read_body(raw.body or "", raw.headers or {}, "usageMetadata")
        candidate = dig(body, "candidates", 0)
        ending = (
            dig(body, "error", "message")
            or dig(body, "promptFeedback", "blockReason")
            or dig(candidate, "finishReason")
        )
        return Reply(
            text_of(items(candidate, "content", "parts")),
            _usage(body.get("usageMetadata")),
            "" if ending in (None, "STOP", "FINISH_REASON_UNSPECIFIED") else str(ending),
        )

    def look_up(self, model: str) -> None:
        with _translated_errors():
            self._client.models.get(model=model, config={"http_options": _QUICKLY})  # type: ignore[arg-type]

    def list_models(self) -> list[str]:
        if self._client.vertexai:
            return []  # Its list leaves out tuned and private models.
        config = types.ListModelsConfig(page_size=_MOST_MODELS, http_options=_QUICKLY)
        with _translated_errors():
            models = islice(self._client.models.list(config=config), _MOST_MODELS)
            return [model.name for model in models if model.name]


def _connect(settings: ProposerSettings) -> genai.Client:
    key = keys.key_of("gemini")
    options = types.HttpOptions(
        base_url=settings.address("gemini"), timeout=max(1, int(settings.request_timeout * 1000))
    )
    if not keys.uses_vertex():
        if not key:
            raise ModelError("Gemini needs a key: set GEMINI_API_KEY, or use --llm offline")
        return genai.Client(enterprise=False, api_key=key, http_options=options)
    try:
        if project := os.environ.get("GOOGLE_CLOUD_PROJECT"):
            location = os.environ.get("GOOGLE_CLOUD_LOCATION") or "global"
            return genai.Client(
                enterprise=True, project=project, location=location, http_options=options
            )
        return genai.Client(enterprise=True, api_key=key, http_options=options)
    except (GoogleAuthError, ValueError) as error:
        raise ModelError(keys.redact(f"cannot sign in to Vertex AI: {error}")) from None


def _usage(counts: Any) -> Usage | None:
    prompt = count(counts, "promptTokenCount")
    answer, thoughts = count(counts, "candidatesTokenCount"), count(counts, "thoughtsTokenCount")
    if prompt is None and answer is None and thoughts is None:
        return None
    return Usage(
        input_tokens=prompt or 0,
        cached_tokens=min(count(counts, "cachedContentTokenCount") or 0, prompt or 0),
        output_tokens=(answer or 0) + (thoughts or 0),
        thinking_tokens=thoughts or 0,
        cost_usd=None,
    )


@contextmanager
def _translated_errors() -> Iterator[None]:
    """Without their causes, which can quote a key."""
    try:
        yield
    except errors.APIError as error:
        headers = getattr(error.response, "headers", {})
        raise RequestError.of(error.code, error.details, headers) from None
    except TransportError as error:
        raise connection_error(error) from None
    except GoogleAuthError as error:
        raise RequestError(401, f"cannot sign in to Vertex AI: {error}") from None
    except Exception as error:  # The SDK wraps neither its transport's errors nor its parser's.
        raise connection_error(error) from None
