"""One program's stay in a sandbox."""

from dataclasses import replace
from threading import Event

import structlog

from orchestrator.common.errors import Cancelled, SandboxError
from orchestrator.sandbox.backend import ContainerSpec, OutageError
from orchestrator.sandbox.channel import Channel, KilledError, TimeLeft
from orchestrator.sandbox.job import Job
from orchestrator.sandbox.limits import Limits
from orchestrator.sandbox.pool import Pool
from orchestrator.sandbox.results import Execution, Status
from orchestrator.telemetry import metrics

# A backend that has never worked gets only the first two tries.
_PAUSES_SECONDS = (0, 0, 1, 2, 4, 8)
log = structlog.get_logger()


def container_spec(limits: Limits, preload: tuple[str, ...]) -> ContainerSpec:
    # The time limits travel with each job, so they must not split the warm pool.
    timeless = replace(limits, timeout=Limits.timeout, cpu_time=None, memory=limits.memory_bytes)
    return ContainerSpec(timeless, preload)


class Session:
    """Runs jobs in turn, each in a clean process, so that nothing passes from one to the next."""

    def __init__(
        self, pool: Pool, limits: Limits, preload: tuple[str, ...], *, resident: bool = False
    ) -> None:
        self.cancelled = Event()
        self._pool = pool
        self._limits = limits
        self._spec = container_spec(limits, preload)
        self._resident = resident
        self._channel: Channel | None = None
        self.restart_clock()

    def run(self, job: Job) -> Execution:
        """Run `job` in what is left of the time limits.

        A sandbox that breaks is replaced and the job run again; `sandbox_error` is the status
        when that keeps happening. Raises `InputError` for a job that does not fit its limits,
        and `Cancelled` when the sandbox is closed meanwhile.
        """
        execution = self._run_with_retries(job, job.encode(self._limits))
        if not self._resident:
            self._wall_seconds += execution.wall_seconds
            self._cpu_seconds += execution.cpu_seconds
            metrics.EXECUTIONS.labels(execution.backend, execution.status).inc()
            metrics.EXECUTION_SECONDS.observe(execution.wall_seconds)
            metrics.EXECUTION_PEAK_MEMORY.observe(execution.peak_memory_bytes)
        return execution

    @property
    def is_running_program(self) -> bool:
        return self._channel is not None and not self._resident

    def restart_clock(self) -> None:
        """Give the next job the whole of each time limit again."""
        self._wall_seconds = self._cpu_seconds = 0.0

    def cancel(self) -> None:
        """End the running job, and refuse further ones. Any thread may call this."""
        self.cancelled.set()
        if channel := self._channel:
            channel.container.kill()

    def release(self) -> None:
        """Give up the container. Another job would start a new one."""
        channel, self._channel = self._channel, None
        if channel:
            channel.is_spoiled |= self.cancelled.is_set() or self._resident
            self._pool.give_back(self._spec, channel)

    def _discard(self) -> None:
        if self._channel:
            self._channel.is_spoiled = True
        self.release()

    def _time_left(self) -> TimeLeft:
        left = {"timeout": max(self._limits.timeout - self._wall_seconds, 0)}
        if self._limits.cpu_time is not None:
            left["cpu_time"] = max(self._limits.cpu_time - self._cpu_seconds, 0)
        return left

    def _run_with_retries(self, job: Job, frame: bytes) -> Execution:
        was_killed = False  # Once can be the node's doing. Twice is the program's.
        for pause in _PAUSES_SECONDS:
            if pause and not self._pool.has_worked:
                break
            if self.cancelled.wait(pause):
                raise Cancelled("the sandbox is closed")
            try:
                return self._attempt(job, frame, blame_a_kill=was_killed)
            except SandboxError as error:
                was_killed |= isinstance(error, KilledError)
                self._discard()
                if self.cancelled.is_set():
                    raise Cancelled("the sandbox is closed") from None
                # What ended this one, a restart or a long idle time, has ended its peers too.
                self._pool.discard_spares(self._spec)
                log.debug("sandbox failed", cause=(cause := str(error)))
            except BaseException:
                self._discard()  # Interrupted, it may be in the middle of a frame.
                raise
        log.warning("sandbox keeps failing", cause=cause)
        return Execution(Status.SANDBOX_ERROR, self._pool.backend.name, message=cause)

    def _attempt(self, job: Job, frame: bytes, *, blame_a_kill: bool) -> Execution:
        if self._channel is None:
            self._channel = self._take_container()
        if self.cancelled.is_set():
            raise Cancelled("the sandbox is closed")
        execution = self._channel.run(
            job, frame, self._limits, self._time_left(), blame_a_kill=blame_a_kill
        )
        if self.cancelled.is_set() and execution.status is not Status.OK:
            raise Cancelled("the sandbox is closed")
        # An engine's note of an OOM kill stays on the container, and would blame a later job.
        if execution.exit_code is None or execution.status is Status.OUT_OF_MEMORY:
            self._discard()
        return execution

    def _take_container(self) -> Channel:
        """Waiting out an engine's restart uses up none of a job's tries."""
        while True:
            try:
                return self._pool.take(self._spec, self.cancelled, restock=not self._resident)
            except OutageError as error:
                if (pause := self._pool.outage.next_pause(str(error))) is None:
                    raise
            self._pool.discard_spares(self._spec)
            if self.cancelled.wait(pause):
                raise Cancelled("the sandbox is closed")
