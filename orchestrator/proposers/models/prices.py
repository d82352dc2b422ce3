"""What a reply cost, in US dollars."""

from dataclasses import replace

import genai_prices

from orchestrator.proposers.base import Usage
from orchestrator.proposers.settings import ProposerSettings, WeightedModel

_SAMPLE = Usage(input_tokens=1000, output_tokens=1000, cost_usd=None)


class Prices:
    def __init__(self, settings: ProposerSettings) -> None:
        self._own = settings.prices
        self._openai_address = settings.address("openai") or "https://api.openai.com/v1"

    def knows(self, model: WeightedModel) -> bool:
        return self.bill(model, _SAMPLE).cost_usd is not None

    def bill(self, model: WeightedModel, usage: Usage | None) -> Usage:
        """`usage` with the first cost that can be had."""
        if usage is None:
            return Usage(cost_usd=None)
        if usage.cost_usd is not None:
            return usage
        name = model.name.removeprefix("models/")
        if model.provider == "gemini":
            cost = _listed(usage, name, provider_id="google")
        else:
            cost = _listed(usage, name, provider_api_url=self._openai_address)
        if cost is None and (price := self._own.get(model.name)):
            fresh = usage.input_tokens - usage.cached_tokens
            prompt = fresh * price.input + usage.cached_tokens * price.cached
            cost = (prompt + usage.output_tokens * price.output) / 1e6
        if cost is None:
            # An unknown server with a well-known model is most likely a proxy for its maker.
            cost = _listed(usage, name)
        return replace(usage, cost_usd=cost)


def _listed(usage: Usage, name: str, **seller: str) -> float | None:
    tokens = genai_prices.Usage(
        input_tokens=usage.input_tokens,
        cache_read_tokens=usage.cached_tokens,
        output_tokens=usage.output_tokens,
    )
    try:
        return float(genai_prices.calc_price(tokens, name, **seller).total_price)  # type: ignore[call-overload]
    except LookupError:
        return None
