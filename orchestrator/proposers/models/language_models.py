"""The proposer that asks a weighted mix of language models."""

import difflib
import random
from functools import partial
from threading import Event

from orchestrator.common import keys
from orchestrator.common.errors import ModelError, require
from orchestrator.common.text import printable
from orchestrator.proposers.base import Proposal, Request
from orchestrator.proposers.models.calls import Caller, refusal
from orchestrator.proposers.models.prices import Prices
from orchestrator.proposers.models.prompts import Prompts, clip
from orchestrator.proposers.models.providers.base import Provider, RequestError, UnreachableError
from orchestrator.proposers.models.replies import read_reply
from orchestrator.proposers.settings import ProposerSettings, WeightedModel, check_url

_LONGEST_STORED_REPLY = 1_000_000


class LanguageModels:
    repairs = True

    def __init__(self, settings: ProposerSettings, prompts: Prompts) -> None:
        self._settings = settings
        self._prompts = prompts
        self._mix = [model for model in settings.mix if model.weight]
        used = sorted({model.provider for model in self._mix})
        self._providers = {name: _open_provider(name, settings) for name in used}
        self._caller = Caller(settings)
        self._prices = Prices(settings)
        total = sum(model.weight for model in self._mix)
        shares = [f"{model.name} ({model.weight / total:.0%})" for model in self._mix]
        self.description = ", ".join(shares) if len(shares) > 1 else self._mix[0].name

    def check(self, *, need_prices: bool) -> None:
        for model in self._mix:
            require(
                not need_prices or self._prices.knows(model),
                f"the price of {model.name} is unknown, so --max-cost cannot be kept; give it "
                f"with --price {model.name}=INPUT/OUTPUT, in USD for a million tokens",
            )
        for model in self._mix:
            self._check_model(model)

    def propose(self, request: Request, stop: Event) -> Proposal:
        chance = random.Random(request.seed)
        model = self._choose_model(request, chance)
        system, user = map(_clean, self._prompts.render(request, chance))
        send = partial(self._providers[model.provider].generate, model.name, system, user)
        reply = self._caller.call(model.name, send, stop)
        text = _clean(reply.text)
        return Proposal(
            model=model.name,
            prompt=f"{system}\n\n{user}",
            reply=clip(text, _LONGEST_STORED_REPLY),
            usage=self._prices.bill(model, reply.usage),
            outcome=read_reply(text, request, ending=_clean(reply.ending)[:600]),
        )

    def _choose_model(self, request: Request, chance: random.Random) -> WeightedModel:
        for model in self._mix:
            if request.failure and request.failure.model == model.name:
                return model
        return chance.choices(self._mix, [model.weight for model in self._mix])[0]

    def _check_model(self, model: WeightedModel) -> None:
        """Only proof counts: many servers and proxies have no route but the one that generates."""
        provider = self._providers[model.provider]
        offered: list[str] = []
        try:
            try:
                provider.look_up(model.name)
            except RequestError as error:
                if error.blames_key or error.status not in (400, 404, 405, 501):
                    raise
                offered = [name.removeprefix("models/") for name in provider.list_models()]
        except UnreachableError as error:
            address = keys.redact(self._settings.address(model.provider) or model.provider)
            raise ModelError(f"cannot reach {address} for {model.name}: {error}") from None
        except RequestError as error:
            if error.blames_key:
                raise ModelError(refusal(model.name, error)) from None
        if offered and not _is_among(model.name, offered):
            nearest = ", ".join(difflib.get_close_matches(model.name, offered, n=3, cutoff=0))
            hint = printable(keys.redact(nearest)[:300])
            raise ModelError(f"the server has no model {model.name}; the nearest are {hint}")


def _open_provider(name: str, settings: ProposerSettings) -> Provider:
    if address := settings.address(name):
        check_url(address, keys.URL_VARIABLES[name])
    if name == "gemini":
        from orchestrator.proposers.models.providers.gemini import Gemini

        return Gemini(settings)
    from orchestrator.proposers.models.providers.openai_compatible import OpenAICompatible

    return OpenAICompatible(settings)


def _is_among(name: str, offered: list[str]) -> bool:
    """Ollama lists `qwen3` as `qwen3:latest`; OpenRouter lists neither `:nitro` nor `@preset`."""
    name = name.lower().removeprefix("models/")
    spellings = {name, f"{name}:latest", name.rpartition(":")[0] or name}
    return "@" in name or any(other.lower() in spellings for other in offered)


def _clean(text: str) -> str:
    """Without keys, and without the lone surrogates that JSON can carry but UTF-8 cannot."""
    return keys.redact(text).encode(errors="replace").decode()
