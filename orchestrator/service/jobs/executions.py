"""Programs that run while their client waits."""

import asyncio
from collections.abc import Mapping
from typing import Any

import structlog

from orchestrator.sandbox import Execution, Sandbox
from orchestrator.service.errors import BusyError
from orchestrator.service.metrics import QUEUE_DEPTH
from orchestrator.service.policy import Policy

log = structlog.get_logger()


class Executions:
    """For use from one event loop only."""

    def __init__(self, sandbox: Sandbox, policy: Policy, max_queue: int) -> None:
        self._sandbox, self._policy = sandbox, policy
        self._room = sandbox.concurrency + max_queue
        self.under_way = 0
        self._turnstile = asyncio.Lock()
        QUEUE_DEPTH.labels("executions").set_function(lambda: self.under_way)

    async def run(
        self, source: str, stdin: str, files: Mapping[str, str], asked: Mapping[str, Any]
    ) -> Execution:
        """Cancelling it kills the program, or frees its place in the queue."""
        sandbox = self._sandbox.with_limits(self._policy.limits(asked))
        if self.under_way >= self._room:
            raise BusyError(f"the queue is full: {self._room} executions are under way")
        self.under_way += 1
        try:
            # Starting its thread holds up the loop. In single file, a burst lets probes between.
            async with self._turnstile:
                await asyncio.sleep(0)
            execution = await sandbox.run_async(source, stdin=stdin, files=files)
        finally:
            self.under_way -= 1
        log.info("executed", status=execution.status.value, seconds=execution.wall_seconds)
        return execution
