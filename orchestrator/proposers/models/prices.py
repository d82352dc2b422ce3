"""What a reply cost, and what a request is likely to, in US dollars."""

from dataclasses import replace

import genai_prices

from orchestrator.proposers.base import Usage
from orchestrator.proposers.models.keys import OPENAI_ADDRESS
from orchestrator.proposers.models.providers.base import Prompt, Reply
from orchestrator.proposers.settings import ProposerSettings, WeightedModel

_LIKELY_OUTPUT_TOKENS = 8192
_USUAL_BYTES_A_TOKEN, _FEWEST_BYTES_A_TOKEN = 4, 2


class Prices:
    def __init__(self, settings: ProposerSettings) -> None:
        self._own = settings.prices
        self._openai_address = settings.address("openai") or OPENAI_ADDRESS
        self._output_tokens = settings.max_output_tokens or _LIKELY_OUTPUT_TOKENS

    def knows(self, model: WeightedModel) -> bool:
        return self._cost(model, Usage(1000, 0, 1000)) is not None

    def priced(self, model: WeightedModel, reply: Reply) -> Usage:
        """Return the reply's usage, with the first cost that can be had."""
        if (usage := reply.usage) is None:
            return Usage(cost_usd=None)
        if usage.cost_usd is not None:
            return usage
        return replace(usage, cost_usd=self._cost(model, usage, reply.cache_write_tokens))

    def likely_cost(self, model: WeightedModel, prompt: Prompt) -> float:
        """Return a generous guess at what a request will cost; 0 if its price is unknown."""
        tokens = len(prompt.text.encode()) // _FEWEST_BYTES_A_TOKEN
        return self._cost(model, Usage(tokens, 0, self._output_tokens)) or 0.0

    def cost_by_length(self, model: WeightedModel, prompt: Prompt, reply: Reply) -> float | None:
        """Return the cost of a reply whose tokens nobody has counted."""
        read, written = (len(it.text.encode()) // _USUAL_BYTES_A_TOKEN for it in (prompt, reply))
        return self._cost(model, Usage(read, 0, written))

    def _cost(self, model: WeightedModel, usage: Usage, cache_writes: int = 0) -> float | None:
        fresh = usage.input_tokens - usage.cached_tokens
        tokens = genai_prices.Usage(
            input_tokens=usage.input_tokens,
            cache_read_tokens=usage.cached_tokens,
            cache_write_tokens=min(cache_writes, fresh),
            output_tokens=usage.output_tokens,
        )
        name, cost = model.name.removeprefix("models/"), None
        if model.provider == "gemini":
            cost = _listed(tokens, name, provider_id="google")
        elif model.provider == "openai":
            cost = _listed(tokens, name, provider_api_url=self._openai_address)
        if cost is None and (price := self._own.get(model.name)):
            prompt = fresh * price.input + usage.cached_tokens * price.cached
            cost = (prompt + usage.output_tokens * price.output) / 1e6
        if cost is None and model.provider != "command":
            # An unknown server with a well-known model is most likely a proxy for its maker.
            cost = _listed(tokens, name)
        return cost


def _listed(tokens: genai_prices.Usage, name: str, **seller: str) -> float | None:
    try:
        return float(genai_prices.calc_price(tokens, name, **seller).total_price)  # type: ignore[call-overload]
    except LookupError:
        return None
