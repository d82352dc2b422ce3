"""Gemini through google-genai, with a key or on Vertex AI."""

import base64
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import httpx2
import structlog
from google import genai
from google.auth.exceptions import GoogleAuthError, TransportError
from google.genai import errors, types

from orchestrator.common.errors import ModelError
from orchestrator.common.redaction import redact
from orchestrator.proposers.base import Usage
from orchestrator.proposers.models import keys
from orchestrator.proposers.models.providers.base import Prompt, Reply, Shortfall
from orchestrator.proposers.models.providers.bodies import count, dig, items, text_of
from orchestrator.proposers.models.providers.failures import RequestError
from orchestrator.proposers.models.providers.http_errors import (
    connection_error,
    error_inside,
    http_error,
    read_body,
)
from orchestrator.proposers.settings import ProposerSettings

_MOST_MODELS = 1000
_BETA_NAME = re.compile("-(preview|latest|exp)")
_GEMINI_4 = re.compile(r"(models/)?gemini-4\b")
log = structlog.get_logger()


class Gemini:
    def __init__(self, settings: ProposerSettings) -> None:
        self._settings = settings
        # It follows no redirect, for the key's header would follow too.
        self._http = httpx2.AsyncClient(limits=httpx2.Limits(max_keepalive_connections=20))
        self._client = _connect(settings, self._http)
        self._is_beta: dict[str, bool] = {}

    async def generate(self, model: str, prompt: Prompt) -> Reply:
        with _translated_errors():
            response = await self._client.aio.models.generate_content(
                model=model, contents=prompt.user, config=self._config(model, prompt)
            )
        raw = response.sdk_http_response or types.HttpResponse()
        return _read_reply(read_body(raw.body or ""), raw.headers or {})

    async def look_up(self, model: str) -> None:
        """Also learns which version of the API serves the model."""
        _warn_of_unfit_settings(model, self._settings)
        is_beta = bool(_BETA_NAME.search(model))
        try:
            await self._get(model, is_beta)
        except RequestError as error:
            if error.status != 404:
                raise
            await self._get(model, not is_beta)

    async def list_models(self) -> list[str]:
        if self._client.vertexai:
            return []  # Its list leaves out tuned and private models.
        with _translated_errors():
            models = await self._client.aio.models.list(config={"page_size": _MOST_MODELS})
        return [model.name for model in models.page if model.name]

    async def close(self) -> None:
        await self._http.aclose()

    async def _get(self, model: str, is_beta: bool) -> None:
        config = types.GetModelConfig(http_options=self._version(is_beta))
        with _translated_errors():
            await self._client.aio.models.get(model=model, config=config)
        self._is_beta[model] = is_beta

    def _version(self, is_beta: bool) -> types.HttpOptions | None:
        if not is_beta or "GOOGLE_GENAI_API_VERSION" in os.environ:
            return None
        return types.HttpOptions(api_version="v1beta1" if self._client.vertexai else "v1beta")

    def _config(self, model: str, prompt: Prompt) -> types.GenerateContentConfig:
        settings, level = self._settings, self._settings.thinking
        if level == "minimal" and _GEMINI_4.match(model):
            level = "low"
        config = {
            "system_instruction": prompt.system or None,
            "temperature": settings.temperature,
            "max_output_tokens": settings.max_output_tokens,
            "thinking_config": level and {"thinking_level": level.upper()},
            "continuation_token": prompt.continuation and _decoded(prompt.continuation),
            # Both would send further billed requests that no budget has allowed.
            "automatic_continuation": False,
            "automatic_function_calling": {"disable": True},
            "should_return_http_response": True,
            "http_options": self._version(self._is_beta.get(model, bool(_BETA_NAME.search(model)))),
        }
        return types.GenerateContentConfig.model_validate(config)


def _warn_of_unfit_settings(model: str, settings: ProposerSettings) -> None:
    if _GEMINI_4.match(model):
        if settings.thinking == "minimal":
            log.warning(f"{model} refuses --thinking minimal, so it gets low")
        if settings.temperature is not None:
            log.warning(f"{model} ignores --temperature")


def _decoded(token: str) -> bytes:
    return base64.urlsafe_b64decode(f"{token}==")


def _connect(settings: ProposerSettings, http: httpx2.AsyncClient) -> genai.Client:
    key = keys.key_of("gemini")
    # The SDK tells the server this time limit. It is the longer, so that `Caller` ends a request.
    milliseconds = int((settings.request_timeout + 10) * 1000)
    options = types.HttpOptions(
        base_url=settings.address("gemini"), timeout=milliseconds, httpx_async_client=http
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
        raise ModelError(redact(f"cannot sign in to Vertex AI: {error}")) from None


def _read_reply(body: dict[str, Any], headers: Any) -> Reply:
    candidate = dig(body, "candidates", 0)
    ending = dig(body, "promptFeedback", "blockReason") or dig(candidate, "finishReason")
    token = dig(candidate, "continuationToken") if ending == "CONTINUATION" else None
    reply = Reply(
        text_of(items(candidate, "content", "parts")),
        _usage(body.get("usageMetadata")),
        ending="" if ending in (None, "STOP", "FINISH_REASON_UNSPECIFIED") else str(ending),
        shortfall=Shortfall.CUT_OFF if ending in ("MAX_TOKENS", "CONTINUATION") else None,
        continuation=token if isinstance(token, str) else None,
    )
    if error := body.get("error"):
        raise error_inside(error, headers, reply)
    if candidate is None and not ending:
        raise error_inside(f"the answer holds no reply: {body}", headers, reply)
    return reply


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
        raise http_error(error.code, error.details, headers) from None
    except TransportError as error:
        raise connection_error(error) from None
    except GoogleAuthError as error:
        raise RequestError(401, f"cannot sign in to Vertex AI: {error}") from None
    except Exception as error:  # The SDK wraps neither its transport's errors nor its parser's.
        raise connection_error(error) from None
