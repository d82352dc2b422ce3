"""Finds out whether sandboxes can be had, by starting one now and then."""

import time
from threading import Event

import structlog

from orchestrator.common.errors import Cancelled, SandboxError
from orchestrator.sandbox import Sandbox

_SECONDS_WHILE_WELL, _SECONDS_WHILE_FAILING = 30, 5
_PATIENCE_SECONDS = 15
log = structlog.get_logger()


class SandboxHealth:
    """It does not depend on requests, which a service that is not ready no longer gets."""

    def __init__(self, sandbox: Sandbox) -> None:
        self._sandbox = sandbox
        self._failure: str | None = None
        self._waiting_since: float | None = None
        self._next_probe = 0.0
        self._has_probed = Event()

    @property
    def problem(self) -> str | None:
        """Say why no sandbox can be had. A wait while programs fill the cluster is no problem."""
        since = self._waiting_since
        is_stalled = since is not None and time.monotonic() - since > _PATIENCE_SECONDS
        if (is_stalled or not self._has_probed.is_set()) and not self._sandbox.is_in_use:
            return self._failure or "no sandbox starts; the log has the cause"
        return self._failure

    def await_first_probe(self) -> None:
        self._has_probed.wait(_PATIENCE_SECONDS)

    def probe_if_due(self) -> None:
        if time.monotonic() < self._next_probe:
            return
        began = self._waiting_since = time.monotonic()
        try:
            self._sandbox.probe()
            self._failure = None
        except SandboxError as error:
            if self._failure is None:
                log.error("no sandbox can be had", cause=str(error))
            was_crowded_out = (
                time.monotonic() - began > _PATIENCE_SECONDS and self._sandbox.is_in_use
            )
            self._failure = None if was_crowded_out else "sandboxes fail; the log has the cause"
        except Cancelled:
            pass
        finally:
            pause = _SECONDS_WHILE_FAILING if self._failure else _SECONDS_WHILE_WELL
            self._waiting_since, self._next_probe = None, time.monotonic() + pause
            self._has_probed.set()
