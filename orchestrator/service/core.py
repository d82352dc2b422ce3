"""The service without HTTP: its parts, joined around one sandbox, and their orderly end."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass

from orchestrator.sandbox import Sandbox
from orchestrator.sandbox.backend import Backend
from orchestrator.service.clients import Clients
from orchestrator.service.errors import UnavailableError
from orchestrator.service.health import SandboxHealth
from orchestrator.service.jobs.executions import Executions
from orchestrator.service.jobs.store import ServiceStore
from orchestrator.service.jobs.stored_work import StoredWork, open_stored_work
from orchestrator.service.policy import Policy
from orchestrator.service.repeating import repeating
from orchestrator.service.settings import ServiceSettings

_POLL_SECONDS = 0.05
_CHECK_SECONDS = 1
_LAST_WORDS_SECONDS = 10


@dataclass
class Service:
    settings: ServiceSettings
    clients: Clients
    sandbox: Sandbox
    health: SandboxHealth
    executions: Executions
    stored: StoredWork | None
    """It is None where only executions are served."""
    is_draining: bool = False

    def require_open(self) -> None:
        if self.is_draining:
            raise UnavailableError("the service is shutting down")

    def require_ready(self) -> None:
        self.require_open()
        if problem := self.health.problem:
            raise UnavailableError(problem)

    def drain(self, unless: Callable[[], bool]) -> None:
        """Take no more work, stop the runs, and give running programs `drain_seconds` to end."""
        self.is_draining = True
        if self.stored:
            self.stored.close()
        self._wait_until_idle(self.settings.drain_seconds, unless)
        self.sandbox.close()
        self._wait_until_idle(_LAST_WORDS_SECONDS, lambda: False)

    def _wait_until_idle(self, seconds: float, unless: Callable[[], bool]) -> None:
        deadline = time.monotonic() + seconds
        while self.executions.under_way or (self.stored and self.stored.is_under_way):
            if unless() or time.monotonic() > deadline:
                return
            time.sleep(_POLL_SECONDS)


@contextmanager
def open_service(
    policy: Policy, clients: Clients, backend: Backend | None = None
) -> Iterator[Service]:
    settings, defaults = policy.service, policy.defaults
    with ExitStack() as resources:
        enter = resources.enter_context
        sandbox = enter(Sandbox(defaults.limits, defaults.sandbox, backend=backend))
        store = None
        if not settings.executions_only:
            sandbox.require_hidden(settings.state)
            store = enter(closing(ServiceStore(settings.state)))
        health = SandboxHealth(sandbox)
        enter(repeating(_CHECK_SECONDS, health.probe_if_due))
        enter(repeating(_CHECK_SECONDS, clients.refresh))
        stored = enter(open_stored_work(store, sandbox, policy, clients)) if store else None
        service = Service(settings, clients, sandbox, health, Executions(sandbox, policy), stored)
        resources.callback(service.drain, unless=lambda: True)
        health.await_first_probe()
        yield service
