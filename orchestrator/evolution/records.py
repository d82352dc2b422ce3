"""What a run stores, as Python sees it."""

from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from orchestrator.proposers.base import Usage
from orchestrator.tasks.base import CaseResult

State = Literal["running", "finished", "stopped", "failed", "interrupted"]
"""`finished` reached its goal; `stopped` met another limit or was asked to; `failed` met an error;
`interrupted` has lost its process. Each can be resumed."""


@dataclass(frozen=True)
class Lineage:
    """Where a candidate comes from."""

    operator: str
    """`initial`, `mutation`, `crossover` or `repair`."""
    parents: tuple[int, ...] = ()
    """The indexes of accepted programs, best first."""
    island: int | None = None
    repairs: int | None = None
    """The id of the failed candidate that this one is to mend."""


@dataclass(frozen=True)
class Candidate:
    """One proposal, accepted or not."""

    id: int
    """Its place in the order of proposal. The initial program is 0."""
    lineage: Lineage
    model: str | None
    usage: Usage
    proposed_at: float
    outcome: str | None
    """`accepted`, a reason for rejection, or None while it waits to be judged."""
    message: str
    index: int | None
    """Its place in the order of acceptance."""
    score: float | None
    validation_score: float | None


@dataclass(frozen=True)
class Details:
    """The bulky part of a candidate."""

    source: str | None
    prompt: str
    reply: str
    cases: tuple[CaseResult, ...]


@dataclass(frozen=True)
class Best:
    index: int
    score: float
    validation_score: float | None
    features: int | None
    """The same as `figures.get("features")`."""
    figures: dict[str, int]
    """What the task measures beside the score: of each, the highest over the cases."""


@dataclass(frozen=True)
class Summary:
    """A run's figures."""

    state: State
    reason: str
    """Why it is in that state."""
    task: str
    proposer: str
    accepted: int
    """Counts the initial program; `proposed` does not."""
    proposed: int
    rejected: dict[str, int]
    acceptance_rate: float
    """Of the proposals judged so far."""
    input_tokens: int
    cached_tokens: int
    output_tokens: int
    thinking_tokens: int
    cost_usd: float | None
    """None if the price of any reply is unknown."""
    best: Best | None
    estimated_cost_usd: float = field(default=0.0, kw_only=True)
    """Besides `cost_usd`, for requests that were given up and may have been billed."""

    @property
    def spend(self) -> str:
        """The cost in words, with any estimate apart."""
        estimate = f" and an estimated {format_cost(self.estimated_cost_usd)} for lost replies"
        return format_cost(self.cost_usd) + (estimate if self.estimated_cost_usd else "")

    def to_json(self) -> dict[str, Any]:
        """As `antevolve status --json` prints it."""
        return asdict(self)

    def table(self) -> list[tuple[str, str]]:
        """The rows of the paper's Table 1."""
        best, figures = self.best, self.best.figures if self.best else {}
        return [
            ("Accepted programs", f"{self.accepted:,}"),
            ("Completion tokens", f"{self.output_tokens:,}"),
            ("Generations", f"{self.proposed:,}"),
            ("Mutation success rate", f"{self.acceptance_rate:.0%}"),
            ("Experiment cost", self.spend),
            ("Best training score", f"{best.score:.6g} (program {best.index})" if best else "none"),
            *((f"{name.capitalize()} of the best", str(it)) for name, it in figures.items()),
        ]


def format_cost(usd: float | None) -> str:
    return "unknown" if usd is None else f"${usd:,.{4 if 0 < usd < 1 else 2}f}"
