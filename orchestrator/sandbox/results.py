"""What comes back from a sandbox."""

from base64 import b64encode
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any


class Status(StrEnum):
    """Every execution ends with exactly one of these."""

    OK = "ok"
    ERROR = "error"
    TIMEOUT = "timeout"
    OUT_OF_MEMORY = "out_of_memory"
    OUTPUT_LIMIT = "output_limit"
    INVALID_OUTPUT = "invalid_output"
    """A harness's answer was unusable. A plain script never gets this status."""
    SANDBOX_ERROR = "sandbox_error"
    """The sandbox failed. This is never the program's fault."""


@dataclass(frozen=True)
class Execution:
    """Describes one finished job. The program chose all of its text, so show it only as text."""

    status: Status
    backend: str
    exit_code: int | None = None
    """It is negative for death by a signal, and None when the whole sandbox ended first."""
    stdout: str = ""
    stderr: str = ""
    truncated: bool = False
    wall_seconds: float = 0.0
    cpu_seconds: float = 0.0
    peak_memory_bytes: int = 0
    message: str = ""
    """It says why the status is not `ok`."""
    answer: Any = None
    """A harness's parsed JSON. The program may have forged it, so check its shape before use."""
    files: dict[str, bytes] = field(default_factory=dict, hash=False)
    """The files that `fetch` asked for, by relative path."""

    def to_json(self) -> dict[str, Any]:
        """Return the result as `antevolve exec` prints it, with the files in base64."""
        files = {path: b64encode(content).decode() for path, content in self.files.items()}
        return {name: it for name, it in vars(self).items() if name != "answer"} | {"files": files}
