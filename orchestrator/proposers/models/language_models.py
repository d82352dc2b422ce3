"""The proposer that asks a weighted mix of language models."""

import random
from contextlib import suppress
from dataclasses import replace
from functools import partial
from threading import Event

import structlog

from orchestrator.common.errors import Cancelled, require
from orchestrator.common.redaction import URL_VARIABLES, redact
from orchestrator.proposers.base import Proposal, Request
from orchestrator.proposers.models.bill import Bill
from orchestrator.proposers.models.calls import Call, Caller
from orchestrator.proposers.models.lengths import LengthWatch
from orchestrator.proposers.models.look_up import LOOK_UP_SECONDS, look_up
from orchestrator.proposers.models.mix import Mix, UnusableModelError
from orchestrator.proposers.models.prices import Prices
from orchestrator.proposers.models.prompts import Prompts, clip
from orchestrator.proposers.models.providers.base import Prompt, Provider, Reply
from orchestrator.proposers.models.providers.failures import RequestTimeoutError
from orchestrator.proposers.models.replies import read_reply
from orchestrator.proposers.models.transport import Transport
from orchestrator.proposers.settings import ProposerSettings, WeightedModel, check_url

_LONGEST_STORED_REPLY = 1_000_000
log = structlog.get_logger()


class LanguageModels:
    repairs = True

    def __init__(self, settings: ProposerSettings, prompts: Prompts) -> None:
        self._settings, self._prompts, self._prices = settings, prompts, Prices(settings)
        self._mix = Mix(settings.mix)
        self.description = self._mix.description
        used = sorted({model.provider for model in self._mix.models})
        self._providers = {name: _open_provider(name, settings) for name in used}
        self._transport = Transport(self._providers.values())
        self._callers = {
            model: Caller(model, self._providers[model.provider], self._transport, settings)
            for model in self._mix.models
        }
        self._lengths = {model: LengthWatch(model.name) for model in self._mix.models}

    def check(self, *, need_prices: bool) -> None:
        for model in self._mix.models:
            require(
                not need_prices or self._prices.knows(model),
                f"the price of {model.name} is unknown, so --max-cost cannot be kept; give it "
                f"with --price {model.name}=INPUT/OUTPUT, in USD for a million tokens",
            )
        for model in self._mix.models:
            address = self._settings.address(model.provider) or model.provider
            ask = partial(look_up, model.name, self._providers[model.provider], address)
            with suppress(RequestTimeoutError):
                if warning := self._transport.run(ask, LOOK_UP_SECONDS):
                    log.warning(warning)

    def propose(self, request: Request, stop: Event) -> Proposal:
        chance = random.Random(request.seed)
        model = self._mix.choose(chance, request.failure.model if request.failure else None)
        prompt = Prompt(*map(_clean, self._prompts.render(request, chance)))
        bill = Bill(self._prices, request.account)
        while (reply := self._ask(model, prompt, bill, stop)) is None:
            model = self._mix.choose(chance)
        try:
            is_mutation = request.operator == "mutation"
            self._lengths[model].record(prompt, reply, is_shortest_kind=is_mutation)
        except UnusableModelError as error:
            self._mix.drop(model, error)
        return Proposal(
            model=model.name,
            prompt=prompt.text,
            reply=clip(reply.text, _LONGEST_STORED_REPLY),
            usage=bill.usage,
            outcome=read_reply(reply.text, request, ending=reply.ending),
        )

    def close(self) -> None:
        self._transport.close()

    def _ask(self, model: WeightedModel, prompt: Prompt, bill: Bill, stop: Event) -> Reply | None:
        """None if the model has left the mix."""

        def on_tick() -> None:
            if stop.is_set():
                raise Cancelled
            self._mix.require(model)

        try:
            reply = self._callers[model].ask(prompt, Call(bill, on_tick))
        except UnusableModelError as error:
            self._mix.drop(model, error)
            return None
        return replace(reply, text=_clean(reply.text), ending=_clean(reply.ending)[:600])


def _open_provider(name: str, settings: ProposerSettings) -> Provider:
    if name == "command":
        from orchestrator.proposers.models.providers.command import Command

        return Command(settings.command or "")
    if address := settings.address(name):
        check_url(address, URL_VARIABLES[name])
    if name == "gemini":
        from orchestrator.proposers.models.providers.gemini import Gemini

        return Gemini(settings)
    from orchestrator.proposers.models.providers.openai_compatible import OpenAICompatible

    return OpenAICompatible(settings)


def _clean(text: str) -> str:
    """Without keys, and without the lone surrogates that JSON can carry but UTF-8 cannot."""
    return redact(text).encode(errors="replace").decode()
