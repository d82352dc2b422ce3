"""Programs that run while their client waits."""

import asyncio
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import structlog

from orchestrator.sandbox import Execution, Job, Sandbox, Status
from orchestrator.sandbox.limits import MIB, format_size
from orchestrator.service.clients import Client
from orchestrator.service.errors import BusyError
from orchestrator.service.metrics import QUEUE_DEPTH
from orchestrator.service.policy import Policy

_MOST_ANSWER_BYTES = 64 * MIB
log = structlog.get_logger()


class Executions:
    """Admits each client's executions up to the room in its queue. One event loop may use it."""

    def __init__(self, sandbox: Sandbox, policy: Policy) -> None:
        self._sandbox, self._policy = sandbox, policy
        self._room = sandbox.concurrency + policy.service.max_queue
        self.under_way = 0
        self.most_seconds = sandbox.limits.timeout
        self._by_client: Counter[Client] = Counter()
        self._turnstiles: defaultdict[Client, asyncio.Lock] = defaultdict(asyncio.Lock)
        QUEUE_DEPTH.labels("executions").set_function(lambda: self.under_way)

    async def run(
        self, client: Client, jobs: Sequence[Job], asked: Mapping[str, Any]
    ) -> list[Execution]:
        """Run one program's jobs. Cancelling kills it, or frees its place in the queue."""
        sandbox = self._sandbox.in_lane(client.lane).with_limits(self._policy.limits(asked))
        if self._by_client[client] >= self._room:
            raise BusyError(f"your queue is full: {self._room} executions are under way")
        self.under_way += 1
        self._by_client[client] += 1
        try:
            # Starting a thread holds up the loop. In single file, a burst lets others between.
            async with self._turnstiles[client]:
                await asyncio.sleep(0)
            executions = await sandbox.in_a_thread(lambda view: _bounded(view.run_jobs(jobs)))
        finally:
            self.under_way -= 1
            self._by_client[client] -= 1
        for execution in executions:
            status, seconds = execution.status.value, execution.wall_seconds
            log.info("executed", client=client.name, status=status, seconds=seconds)
        return executions


def _bounded(executions: Iterable[Execution]) -> list[Execution]:
    """Drop the output of each later result that would make the answer too large."""
    kept: list[Execution] = []
    room = _MOST_ANSWER_BYTES
    for execution in executions:
        size = sum(map(len, (execution.stdout, execution.stderr, *execution.files.values())))
        if kept and size > room:
            message = f"the results together hold more than {format_size(_MOST_ANSWER_BYTES)}"
            emptied = replace(execution, stdout="", stderr="", files={}, truncated=True)
            kept.append(replace(emptied, status=Status.OUTPUT_LIMIT, message=message))
        else:
            kept.append(execution)
            room -= size
    return kept
