"""Notices a model whose prompts or replies do not fit, and says which setting makes room."""

from collections import Counter
from threading import Lock

import structlog

from orchestrator.proposers.models.mix import UnusableModelError
from orchestrator.proposers.models.providers.base import Prompt, Reply, Shortfall

_WINDOW = (
    "give its server a longer context (Ollama: OLLAMA_CONTEXT_LENGTH; llama.cpp: --ctx-size; "
    "vLLM: --max-model-len), or choose another --model"
)
_ADVICE = {
    Shortfall.LONG_PROMPT: ("prompts are too long for {model}", _WINDOW),
    Shortfall.CUT_OFF: (
        "replies of {model} are cut off",
        f"raise --max-output-tokens, ask for less --thinking, or {_WINDOW}",
    ),
}
# So many in a row make a model unusable: at the start, and once some have fitted.
_FIRST_PATIENCE, _LATER_PATIENCE = 5, 20
# With its runs of blanks taken as one, code has about 3 characters a token, and English 4.5.
_SUSPECT_DENSITY, _IMPOSSIBLE_DENSITY = 4.6, 8
log = structlog.get_logger()


class LengthWatch:
    """Watches the replies of one model."""

    def __init__(self, model: str) -> None:
        self._model = model
        self._in_a_row: Counter[Shortfall] = Counter()
        self._patience = _FIRST_PATIENCE
        self._warned: set[Shortfall] = set()
        self._lengths: dict[int, int] = {}
        """The length of the first prompt that was counted as so many tokens, a window's worth."""
        self._lock = Lock()

    def record(self, prompt: Prompt, reply: Reply, *, is_shortest_kind: bool) -> None:
        """Raises `UnusableModelError` once too many replies in a row have fallen short."""
        with self._lock:
            shortfall, detail = reply.shortfall, reply.ending
            if loss := self._silent_loss(prompt, reply):
                shortfall, detail = Shortfall.LONG_PROMPT, loss
            if shortfall is None:
                self._in_a_row.clear()
                self._patience = _LATER_PATIENCE
                return
            # A crossover that does not fit leaves hope for mutations.
            self._in_a_row[shortfall] += is_shortest_kind or shortfall is Shortfall.CUT_OFF
            if self._in_a_row[shortfall] >= self._patience:
                raise UnusableModelError(f"the {self._advice(shortfall, detail)}")
            self._warn_once(shortfall, detail)

    def _silent_loss(self, prompt: Prompt, reply: Reply) -> str:
        """Ollama cuts a long prompt to its window, or to half of it, and only the count tells."""
        if not (tokens := reply.usage.input_tokens if reply.usage else 0):
            return ""
        length = len(" ".join(prompt.text.split()))
        loss = f"its server read only {tokens:,} tokens of {len(prompt.text):,} characters"
        if tokens > 500 and min(tokens % 512, -tokens % 512) <= 4:
            is_stuck = length > 1.1 * self._lengths.setdefault(tokens, length)
            if is_stuck or length > _SUSPECT_DENSITY * tokens:
                return loss
        if length > _IMPOSSIBLE_DENSITY * tokens:  # Or a gateway does not count what it has cached.
            self._warn_once(Shortfall.LONG_PROMPT, loss)
        return ""

    def _warn_once(self, shortfall: Shortfall, detail: str) -> None:
        if shortfall not in self._warned:
            self._warned.add(shortfall)
            log.warning(f"some {self._advice(shortfall, detail)}")

    def _advice(self, shortfall: Shortfall, detail: str) -> str:
        cause, remedy = _ADVICE[shortfall]
        return f"{cause.format(model=self._model)} ({detail}); {remedy}"
