"""The five kinds of failure that every provider's errors are sorted into."""

import re
from enum import Enum, auto

from orchestrator.common.redaction import redact
from orchestrator.common.text import printable
from orchestrator.proposers.models.providers.base import Reply

_LONGEST_DELAY = 3600.0
_LONGEST_MESSAGE = 700

_NO_CREDIT = (
    r"insufficient.(quota|balance|credits)|credit.balance|credits are depleted"
    r"|billing.hard.limit|spend(ing)?.(limit|cap)"
)
_LONG_PROMPT = (
    r"context.(length|window|size)|model.len|input token count|(prompt|input) is too long"
    r"|request too large"
)
_FLAGGED = r"content.(filter|policy|management)|flagged"
_CROWDED = r"concurren|in.flight|parallel|server.busy|no.slot|pending requests"
_REFUSED_SETTINGS = {
    "temperature": "--temperature",
    "thinking|reasoning": "--thinking",
    "max.{0,12}tokens": "--max-output-tokens",
}


class Kind(Enum):
    WAIT = auto()
    """The server asks for patience. This is no failure, and uses no retry."""
    TRY_AGAIN = auto()
    UNUSABLE_REPLY = auto()
    """Only this prompt is at fault, so the run goes on with others."""
    UNUSABLE_MODEL = auto()
    FATAL = auto()
    """Nothing will work until the user acts."""


class RequestError(Exception):
    """A request that brought no whole reply. Its text is safe to show."""

    def __init__(
        self,
        status: int | None,
        message: str,
        *,
        delay: float | None = None,
        partial: Reply | None = None,
    ) -> None:
        self._message = " ".join(redact(message)[:20_000].split())
        summary = printable(self._message[:_LONGEST_MESSAGE])
        super().__init__(f"HTTP {status}: {summary}" if status else summary)
        self.status = status
        self.delay = delay
        """The server asked us to wait this many seconds."""
        self.partial = partial
        """This came with the error, in an answer that began as a success."""
        self.kind, self.meaning, self.remedy = self._classify()

    def explain(self, model: str) -> str:
        """Return a line that names the cause and, where one is known, what mends it."""
        remedy = f"; {self.remedy}" if self.remedy else ""
        return f"{self.meaning.format(model=model)}: {self}{remedy}"

    def says(self, pattern: str) -> bool:
        return bool(re.search(pattern, self._message, re.IGNORECASE))

    @property
    def may_be_billed(self) -> bool:
        """It is true if the model may have worked on the request."""
        began = self.partial is not None and (self.status or 0) >= 500
        return began or self.status in (None, 408, 499, 504, 524)

    @property
    def blames_key(self) -> bool:
        """A key that may generate need not be allowed to list models."""
        if self.status == 401:
            return not self.says("scope")
        return self.status in (400, 403) and self.says("api.key")

    @property
    def blames_length(self) -> bool:
        return self.status == 413 or (self.status is not None and self.says(_LONG_PROMPT))

    @property
    def blames_crowd(self) -> bool:
        """It is true if too many requests were in flight, and not too many in a minute."""
        return self.status in (402, 429, 503) and self.says(_CROWDED)

    def _classify(self) -> tuple[Kind, str, str]:
        status = self.status
        if self.blames_key or status == 401:
            return Kind.FATAL, "the provider of {model} refused the key", "set a valid one"
        if status == 402 and (self.delay is not None or self.blames_crowd):
            return self._classify_quota()
        if status == 402 or (status in (400, 403, 429) and self.says(_NO_CREDIT)):
            return Kind.FATAL, "there is no credit for {model}", "add some, then resume"
        if self.blames_length or (status in (400, 403, 422) and self.says(_FLAGGED)):
            return Kind.UNUSABLE_REPLY, "{model} refused the prompt", ""
        if status == 429 or self.blames_crowd or (self.delay or 0) > _LONGEST_DELAY:
            return self._classify_quota()
        if status is None or status in (408, 409, 425, 499) or status >= 500:
            return Kind.TRY_AGAIN, "{model} gave no reply", "resume once its server is well"
        return Kind.UNUSABLE_MODEL, *self._explain_refusal()

    def _classify_quota(self) -> tuple[Kind, str, str]:
        later = "resume later, or choose another --model"
        if self.says(r"\blimit: 0\b(?!\.\d)"):
            remedy = "choose another --model, or a paid plan"
            return Kind.UNUSABLE_MODEL, "your key has no quota for {model}", remedy
        # For a day's quota too, Gemini names a delay of under a minute.
        if self.says("PerDay") or (self.delay is None and self.says("per.day|daily")):
            return Kind.UNUSABLE_MODEL, "the day's quota for {model} is used up", later
        if self.delay and self.delay > _LONGEST_DELAY:
            wait = f"{self.delay / 3600:.1f} hours"
            return Kind.UNUSABLE_MODEL, f"{{model}} asks for a wait of {wait}", later
        return Kind.WAIT, "{model} has refused every request for minutes", later

    def _explain_refusal(self) -> tuple[str, str]:
        if self.status == 403:
            return "the provider of {model} refused the key", "choose a --model that it may use"
        if self.status == 404:
            return "{model} was not found", "check --model and --base-url"
        flags = (flag for words, flag in _REFUSED_SETTINGS.items() if self.says(words))
        return "{model} refused the request", f"check {next(flags, '--model and --base-url')}"


class UnreachableError(RequestError):
    """Nothing answers at the address, so the request was never sent."""

    may_be_billed = False


class RequestTimeoutError(RequestError):
    """The reply did not come in time, and the request was closed."""

    def __init__(self, seconds: float) -> None:
        super().__init__(None, f"Timeout: no reply within {seconds:g} s")
        self.remedy = "raise --request-timeout, or ask for less --thinking"
