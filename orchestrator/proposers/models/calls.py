"""Getting one reply out of a provider: the pace, the deadline and the retries."""

import random
import time
from collections.abc import Callable
from concurrent.futures import Future
from threading import Event, Lock, Thread

import structlog
import tenacity

from orchestrator.common.errors import Cancelled, ModelError
from orchestrator.proposers.base import Usage
from orchestrator.proposers.models.providers.base import Reply, RequestError
from orchestrator.proposers.settings import ProposerSettings
from orchestrator.telemetry.metrics import LLM_REQUESTS, LLM_SECONDS, LLM_WAIT_SECONDS

FIRST_BACKOFF = 1.0
_LONGEST_BACKOFF = 32.0
_LONGEST_DELAY = 3600.0
_log = structlog.get_logger()


class Pace:
    """When requests may start. All flows share it, so one server's "wait" holds them all."""

    def __init__(self, requests_per_minute: float | None) -> None:
        self._gap = 60 / requests_per_minute if requests_per_minute else 0.0
        self._next_start = 0.0
        self._held_until: dict[str, float] = {}
        self._lock = Lock()

    def hold(self, model: str, seconds: float) -> None:
        with self._lock:
            until = time.monotonic() + seconds
            self._held_until[model] = max(until, self._held_until.get(model, 0.0))

    def wait_for_turn(self, model: str, stop: Event) -> None:
        wait = 0.0
        while not stop.wait(wait):
            with self._lock:
                now = time.monotonic()
                wait = max(self._next_start, self._held_until.get(model, 0.0)) - now
                if wait <= 0:
                    self._next_start = now + self._gap
                    return
        raise Cancelled


class Caller:
    def __init__(self, settings: ProposerSettings) -> None:
        self._settings = settings
        self._pace = Pace(settings.requests_per_minute)

    def call(self, model: str, send: Callable[[], Reply], stop: Event) -> Reply:
        """Raises `ModelError`, or `Cancelled`; but a request in flight is paid for, and awaited."""
        retrying = tenacity.Retrying(
            retry=tenacity.retry_if_exception(_is_worth_retrying),
            stop=tenacity.stop_after_attempt(1 + self._settings.retries),
            wait=_backoff,
            sleep=stop.wait,  # type: ignore[arg-type]
            before_sleep=_log_retry,
            reraise=True,
        )
        try:
            return retrying(self._try_once, model, send, stop)
        except RequestError as error:
            if error.blames_prompt:
                return Reply("", Usage(cost_usd=0.0), str(error))
            raise ModelError(self._explain(model, error)) from None

    def _try_once(self, model: str, send: Callable[[], Reply], stop: Event) -> Reply:
        asked = time.monotonic()
        self._pace.wait_for_turn(model, stop)
        started = time.monotonic()
        LLM_WAIT_SECONDS.labels(model).inc(started - asked)
        try:
            reply = _within(self._settings.request_timeout, send)
        except RequestError as error:
            LLM_REQUESTS.labels(model, _outcome(error)).inc()
            if error.delay and _is_worth_retrying(error):
                self._pace.hold(model, error.delay)
            raise
        LLM_REQUESTS.labels(model, "ok").inc()
        LLM_SECONDS.labels(model).observe(time.monotonic() - started)
        return reply

    def _explain(self, model: str, error: RequestError) -> str:
        if not error.may_pass:
            return refusal(model, error)
        if not _is_worth_retrying(error):
            return f"{model} asks for a wait of {(error.delay or 0) / 3600:.1f} hours: {error}"
        return f"{model} gave no reply (retries: {self._settings.retries}): {error}"


def refusal(model: str, error: RequestError) -> str:
    if error.blames_key or error.status in (401, 403):
        return f"the provider of {model} refused the key: {error}"
    if error.status == 404:
        return f"{model} was not found; check --model and --base-url: {error}"
    return f"{model} refused the request: {error}"


def _within(seconds: float, send: Callable[[], Reply]) -> Reply:
    """The SDKs' time-outs start afresh with each byte, so a trickle would never meet them."""
    future: Future[Reply] = Future()

    def work() -> None:
        try:
            future.set_result(send())
        except Exception as error:
            future.set_exception(error)

    Thread(target=work, name="model-request", daemon=True).start()
    try:
        return future.result(seconds)
    except TimeoutError:
        raise RequestError(None, f"Timeout: no reply within {seconds:g} s") from None


def _is_worth_retrying(error: BaseException) -> bool:
    return (
        isinstance(error, RequestError) and error.may_pass and (error.delay or 0) <= _LONGEST_DELAY
    )


def _backoff(state: tenacity.RetryCallState) -> float:
    """What the server asked for; else doubling, and spread so that flows do not return as one."""
    if delay := _error_of(state).delay:
        return delay
    longest = min(FIRST_BACKOFF * 2.0 ** (state.attempt_number - 1), _LONGEST_BACKOFF)
    return random.uniform(longest / 2, longest)


def _log_retry(state: tenacity.RetryCallState) -> None:
    wait = round(state.upcoming_sleep, 1)
    _log.warning("retrying", model=state.args[0], seconds=wait, cause=str(_error_of(state)))


def _error_of(state: tenacity.RetryCallState) -> RequestError:
    error = state.outcome.exception() if state.outcome else None
    assert isinstance(error, RequestError)
    return error


def _outcome(error: RequestError) -> str:
    if error.status is None:
        return "no_answer"
    if error.status == 429:
        return "rate_limited"
    return "server_error" if error.may_pass else "refused"
