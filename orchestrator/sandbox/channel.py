"""The orchestrator's end of the wire to one runner."""

import json
import time
from dataclasses import dataclass, field

from pydantic import ValidationError

from orchestrator.common.errors import SandboxError
from orchestrator.sandbox import fetched
from orchestrator.sandbox.backend import Backend, Container, ContainerSpec
from orchestrator.sandbox.exit_report import ExitReport, classify
from orchestrator.sandbox.hints import limit_reached
from orchestrator.sandbox.job import Job
from orchestrator.sandbox.limits import Limits
from orchestrator.sandbox.results import Execution, Status
from sandbox_image import __version__, wire

_START_SECONDS = 120
_TRANSFER_SECONDS = 120
_HEADER_BYTES = 1024
# The runner keeps the deadline itself. This is for one that cannot, being starved or wedged.
_GRACE_SECONDS = 1.5
TimeLeft = dict[str, float]
"""Seconds by the name of their limit: `timeout`, and `cpu_time` if that is set."""


@dataclass(frozen=True)
class _Result:
    report: ExitReport
    stdout: bytes = b""
    stderr: bytes = b""
    answer: bytes = b""
    files: dict[str, bytes] = field(default_factory=dict)
    lacks_files: bool = False


class KilledError(SandboxError):
    """The whole container was killed, perhaps for its program's use of memory."""


class Channel:
    """Exchanges bounded frames with a runner. Raises `SandboxError` when the sandbox breaks."""

    def __init__(self, backend: Backend, container: Container) -> None:
        self.container = container
        self.programs_served = 0
        self.is_spoiled = False
        """Once a job has broken a limit or left a process, no other program may come here."""
        self._backend = backend
        self._unread = bytearray()

    def set_up(self, spec: ContainerSpec) -> None:
        limits = spec.limits
        for_runner = {
            "memory": limits.memory_bytes,
            "open_files": limits.open_files,
            "output": limits.output_bytes,
            "scratch": limits.scratch_bytes,
            "threads": limits.threads,
        }
        if self._backend.needs_process_rlimit:
            for_runner["processes"] = limits.processes
        try:
            self._send(json.dumps({"preload": spec.preload, "limits": for_runner}).encode())
            greeting = self._receive(_HEADER_BYTES, time.monotonic() + _START_SECONDS)
        except TimeoutError:
            raise SandboxError(f"the sandbox was not ready in {_START_SECONDS} s") from None
        except OSError:
            detail = self.container.ending().detail
            raise SandboxError(f"the sandbox did not start: {detail}") from None
        if greeting != wire.GREETING:
            raise SandboxError(
                f"the sandbox's image does not match AntEvolve {__version__} (it said "
                f"{greeting.decode(errors='replace')}); make one with `antevolve build-image`"
            )

    def run(
        self,
        job: Job,
        frame: bytes,
        limits: Limits,
        time_left: TimeLeft,
        *,
        blame_a_kill: bool = False,
    ) -> Execution:
        """Run `job`, encoded as `frame`. An `exit_code` of None means the container is gone."""
        allowance = {**time_left, "answer_limit": job.answer_limit, "fetch": bool(job.fetch)}
        frames = [frame, job.encode_patterns()] if job.fetch else [frame]
        started = time.monotonic()
        try:
            self._send(json.dumps(allowance).encode(), *frames)
            started = time.monotonic()
            if self._answers_by(started + time_left["timeout"] + _GRACE_SECONDS):
                result = self._receive_result(job, limits)
            else:
                self.container.kill()
                seconds = time.monotonic() - started
                result = _Result(ExitReport(broken_limit="timeout", wall_seconds=seconds))
        except OSError:
            seconds, ending = time.monotonic() - started, self.container.ending()
            if not (ending.out_of_memory or (ending.was_killed and blame_a_kill)):
                kind = KilledError if ending.was_killed else SandboxError
                raise kind(f"the sandbox ended early: {ending.detail}") from None
            result = _Result(ExitReport(broken_limit="memory", wall_seconds=seconds))
        return self._execution(job, limits, result)

    def _execution(self, job: Job, limits: Limits, result: _Result) -> Execution:
        report, stderr = result.report, result.stderr.decode(errors="replace")
        if result.lacks_files and report.exit_code == 0 and not report.broken_limit:
            report = report.model_copy(update={"broken_limit": "fetch"})
        status, message, answer = classify(job, limits, report, stderr, result.answer)
        is_plain_ending = status in (Status.OK, Status.ERROR) and not report.broken_limit
        if not is_plain_ending or report.left_processes or limit_reached(message):
            self.is_spoiled = True
        return Execution(
            status=status,
            backend=self._backend.name,
            exit_code=report.exit_code,
            stdout=result.stdout.decode(errors="replace"),
            stderr=stderr,
            truncated=report.broken_limit == "output" or result.lacks_files,
            wall_seconds=round(report.wall_seconds, 6),
            cpu_seconds=round(report.cpu_seconds, 6),
            peak_memory_bytes=report.peak_memory_bytes,
            message=message,
            answer=answer,
            files=result.files,
        )

    def _send(self, *frames: bytes) -> None:
        message = b"".join(wire.encode_length(len(frame)) + frame for frame in frames)
        self.container.send(message, _TRANSFER_SECONDS)

    def _answers_by(self, deadline: float) -> bool:
        try:
            self._fill(1, deadline)
        except TimeoutError:
            return False
        return True

    def _receive_result(self, job: Job, limits: Limits) -> _Result:
        deadline = time.monotonic() + _TRANSFER_SECONDS
        bounds = (_HEADER_BYTES, limits.output_bytes, limits.output_bytes, job.answer_limit)
        header, stdout, stderr, answer = (self._receive(bound, deadline) for bound in bounds)
        try:
            report = ExitReport.model_validate_json(header)
        except ValidationError:
            raise SandboxError("the runner sent a malformed result") from None
        if not job.fetch:
            return _Result(report, stdout, stderr, answer)
        files, is_complete = fetched.unpack(self._receive(fetched.MOST_FRAME_BYTES, deadline))
        return _Result(report, stdout, stderr, answer, files, lacks_files=not is_complete)

    def _receive(self, bound: int, deadline: float) -> bytes:
        length = wire.decode_length(self._read(wire.PREFIX_BYTES, deadline))
        if length > bound:
            raise SandboxError(f"the runner sent a frame of {length} bytes, over its {bound}")
        return self._read(length, deadline)

    def _read(self, size: int, deadline: float) -> bytes:
        self._fill(size, deadline)
        data = bytes(self._unread[:size])
        del self._unread[:size]
        return data

    def _fill(self, size: int, deadline: float) -> None:
        while len(self._unread) < size:
            # One look is always taken: a late orchestrator must not make a program late.
            chunk = self.container.receive(max(deadline - time.monotonic(), 0.001))
            if not chunk:
                raise BrokenPipeError
            self._unread += chunk
