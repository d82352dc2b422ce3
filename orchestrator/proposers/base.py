"""What evolution needs from whatever writes new programs."""

from collections.abc import Mapping
from dataclasses import dataclass
from threading import Event
from typing import Literal, Protocol

from orchestrator.tasks.base import Evaluation

Operator = Literal["mutation", "crossover", "repair"]


@dataclass(frozen=True)
class Parent:
    source: str
    evaluation: Evaluation
    index: int = 0
    """Its place in the order of acceptance."""


@dataclass(frozen=True)
class Rejection:
    """Why a proposal was not accepted."""

    reason: str
    """`no_code`, `bad_edit`, `syntax`, `duplicate`, `lint`, or a failing `Status`."""
    message: str


@dataclass(frozen=True)
class Failure:
    """A rejected proposal, as it goes back to the model that made it."""

    model: str
    reply: str
    source: str | None
    rejection: Rejection


class Account(Protocol):
    """The budget as one proposal sees it. A proposer that pays for requests keeps it informed."""

    def reserve(self, model: str, likely_cost: float) -> None:
        """Call this before each request. It waits for room, or raises `Cancelled` if none comes."""

    def settle(self, cost: float | None) -> None:
        """Call this after each request. None stands for a cost that nobody has reported."""


@dataclass(frozen=True)
class Attempt:
    """An earlier proposal, as the next one is told of it."""

    parent: int
    """The index of its best parent."""
    index: int | None
    """Its own index, if it was accepted."""
    idea: str
    outcome: str | None
    """None while it waits to be judged."""
    change: float | None
    """Its rating less its parent's, if it was accepted."""
    error: str


@dataclass(frozen=True)
class History:
    """What a run has learnt that bears on one request."""

    number: int
    """The request's place in the run, which tells its prompt from every other."""
    attempts: tuple[Attempt, ...]
    best_scores: Mapping[str, float]
    """For each case, the highest score that a leading program has."""


@dataclass(frozen=True)
class Request:
    operator: Operator
    parents: tuple[Parent, ...]
    """One for a mutation, three for a crossover, best first. A repair has those of its failure."""
    seed: int
    """The only source of chance: equal requests choose the same model, prompt or rewrite."""
    failure: Failure | None = None
    """What a repair is to mend."""
    history: History | None = None
    account: Account | None = None


@dataclass(frozen=True)
class Usage:
    """What one reply was billed."""

    input_tokens: int = 0
    """The whole prompt, cached tokens included."""
    cached_tokens: int = 0
    output_tokens: int = 0
    """All that is billed as output, thinking included."""
    thinking_tokens: int = 0
    cost_usd: float | None = 0.0
    """None when the price is unknown."""


@dataclass(frozen=True)
class Proposal:
    model: str
    prompt: str
    reply: str
    usage: Usage
    outcome: str | Rejection
    """The new program's source, or why the reply holds none."""


class Proposer(Protocol):
    """A proposer turns parents into a new source. All flows of a run call it at once."""

    description: str
    """It tells people which models are drawn from, or that none is a language model."""
    repairs: bool
    """It is true if the proposer can learn from an error, and so takes `repair` requests."""

    def check(self, *, need_prices: bool) -> None:
        """A run calls this once, before any proposal, to find out what would fail. It is free.

        Raises `ModelError` for a wrong key or model, and `InputError` for a needed, unknown price.
        """

    def propose(self, request: Request, stop: Event) -> Proposal:
        """A flow calls this for each candidate. Every billed reply is returned, however useless.

        Once `stop` is set, no request starts and every wait for one ends, with `Cancelled`; a
        request in flight is paid for, and runs to its end. Raises `ModelError` when the provider
        refuses for good or stays down.
        """

    def close(self) -> None:
        """A run calls this when it has ended. Requests still in flight end with `Cancelled`."""
