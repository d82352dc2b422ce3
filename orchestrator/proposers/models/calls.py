"""Gets one reply out of a model: each try waits for its turn, is paid for, and may be repeated."""

import random
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial

import structlog

from orchestrator.common.errors import ModelError
from orchestrator.proposers.models.bill import Bill
from orchestrator.proposers.models.mix import UnusableModelError
from orchestrator.proposers.models.pace import Flight, Pace
from orchestrator.proposers.models.providers.base import Prompt, Provider, Reply, Shortfall
from orchestrator.proposers.models.providers.failures import Kind, RequestError, RequestTimeoutError
from orchestrator.proposers.models.transport import Transport
from orchestrator.proposers.settings import ProposerSettings, WeightedModel
from orchestrator.telemetry.metrics import LLM_REQUESTS, LLM_SECONDS, LLM_WAIT_SECONDS

FIRST_BACKOFF = 1.0
QUOTA_PATIENCE = 300.0
"""A quota for each minute has long been renewed after so many seconds."""
_LONGEST_BACKOFF = 32.0
_REST_SECONDS = 300.0
_MOST_CONTINUATIONS = 32
_TICK_SECONDS = 0.1
log = structlog.get_logger()


@dataclass
class Call:
    """What the tries for one reply share."""

    bill: Bill
    on_tick: Callable[[], None]
    """It is called during every wait, and ends the call by raising."""
    failures: int = 0


class Caller:
    """Calls one model. All flows use it at once."""

    def __init__(
        self,
        model: WeightedModel,
        provider: Provider,
        transport: Transport,
        settings: ProposerSettings,
    ) -> None:
        self._model, self._provider, self._transport = model, provider, transport
        self._settings = settings
        self._pace = Pace.shared((settings.address(model.provider), settings.command, model.name))
        gap = 60 / settings.requests_per_minute if settings.requests_per_minute else None
        self._ceiling = gap and Pace.shared(settings.base_url, gap)
        self._has_told_of_waiting = False
        LLM_WAIT_SECONDS.labels(model.name)

    def ask(self, prompt: Prompt, call: Call) -> Reply:
        """Return the whole reply. Raises `UnusableModelError`, `ModelError` or `Cancelled`."""
        reply = self._keep_trying(prompt, call)
        for _ in range(_MOST_CONTINUATIONS):
            if not reply.continuation:
                break
            rest = self._keep_trying(replace(prompt, continuation=reply.continuation), call)
            reply = replace(rest, text=reply.text + rest.text)
        return reply

    def _keep_trying(self, prompt: Prompt, call: Call) -> Reply:
        while True:
            with ExitStack() as turn:
                flight = self._wait_for_turn(turn, call)
                try:
                    return self._send(prompt, call.bill, flight)
                except RequestError as error:
                    LLM_REQUESTS.labels(self._model.name, _outcome(error)).inc()
                    if error.kind is Kind.UNUSABLE_REPLY:
                        shortfall = Shortfall.LONG_PROMPT if error.blames_length else None
                        return Reply("", None, str(error), shortfall)
                    pause = self._learn_from(error, flight, call)
            end = time.monotonic() + pause
            while (left := end - time.monotonic()) > 0:
                call.on_tick()
                time.sleep(min(left, _TICK_SECONDS))

    def _wait_for_turn(self, turn: ExitStack, call: Call) -> Flight:
        counted_until = time.monotonic()

        def on_tick() -> None:
            nonlocal counted_until
            before, counted_until = counted_until, time.monotonic()
            LLM_WAIT_SECONDS.labels(self._model.name).inc(counted_until - before)
            call.on_tick()

        flight = turn.enter_context(self._pace.flight(on_tick))
        if self._ceiling:
            turn.enter_context(self._ceiling.flight(on_tick))
        return flight

    def _send(self, prompt: Prompt, bill: Bill, flight: Flight) -> Reply:
        name, timeout = self._model.name, self._settings.request_timeout
        bill.reserve(self._model, prompt)
        started = time.monotonic()
        try:
            reply = self._transport.run(partial(self._provider.generate, name, prompt), timeout)
        except RequestError as error:
            bill.settle_failure(self._model, error)
            raise
        seconds = time.monotonic() - started
        bill.settle(self._model, prompt, reply)
        LLM_REQUESTS.labels(name, "ok").inc()
        LLM_SECONDS.labels(name).observe(seconds)
        tokens = reply.usage.output_tokens if reply.usage else len(reply.text) // 4
        self._pace.record_reply(flight, seconds, tokens, timeout)
        return reply

    def _learn_from(self, error: RequestError, flight: Flight, call: Call) -> float:
        """Tell the pace, and return the seconds until the next try; or raise if there is none."""
        name, pace = self._model.name, self._pace
        if error.kind is Kind.FATAL:
            raise ModelError(error.explain(name)) from None
        if error.kind is Kind.UNUSABLE_MODEL:
            raise UnusableModelError(error.explain(name)) from None
        # A 503 that comes again beside other requests is most likely for their number.
        is_crowding = error.blames_crowd or (error.status == 503 and call.failures > 0)
        if is_crowding and pace.record_crowding(error.delay):
            return self._go_on_waiting(error)
        if error.kind is Kind.WAIT:
            pace.record_quota(flight, error.delay)
            if pace.has_only_refused_for(QUOTA_PATIENCE):
                raise UnusableModelError(error.explain(name), _REST_SECONDS) from None
            return self._go_on_waiting(error)
        if isinstance(error, RequestTimeoutError):
            if not (in_a_row := pace.record_timeout(flight)):
                return self._go_on_waiting(error)
            call.failures = max(call.failures, in_a_row - 1)
        return self._back_off(error, flight, call)

    def _go_on_waiting(self, error: RequestError) -> float:
        tell = log.debug if self._has_told_of_waiting else log.warning
        self._has_told_of_waiting = True
        tell("retrying at the server's pace", model=self._model.name, cause=str(error))
        return 0.0

    def _back_off(self, error: RequestError, flight: Flight, call: Call) -> float:
        """Return the pause that the server asks for, or else a random one that doubles."""
        if call.failures >= self._settings.retries:
            cause = f"after {call.failures + 1} tries, {error.explain(self._model.name)}"
            raise UnusableModelError(cause, _REST_SECONDS) from None
        longest = min(FIRST_BACKOFF * 2.0**call.failures, _LONGEST_BACKOFF)
        pause = error.delay or random.uniform(longest / 2, longest)
        call.failures += 1
        # After a time-out, the server may still be at work on requests that were closed.
        if error.delay or (isinstance(error, RequestTimeoutError) and flight.crowd == 1):
            self._pace.hold(pause)
        log.warning("retrying", model=self._model.name, seconds=round(pause, 1), cause=str(error))
        return pause


def _outcome(error: RequestError) -> str:
    if error.status is None:
        return "no_answer"
    if error.status == 429 or error.kind is Kind.WAIT:
        return "rate_limited"
    return "server_error" if error.kind is Kind.TRY_AGAIN else "refused"
