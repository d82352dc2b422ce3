"""The service without HTTP: its parts, joined around one sandbox, and their orderly end."""

import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass

from orchestrator.evolution.linter import open_linter
from orchestrator.proposers.factory import open_proposer
from orchestrator.sandbox import Sandbox
from orchestrator.sandbox.backend import Backend
from orchestrator.service.errors import UnavailableError
from orchestrator.service.jobs.evaluations import Evaluations
from orchestrator.service.jobs.evolutions import Runs
from orchestrator.service.jobs.executions import Executions
from orchestrator.service.jobs.store import ServiceStore
from orchestrator.service.policy import Policy
from orchestrator.service.settings import ServiceSettings

_POLL_SECONDS = 0.05
_LAST_WORDS_SECONDS = 10


@dataclass
class Service:
    settings: ServiceSettings
    sandbox: Sandbox
    executions: Executions
    evaluations: Evaluations
    runs: Runs
    is_draining: bool = False

    def require_open(self) -> None:
        if self.is_draining:
            raise UnavailableError("the service is shutting down")

    def drain(self, unless: Callable[[], bool]) -> None:
        """Take no more work, stop the runs, and give running programs `drain_seconds` to end."""
        self.is_draining = True
        self.evaluations.close()
        self.runs.close()
        self._wait_until_idle(self.settings.drain_seconds, unless)
        self.sandbox.close()
        self._wait_until_idle(_LAST_WORDS_SECONDS, lambda: False)

    def _wait_until_idle(self, seconds: float, unless: Callable[[], bool]) -> None:
        deadline = time.monotonic() + seconds
        while self.executions.under_way or self.evaluations.running or self.runs.active:
            if unless() or time.monotonic() > deadline:
                return
            time.sleep(_POLL_SECONDS)


@contextmanager
def open_service(
    settings: ServiceSettings, policy: Policy, backend: Backend | None = None
) -> Iterator[Service]:
    """Fails now for whatever would fail every request; then goes on with the stored work."""
    defaults = policy.defaults
    with (
        closing(ServiceStore(settings.state)) as ledger,
        Sandbox(defaults.limits, defaults.sandbox, backend=backend) as sandbox,
        open_linter(sandbox) as linter,
    ):
        evaluations = Evaluations(ledger, sandbox, linter, policy, settings.max_queue)
        open_proposer(defaults.proposer, evaluations.task(defaults.task), defaults.limits)
        executions = Executions(sandbox, policy, settings.max_queue)
        runs = Runs(ledger, sandbox, policy, settings)
        service = Service(settings, sandbox, executions, evaluations, runs)
        try:
            evaluations.recover()
            runs.recover()
            yield service
        finally:
            service.drain(unless=lambda: True)
