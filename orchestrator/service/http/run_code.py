"""The bodies of `POST /run_code`, which are SandboxFusion's, and their meaning in our terms."""

import glob
from base64 import b64encode
from pathlib import PurePosixPath
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from orchestrator.common.errors import require
from orchestrator.sandbox import Execution, Job, Status
from orchestrator.service.http.schemas import decoded_files

_USUAL_TIMEOUT = 10.0
_KILLED = -9
_RUN_STATUSES = {Status.OK: "Success", Status.SANDBOX_ERROR: "SandboxError"}
_COMMAND_STATUSES = {Status.TIMEOUT: "TimeLimitExceeded", Status.SANDBOX_ERROR: "Error"}


class RunCodeRequest(BaseModel):
    """Fields that only other languages need, such as `compile_timeout`, are ignored."""

    model_config = ConfigDict(allow_inf_nan=False, use_attribute_docstrings=True)

    code: str = Field(examples=["print(6 * 7)"])
    language: str = Field(examples=["python"])
    """Only `python`."""
    stdin: str | None = None
    files: dict[str, str | None] = Field(default_factory=dict)
    """Contents in base64, by relative path."""
    fetch_files: list[str] = Field(default_factory=list)
    """Relative paths of files to bring back. One that the program did not leave is left out."""
    run_timeout: float | None = None
    """Seconds by the clock. By default 10, or the operator's `timeout` if that is less."""
    memory_limit_mb: int | None = Field(None, alias="memory_limit_MB")
    """Without it, or at -1, the operator's `memory`."""

    def job(self) -> Job:
        complaint = f"the language {self.language!r:.40} cannot be run here: only python can"
        require(self.language == "python", complaint)
        files = decoded_files({path: it for path, it in self.files.items() if it is not None})
        patterns = [glob.escape(path) for path in self.fetch_files]
        return Job(self.code, self.stdin or "", files, fetch=patterns)

    def asked(self, most_seconds: float) -> dict[str, Any]:
        usual = min(_USUAL_TIMEOUT, most_seconds)
        asked = {"timeout": usual if self.run_timeout is None else self.run_timeout}
        has_limit = (self.memory_limit_mb or 0) > 0
        return asked | ({"memory": f"{self.memory_limit_mb}M"} if has_limit else {})

    def answer(self, execution: Execution) -> dict[str, Any]:
        status = _COMMAND_STATUSES.get(execution.status, "Finished")
        # Clients take the return code for the result, so a broken limit must not show as 0.
        code = 0 if execution.status is Status.OK else execution.exit_code or _KILLED
        found = {path: execution.files.get(str(PurePosixPath(path))) for path in self.fetch_files}
        return {
            "status": _RUN_STATUSES.get(execution.status, "Failed"),
            "message": execution.message.partition("\n")[0],
            "compile_result": None,
            "run_result": {
                "status": status,
                "execution_time": execution.wall_seconds,
                "cpu_time": execution.cpu_seconds,
                "return_code": code if status == "Finished" else None,
                "stdout": execution.stdout,
                "stderr": execution.stderr,
            },
            "executor_pod_name": None,
            "files": {path: b64encode(it).decode() for path, it in found.items() if it is not None},
        }


class CommandResult(BaseModel):
    status: Literal["Finished", "TimeLimitExceeded", "Error"]
    execution_time: float
    cpu_time: float
    return_code: int | None
    stdout: str
    stderr: str


class RunCodeResult(BaseModel):
    status: Literal["Success", "Failed", "SandboxError"]
    message: str
    compile_result: None
    run_result: CommandResult
    executor_pod_name: None
    files: dict[str, str]
