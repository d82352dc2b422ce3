"""Turns what a runner reported into a status. Nothing in the report is taken on trust."""

import json
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from orchestrator.sandbox.hints import hint
from orchestrator.sandbox.job import Job
from orchestrator.sandbox.limits import Limits, format_size
from orchestrator.sandbox.results import Status
from sandbox_image.wire import FETCH_BYTES, FETCH_FILES

BrokenLimit = Literal["timeout", "cpu_time", "memory", "output", "answer", "scratch", "fetch"]
_MESSAGE_LENGTH = 2000
_FETCH_LIMIT = f"{format_size(FETCH_BYTES)} or {FETCH_FILES:,} files"
_LINUX_SIGNALS = {4: "ILL", 6: "ABRT", 7: "BUS", 8: "FPE", 9: "KILL", 11: "SEGV", 15: "TERM"}


class ExitReport(BaseModel):
    """The runner's account of how a job's process ended."""

    model_config = ConfigDict(strict=True, frozen=True, extra="forbid", allow_inf_nan=False)

    broken_limit: BrokenLimit | None
    exit_code: Annotated[int, Field(ge=-64, le=255)] | None = None
    wall_seconds: float = Field(ge=0)
    cpu_seconds: float = Field(default=0.0, ge=0)
    peak_memory_bytes: int = Field(default=0, ge=0, lt=2**63)
    left_processes: bool = False


def classify(
    job: Job, limits: Limits, report: ExitReport, stderr: str, answer: bytes
) -> tuple[Status, str, Any]:
    """Return the status, its explanation, and the harness's answer if there is a good one."""
    reply = _parse_reply(answer)
    broken = report.broken_limit
    if broken is None and report.exit_code != 0 and reply.get("out_of_memory") is True:
        broken = "memory"  # The kernel refused one huge request rather than kill for it.
    if broken == "answer" and job.harness is None:
        broken = "output"  # A script has found the descriptor that only a harness needs.
    if broken:
        return *_explain_limit(broken, job, limits), None
    if report.exit_code != 0:
        return Status.ERROR, _explain_exit(report.exit_code or 0, stderr, job, limits), None
    if job.harness is None or "answer" in reply:
        return Status.OK, "", reply["answer"] if job.harness else None
    if isinstance(complaint := reply.get("invalid_output"), str):
        # JSON can hold half a surrogate pair, which could be neither printed nor stored.
        message = complaint[:_MESSAGE_LENGTH].encode(errors="replace").decode()
        return Status.INVALID_OUTPUT, message, None
    return Status.ERROR, "the program exited without answering", None


def _parse_reply(answer: bytes) -> dict[str, Any]:
    try:
        reply = json.loads(answer)
    except (ValueError, RecursionError):
        return {}
    return reply if isinstance(reply, dict) else {}


def _explain_limit(broken: BrokenLimit, job: Job, limits: Limits) -> tuple[Status, str]:
    status, deed, limit = {
        "timeout": (Status.TIMEOUT, "ran for", f"{limits.timeout:g} s by the clock (timeout)"),
        "cpu_time": (Status.TIMEOUT, "used", f"{limits.cpu_time or 0:g} s of CPU time (cpu_time)"),
        "memory": (Status.OUT_OF_MEMORY, "needed", f"{format_size(limits.memory_bytes)} of memory"),
        "output": (Status.OUTPUT_LIMIT, "printed", format_size(limits.output_bytes)),
        "answer": (Status.INVALID_OUTPUT, "returned", format_size(job.answer_limit)),
        "scratch": (Status.ERROR, "wrote", f"{format_size(limits.scratch_bytes)} of files"),
        "fetch": (Status.OUTPUT_LIMIT, "left", f"{_FETCH_LIMIT} to fetch"),
    }[broken]
    return status, f"the program {deed} more than {limit}"


def _explain_exit(exit_code: int, stderr: str, job: Job, limits: Limits) -> str:
    if exit_code < 0:
        name = _LINUX_SIGNALS.get(-exit_code)
        cause = f"the program died of signal {-exit_code}" + (f" (SIG{name})" if name else "")
    else:
        cause = f"the program exited with code {exit_code}"
    tail = stderr[-_MESSAGE_LENGTH:]
    if advice := hint(tail, limits, is_script=job.harness is None):
        cause += f": {advice}"
    return f"{cause}\n{tail}".strip()
