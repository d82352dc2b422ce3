"""What a run stores, as Python sees it."""

import json
from dataclasses import KW_ONLY, asdict, dataclass
from typing import Any, Literal

from orchestrator.common.estimates import Estimate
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
    rating: float | None
    """What selection goes by: its mean over a race, or else its score."""


@dataclass(frozen=True)
class Details:
    """The bulky part of a candidate."""

    source: str | None
    prompt: str
    reply: str
    cases: tuple[CaseResult, ...]


@dataclass(frozen=True)
class Best:
    """The program with the highest rating."""

    index: int
    score: float
    validation_score: float | None
    features: int | None
    """The same as `figures.get("features")`."""
    figures: dict[str, int]
    """What the task measures beside the score: of each, the highest over the cases."""
    rating: float
    """What selection goes by: its mean over all rounds of a race, or else its score."""
    idea: str
    """What its proposer said of it, in a line."""
    holdout_score: float | None
    """Its score on cases that the search never saw. None until that is measured."""
    holdout_interval: list[float] | None
    """The two ends of the 95% interval of `holdout_score`."""
    suspect: bool
    suspect_reason: str
    """Why its training score is not to be believed; empty unless it is `suspect`."""


@dataclass(frozen=True)
class Comparison:
    """The best program against another, on the same held-out cases."""

    name: str
    """`initial`, or the name of a built-in."""
    holdout_score: float
    difference: float
    """The best program's score less this one's."""
    difference_interval: list[float] | None
    beyond_noise: bool
    """Whether that 95% interval excludes zero."""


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
    _: KW_ONLY
    holdout: str = ""
    """What the held-out cases are; empty if the run has none."""
    comparisons: tuple[Comparison, ...] = ()
    estimated_cost_usd: float = 0.0
    """Besides `cost_usd`, for requests that were given up and may have been billed."""

    @property
    def spend(self) -> str:
        """The cost in words, with any estimate apart."""
        estimate = f" and an estimated {format_cost(self.estimated_cost_usd)} for lost replies"
        return format_cost(self.cost_usd) + (estimate if self.estimated_cost_usd else "")

    def to_json(self) -> dict[str, Any]:
        """As `antevolve status --json` prints it."""
        return dict(json.loads(json.dumps(asdict(self))))

    def headline(self) -> list[tuple[str, str]]:
        """The rows that say how far the best program is to be believed."""
        if not (best := self.best) or not self.holdout:
            return []
        rows = [("Hold-out score", "none: it is not measured yet, or the program failed")]
        if best.holdout_score is not None:
            score = _with_margin(best.holdout_score, best.holdout_interval)
            rows = [("Hold-out score", f"{score} on {self.holdout}")]
        for other in self.comparisons:
            change = _with_margin(other.difference, other.difference_interval, "+")
            noise = "beyond" if other.beyond_noise else "within"
            text = f"{other.holdout_score:.4f}; the best differs by {change}, {noise} noise"
            rows.append((f"Hold-out of {other.name}", text))
        return [*rows, ("SUSPECT", best.suspect_reason)] if best.suspect else rows

    def table(self) -> list[tuple[str, str]]:
        """Return the rows of the paper's Table 1, and what else is known of the best program."""
        return [
            ("Accepted programs", f"{self.accepted:,}"),
            ("Completion tokens", f"{self.output_tokens:,}"),
            ("Generations", f"{self.proposed:,}"),
            ("Mutation success rate", f"{self.acceptance_rate:.0%}"),
            ("Experiment cost", self.spend),
            *((f"{name} of the best", it) for name, it in _figures_of(self.best).items()),
        ]


def _figures_of(best: Best | None) -> dict[str, str]:
    if best is None:
        return {"Training score": "none"}
    figures = {"Training score": f"{best.score:.6g} (program {best.index})"}
    if best.rating != best.score:
        figures["Rating"] = f"{best.rating:.6g}"
    if best.validation_score is not None:
        figures["Validation score"] = f"{best.validation_score:.6g}"
    return figures | {name.capitalize(): str(it) for name, it in best.figures.items()}


def format_cost(usd: float | None) -> str:
    return "unknown" if usd is None else f"${usd:,.{4 if 0 < usd < 1 else 2}f}"


def _with_margin(mean: float, interval: list[float] | None, sign: str = "") -> str:
    return Estimate(mean, interval[1] - mean if interval else None).describe(f"{sign}.4f")
