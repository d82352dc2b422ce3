"""pylint, kept warm in a sandbox of its own: it reads hostile text, and may import C extensions."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from threading import Lock

from orchestrator.common.errors import SandboxError
from orchestrator.sandbox import Job, Limits, Sandbox, Session, Status

LIMITS = Limits(timeout=60, memory="1G")
_ERRORS_SHOWN = 10


class Linter:
    def __init__(self, worker: Session) -> None:
        self._worker = worker
        self._lock = Lock()

    def complaint(self, source: str, modules: Sequence[str] = ()) -> str:
        """pylint's errors, one a line; empty if there are none. `modules` count as installed."""
        with self._lock:
            execution = self._worker.run(Job(source, harness="lint", argument=list(modules)))
        if execution.status is Status.SANDBOX_ERROR:
            raise SandboxError(f"the linter could not run: {execution.message}")
        if execution.status is not Status.OK or not isinstance(execution.answer, list):
            return f"pylint could not finish: {execution.message}"
        return "\n".join(str(error)[:300] for error in execution.answer[:_ERRORS_SHOWN])


@contextmanager
def open_linter(sandbox: Sandbox, limits: Limits = LIMITS) -> Iterator[Linter]:
    with sandbox.worker(limits, preload=("sandbox_image.harnesses.lint",)) as worker:
        yield Linter(worker)
