"""The bodies of requests and answers. A setting that is not here cannot be asked for."""

from base64 import b64decode
from dataclasses import dataclass, replace
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, create_model

from orchestrator.common.errors import InputError, require
from orchestrator.common.settings import declared
from orchestrator.evolution.records import Best, Summary
from orchestrator.evolution.settings import SearchSettings, StopSettings
from orchestrator.linkpred.settings import SplitSettings
from orchestrator.runs.settings import RUN_GROUPS
from orchestrator.sandbox import Job, Limits, Status

_MOST_INPUTS = 1000
_OF_A_SCRIPT = {"stdin", "inputs", "files", "files_base64", "args", "env", "fetch"}
_NOT_SETTINGS = {"source", "initial_source", *_OF_A_SCRIPT}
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
    """Make a request that has the limits and these further settings, each as it is declared."""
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


class _ScriptRequest(_offering()):  # type: ignore[misc]
    source: str = Field(examples=["print(6 * 7)"])
    files: dict[str, str] = Field(default_factory=dict)
    """Text files to put beside the program, by relative path."""
    files_base64: dict[str, str] = Field(default_factory=dict)
    """Further files, of any bytes."""
    args: list[str] = Field(default_factory=list)
    env: dict[str, str] = Field(default_factory=dict)
    fetch: list[str] = Field(default_factory=list)
    """Patterns of the files to bring back, such as `out/*.png`."""

    def _jobs(self, inputs: list[str]) -> list[Job]:
        require(not self.files.keys() & self.files_base64, "a file is in files and in files_base64")
        files: dict[str, str | bytes] = {**self.files, **decoded_files(self.files_base64)}
        job = Job(self.source, files=files, args=self.args, env=self.env, fetch=self.fetch)
        return [replace(job, stdin=stdin) for stdin in inputs]


class ExecutionRequest(_ScriptRequest):
    stdin: str = ""

    def jobs(self) -> list[Job]:
        return self._jobs([self.stdin])


class EachExecutionRequest(_ScriptRequest):
    inputs: list[str] = Field(max_length=_MOST_INPUTS)
    """The program runs once on each of these, each time under the whole limits."""

    def jobs(self) -> list[Job]:
        return self._jobs(self.inputs)


def decoded_files(encoded: dict[str, str]) -> dict[str, bytes]:
    """Decode each file's base64, which may be broken into lines. Raises `InputError`."""
    files = {}
    for path, text in encoded.items():
        try:
            files[path] = b64decode("".join(text.split()), validate=True)
        except ValueError:
            raise InputError(f"the contents of {path!r:.80} are not base64") from None
    return files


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
    files: dict[str, str] = Field(description="The fetched files in base64, by relative path.")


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
