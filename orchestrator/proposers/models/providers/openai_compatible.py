"""Any server with OpenAI's chat completions: OpenAI, OpenRouter, vLLM, Ollama and the like."""

from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any
from urllib.parse import parse_qsl, urlsplit

import openai

from orchestrator.common.errors import ModelError
from orchestrator.proposers.base import Usage
from orchestrator.proposers.models import keys
from orchestrator.proposers.models.providers.base import Prompt, Reply, Shortfall
from orchestrator.proposers.models.providers.bodies import amount, count, dig, items, parse, text_of
from orchestrator.proposers.models.providers.failures import RequestError
from orchestrator.proposers.models.providers.http_errors import (
    connection_error,
    error_inside,
    http_error,
    read_body,
)
from orchestrator.proposers.settings import ProposerSettings

_CUT_OFF = ("length", "model_length", "max_tokens")
_BROKEN_OFF = ("error", "abort", "network_error", "insufficient_system_resource")
# OpenAI has retired the older name, and Ollama knows no other.
_OLD_NAME, _NEW_NAME = "max_tokens", "max_completion_tokens"
_UNKNOWN_NAME = r"unsupported|not supported|unknown|unrecognized|not permitted|deprecated"


class OpenAICompatible:
    def __init__(self, settings: ProposerSettings) -> None:
        given = settings.address("openai")
        address = urlsplit(given or keys.OPENAI_ADDRESS)
        key = keys.openai_key_for(address.hostname or "")
        if not key and not given:
            raise ModelError(
                "OpenAI needs a key: set OPENAI_API_KEY, or give another server with --base-url"
            )
        self._client = openai.AsyncOpenAI(
            api_key=key or "none",  # The SDK insists on one; a local server ignores it.
            base_url=address._replace(query="", fragment="").geturl(),
            default_query=dict(parse_qsl(address.query)),
            timeout=openai.Timeout(None, connect=30),  # `Caller` times the whole request.
            max_retries=0,
        )
        _ = self._client.chat.completions  # Imported now, and not within a request's time limit.
        options = {"temperature": settings.temperature, "reasoning_effort": settings.thinking}
        self._options = {name: value for name, value in options.items() if value is not None}
        self._most_tokens = settings.max_output_tokens
        is_openai = (address.hostname or "").endswith((".openai.com", ".azure.com"))
        self._first_name = _NEW_NAME if is_openai else _OLD_NAME
        self._limit_names: dict[str, str] = {}

    async def generate(self, model: str, prompt: Prompt) -> Reply:
        name = self._limit_names.get(model, self._first_name)
        try:
            return await self._complete(model, prompt, name)
        except RequestError as error:
            is_refused = error.status in (400, 422) and error.says(_UNKNOWN_NAME)
            if not (self._most_tokens and is_refused and error.says(name)):
                raise
        self._limit_names[model] = name = _OLD_NAME if name == _NEW_NAME else _NEW_NAME
        return await self._complete(model, prompt, name)

    async def look_up(self, model: str) -> None:
        await self._send(lambda client: client.models.with_raw_response.retrieve(model))

    async def list_models(self) -> list[str]:
        response = await self._send(lambda client: client.models.with_raw_response.list())
        models = items(parse(response.text), "data")
        return [name for model in models if isinstance(name := dig(model, "id"), str)]

    async def close(self) -> None:
        await self._client.close()

    async def _complete(self, model: str, prompt: Prompt, limit_name: str) -> Reply:
        turns = {"system": prompt.system, "user": prompt.user}
        messages = [{"role": role, "content": text} for role, text in turns.items() if text]
        request: dict[str, Any] = {"model": model, "messages": messages, **self._options}
        request |= {limit_name: self._most_tokens} if self._most_tokens else {}
        response = await self._send(
            lambda client: client.chat.completions.with_raw_response.create(**request)
        )
        return _read_reply(read_body(response.text), response.headers)

    async def _send(self, request: Callable[[openai.AsyncOpenAI], Awaitable[Any]]) -> Any:
        """Where an address has no path and finds nothing, `/v1` is tried, and kept if it works."""
        client = self._client
        with _translated_errors():
            try:
                return (await request(client)).http_response
            except openai.NotFoundError:
                if client.base_url.path == "/":
                    versioned = client.with_options(base_url=client.base_url.join("v1"))
                    with suppress(openai.NotFoundError):
                        response = await request(versioned)
                        self._client = versioned
                        return response.http_response
                raise


def _read_reply(body: dict[str, Any], headers: Any) -> Reply:
    choice, counts = dig(body, "choices", 0), body.get("usage")
    content, finish = dig(choice, "message", "content"), dig(choice, "finish_reason")
    reply = Reply(
        content if isinstance(content, str) else text_of(items(content)),
        _usage(counts),
        ending=finish if finish in (*_CUT_OFF, "content_filter") else "",
        shortfall=Shortfall.CUT_OFF if finish in _CUT_OFF else None,
        cache_write_tokens=count(counts, "prompt_tokens_details", "cache_write_tokens") or 0,
    )
    if error := body.get("error") or dig(choice, "error"):
        raise error_inside(error, headers, reply)
    if finish in _BROKEN_OFF:
        raise error_inside(f"the server cut the reply off: {finish}", headers, reply)
    if choice is None:
        raise error_inside(f"the answer holds no reply: {body}", headers, reply)
    return reply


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
        raise http_error(error.status_code, error.body, error.response.headers) from None
    except Exception as error:  # Besides its own, the SDK lets its parser's errors through.
        raise connection_error(error.__cause__ or error) from None
