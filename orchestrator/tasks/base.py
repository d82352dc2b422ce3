"""What evolution needs to know about a problem."""

import hashlib
from collections.abc import Generator, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from random import Random
from statistics import fmean
from typing import Any, Protocol

from orchestrator.sandbox import Sandbox, Status

INITIAL = "initial"


@dataclass(frozen=True)
class CaseResult:
    """A program's result on one case of a task."""

    name: str
    status: Status
    score: float | None
    """Finite, and higher is better. None unless the status is `ok`."""
    seconds: float
    message: str = ""
    """Why it failed, or the scorer's feedback."""
    behaviour: str = ""
    """A digest of the program's output, where the task can tell equal outputs apart."""
    figures: Mapping[str, int] = field(default_factory=dict)
    """What else the task measures, by name. A run's summary shows those of its best program."""
    features: int | None = field(init=False)
    """The same as `figures.get("features")`."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "features", self.figures.get("features"))

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> "CaseResult":
        own = {it.name: stored[it.name] for it in fields(cls) if it.init and it.name in stored}
        figures = {name: it for name, it in stored.items() if name not in own and it is not None}
        own["status"] = Status(own["status"])
        return cls(**own, figures=figures)

    def to_stored(self) -> dict[str, Any]:
        return {**self.figures, **self.to_json(), "behaviour": self.behaviour}

    def to_json(self) -> dict[str, Any]:
        return {
            key: getattr(self, key) for key in ("name", "status", "score", "seconds", "message")
        }


def highest_figures(cases: Iterable[CaseResult]) -> dict[str, int]:
    return dict(sorted(figure for case in cases for figure in case.figures.items()))


@dataclass(frozen=True)
class Evaluation:
    """A program's result on a task. A failure is a status, never a low score."""

    status: Status
    score: float | None
    message: str
    cases: tuple[CaseResult, ...]

    @classmethod
    def of(cls, results: Iterable[CaseResult], *, early_exit: bool) -> "Evaluation":
        """The mean score, or the first failure. With `early_exit`, later cases are never drawn."""
        cases = []
        for case in results:
            cases.append(case)
            if case.status is Status.SANDBOX_ERROR or (early_exit and case.status is not Status.OK):
                return cls._failed(case, cases)
        if failure := next((case for case in cases if case.status is not Status.OK), None):
            return cls._failed(failure, cases)
        score = fmean(case.score for case in cases if case.score is not None)
        return cls(Status.OK, score, "", tuple(cases))

    @classmethod
    def _failed(cls, failure: CaseResult, cases: list[CaseResult]) -> "Evaluation":
        return cls(failure.status, None, f"{failure.name}: {failure.message}", tuple(cases))

    @property
    def behaviour(self) -> str | None:
        """Equal for programs whose outputs were the same on every case; None if unknown."""
        digests = [case.behaviour for case in self.cases]
        return hashlib.sha256(" ".join(digests).encode()).hexdigest() if all(digests) else None

    def to_json(self) -> dict[str, Any]:
        """The result as `antevolve evaluate --json` prints it."""
        cases = [case.to_json() for case in self.cases]
        return {"status": self.status, "score": self.score, "message": self.message, "cases": cases}


class Breeder(Protocol):
    """A task's own way to vary programs without a language model."""

    def can_breed(self, source: str) -> bool:
        """Whether `breed` takes this as its first parent. Other programs are only tuned."""

    def breed(self, parents: Sequence[str], rng: Random) -> tuple[str, list[str]]:
        """Return a child of `parents`, which come best first, and its changes in words."""


Scores = Mapping[str, float | None]
"""A program's score on each case, by the case's name; None where it failed."""


class Rounds(Protocol):
    """Further draws of a task's cases, for telling a real gain from luck."""

    def play(self, source: str, sandbox: Sandbox) -> Generator[list[float], None, None]:
        """Yield the score of each case, round after round, until the caller has seen enough.

        Every program meets the same rounds. Raises `SandboxError` if the sandbox breaks.
        """


class Holdout(Protocol):
    """Cases that neither selection nor the proposer ever sees."""

    description: str
    """For people: what the cases are."""
    draws: int
    """How many independent draws of the cases there are."""
    references: Mapping[str, str]
    """The sources, by name, of the programs that a run's best is to be compared with."""
    chance: float | None
    """What a failed case scores. With None, a program that fails one has no hold-out score."""

    def score(self, source: str, sandbox: Sandbox, secret: int, draw: int) -> Evaluation:
        """Run every case of one draw. Without `secret`, nobody can tell what they will be."""

    def suspicion(self, program: "Results", others: Mapping[str, "Results"]) -> str:
        """Say why the program's training score is not to be believed; or nothing.

        `others` are the references, and the initial program under the name `INITIAL`.
        """


@dataclass(frozen=True)
class Results:
    """All that is known of one program's scores."""

    training: Scores
    """Empty for a reference."""
    held_out: Sequence[Scores]
    """One for each draw."""


class Task(Protocol):
    """A problem to evolve programs for."""

    name: str
    initial_program: str
    instructions: str
    """For the model: the problem, the program's contract, and any helpers that it may import."""
    digest: str
    """Changes whenever the cases or the scoring do. A run is pinned to it."""
    modules: tuple[str, ...]
    """Modules that the task puts beside the program, so that importing them is no lint error."""
    breeder: Breeder | None
    rounds: Rounds | None
    holdout: Holdout | None

    def evaluate(self, source: str, sandbox: Sandbox, *, early_exit: bool = True) -> Evaluation:
        """Score `source`, running it only in `sandbox` and within one time limit for all cases.

        Safe from several threads. With `early_exit`, the cheapest case goes first and the first
        failure ends it. Raises `Cancelled` when the sandbox is closed meanwhile.
        """
