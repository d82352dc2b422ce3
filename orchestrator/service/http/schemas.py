"""The bodies of requests and answers. A setting that is not here cannot be asked for."""

from dataclasses import dataclass
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, create_model

from orchestrator.common.settings import declared
from orchestrator.evolution.records import Best, Summary
from orchestrator.evolution.settings import SearchSettings, StopSettings
from orchestrator.linkpred.settings import SplitSettings
from orchestrator.runs.settings import RUN_GROUPS
from orchestrator.sandbox import Limits, Status

_NOT_SETTINGS = {"source", "stdin", "files", "initial_source"}
# A request names only what the operator offers, and never a path.
_BY_NAME = {
    "task": "One of the operator's `tasks`.",
    "data": "`quick`, or any of the operator's `datasets`.",
    "validate": "As `data`.",
    "initial": "The name of a built-in program.",
    "llm": "`offline`, or the operator's provider.",
    "model": "NAME or NAME=WEIGHT, of the operator's models.",
}


class _Request(BaseModel):
    """Null means the same as absent: the operator's default."""

    model_config = ConfigDict(
        extra="forbid", strict=True, allow_inf_nan=False, use_attribute_docstrings=True
    )

    @property
    def asked(self) -> dict[str, Any]:
        return self.model_dump(exclude_none=True, exclude=_NOT_SETTINGS, by_alias=True)


def _offering(*keys: str) -> Any:
    """A request with the limits and these further settings, each as it is declared."""
    fields: dict[str, Any] = {}
    for key in (*declared(Limits), *keys):
        it = declared(*RUN_GROUPS)[key]
        kind = str if key == "task" else str | list[str] if it.type == tuple[str, ...] else it.type
        # Under another name, as pydantic has a use of its own for `validate`.
        field = Field(None, alias=key, description=_BY_NAME.get(key, it.help))
        fields[f"{key}_setting"] = (kind | None, field)
    return create_model("Settings", __base__=_Request, **fields)


_TASK = ("task", *declared(SplitSettings))
_PROPOSER = ("llm", "model", "temperature", "thinking")
_SEARCH = ("validate", "initial", *declared(StopSettings, SearchSettings))


class ExecutionRequest(_offering()):  # type: ignore[misc]
    source: str = Field(examples=["print(6 * 7)"])
    stdin: str = ""
    files: dict[str, str] = Field(default_factory=dict)
    """Text files to put beside the program, by relative path."""


class EvaluationRequest(_offering(*_TASK)):  # type: ignore[misc]
    source: str = Field(examples=["def predict(node_count, links, pairs): return pairs[:, 0]"])


class ResumeRequest(_offering(*declared(StopSettings), "flows")):  # type: ignore[misc]
    """The settings to change."""


class RunRequest(_offering(*_TASK, *_PROPOSER, *_SEARCH)):  # type: ignore[misc]
    """Settings as `antevolve evolve` names them."""

    initial_source: str | None = None
    """The text of a program to start from."""


class ExecutionResult(BaseModel):
    """As `antevolve exec` prints it."""

    status: Status
    backend: str
    exit_code: int | None
    stdout: str
    stderr: str
    truncated: bool
    wall_seconds: float
    cpu_seconds: float
    peak_memory_bytes: int
    message: str


class CaseResult(BaseModel):
    name: str
    status: Status
    score: float | None
    seconds: float
    message: str


class EvaluationResult(BaseModel):
    """As `antevolve evaluate --json` prints it. `status` is null until `state` is `finished`."""

    id: str
    state: Literal["queued", "running", "finished"]
    status: Status | Literal["syntax", "lint"] | None
    score: float | None
    message: str
    cases: list[CaseResult]


class Receipt(EvaluationResult):
    duplicate: bool


@dataclass(frozen=True)
class RunStatus(Summary):
    """As `antevolve status --json` prints it."""

    id: str
    client: str
    max_cost: float | None
    """What was asked for."""
    granted_cost: float | None
    """As much of that as the budgets allowed, when the run last started."""


@dataclass(frozen=True)
class BestProgram(Best):
    source: str


class Refusal(BaseModel):
    detail: str
