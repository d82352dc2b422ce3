"""What one proposal costs, over all the requests that it takes."""

from dataclasses import astuple

from orchestrator.proposers.base import Account, Usage
from orchestrator.proposers.models.prices import Prices
from orchestrator.proposers.models.providers.base import Prompt, Reply
from orchestrator.proposers.models.providers.failures import RequestError
from orchestrator.proposers.settings import WeightedModel


class Bill:
    """Each request is reserved before it is sent, and settled once it has ended."""

    def __init__(self, prices: Prices, account: Account | None) -> None:
        self._prices, self._account = prices, account
        self.usage = Usage()

    def reserve(self, model: WeightedModel, prompt: Prompt) -> None:
        if self._account:
            self._account.reserve(model.name, self._prices.likely_cost(model, prompt))

    def settle(self, model: WeightedModel, prompt: Prompt, reply: Reply) -> None:
        if model.provider == "command":
            self._add(Usage(cost_usd=self._prices.cost_by_length(model, prompt, reply)))
        else:
            self._add(self._prices.priced(model, reply))

    def settle_failure(self, model: WeightedModel, error: RequestError) -> None:
        if error.partial and error.partial.usage:
            self._add(self._prices.priced(model, error.partial))
        elif self._account:
            self._account.settle(None if error.may_be_billed else 0.0)

    def _add(self, usage: Usage) -> None:
        pairs = zip(astuple(self.usage), astuple(usage), strict=True)
        self.usage = Usage(*(None if None in pair else sum(pair) for pair in pairs))  # type: ignore[arg-type]
        if self._account:
            self._account.settle(usage.cost_usd)
