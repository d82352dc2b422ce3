"""The bodies of requests and answers. A setting that is not here cannot be asked for."""

from dataclasses import dataclass
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from orchestrator.evolution.records import Best, Summary
from orchestrator.sandbox import Status
from orchestrator.tasks.settings import ProtocolName

_NOT_SETTINGS = {"source", "stdin", "files", "initial_source"}


class _Request(BaseModel):
    """Null means the same as absent: the operator's default."""

    model_config = ConfigDict(
        extra="forbid", strict=True, allow_inf_nan=False, use_attribute_docstrings=True
    )

    timeout: float | None = None
    """Seconds for one program."""
    memory: int | str | None = None
    """Bytes, or a size such as `256M`; and so are `output` and `scratch`."""
    cpus: float | None = None
    processes: int | None = None
    open_files: int | None = None
    output: int | str | None = None
    scratch: int | str | None = None

    @property
    def asked(self) -> dict[str, Any]:
        return self.model_dump(exclude_none=True, exclude=_NOT_SETTINGS, by_alias=True)


class _Problem(_Request):
    task: str | None = None
    """One of the operator's `tasks`."""
    data: str | list[str] | None = None
    """`quick`, or any of the operator's `datasets`."""
    protocol: ProtocolName | None = None
    hide: float | None = None
    repeats: int | None = None
    split_seed: int | None = None


class ExecutionRequest(_Request):
    source: str = Field(examples=["print(6 * 7)"])
    stdin: str = ""
    files: dict[str, str] = {}
    """Text files to put beside the program, by relative path."""


class EvaluationRequest(_Problem):
    source: str = Field(examples=["def predict(node_count, links, pairs): return pairs[:, 0]"])


class ResumeRequest(_Request):
    programs: int | None = None
    max_cost: float | None = None
    max_seconds: float | None = None
    target_score: float | None = None
    max_failures: int | None = None
    flows: int | None = None


class RunRequest(_Problem, ResumeRequest):
    """Settings as `antevolve evolve` names them."""

    initial: str | None = None
    """The name of a built-in program."""
    initial_source: str | None = None
    """The text of a program to start from."""
    validation: str | list[str] | None = Field(default=None, alias="validate")
    """As `data`."""
    llm: Literal["auto", "gemini", "openai", "offline"] | None = None
    """`offline`, or the operator's provider."""
    model: str | list[str] | None = None
    """NAME or NAME=WEIGHT, of the operator's models."""
    temperature: float | None = None
    thinking: Literal["minimal", "low", "medium", "high"] | None = None
    preset: Literal["paper"] | None = None
    seed: int | None = None
    selection: Literal["top", "random", "initial"] | None = None
    shortlist: int | None = None
    wildcard_rate: float | None = None
    crossover_rate: float | None = None
    crossover_parents: int | None = None
    islands: int | None = None
    island_programs: int | None = None
    repair: bool | None = None
    early_exit: bool | None = None
    distinct_shortlist: bool | None = None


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


class Case(BaseModel):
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
    cases: list[Case]


class Receipt(EvaluationResult):
    duplicate: bool


@dataclass(frozen=True)
class RunStatus(Summary):
    """As `antevolve status --json` prints it."""

    id: str


@dataclass(frozen=True)
class BestProgram(Best):
    source: str


class Refusal(BaseModel):
    detail: str
