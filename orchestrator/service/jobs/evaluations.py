"""The queues of candidates that clients submit for lint, dedup and scoring."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import cache, lru_cache
from threading import Event, Lock
from typing import Any, TypeVar

import structlog

from orchestrator.common.config import build, to_json
from orchestrator.common.errors import AntEvolveError, Cancelled, require
from orchestrator.evolution.admission import Admission
from orchestrator.evolution.linter import Linter
from orchestrator.runs.settings import TaskChoice
from orchestrator.runs.task_factory import open_task
from orchestrator.sandbox import Limits, Sandbox, Status
from orchestrator.service.clients import Client, Clients
from orchestrator.service.errors import BusyError, NotFoundError, UnavailableError
from orchestrator.service.jobs.disk import Disk
from orchestrator.service.jobs.identity import identify
from orchestrator.service.jobs.store import ServiceStore
from orchestrator.service.metrics import QUEUE_DEPTH, count_evaluation
from orchestrator.service.policy import Policy
from orchestrator.tasks.base import Task

_TASKS_KEPT = 8
_RETRY_SECONDS = 10
_Result = TypeVar("_Result")
log = structlog.get_logger()


class Evaluations:
    """Each client has a queue and threads of its own, and they take turns at the sandbox."""

    def __init__(
        self, store: ServiceStore, sandbox: Sandbox, linter: Linter, policy: Policy, disk: Disk
    ) -> None:
        self._store, self._sandbox, self._linter = store, sandbox, linter
        self._policy, self._disk = policy, disk
        self._room = sandbox.concurrency + policy.service.max_queue
        self._workers: defaultdict[Client, ThreadPoolExecutor] = defaultdict(
            lambda: ThreadPoolExecutor(sandbox.concurrency, "evaluation")
        )
        self._lock = Lock()
        self._closed = Event()
        self._unfinished: dict[str, Client] = {}
        self.running: set[str] = set()
        self._loader = lru_cache(_TASKS_KEPT)(_TaskLoader)
        QUEUE_DEPTH.labels("evaluations").set_function(lambda: len(self._unfinished))

    def recover(self, clients: Clients) -> None:
        """Take up what an earlier process accepted."""
        with self._lock:
            for evaluation_id, name in self._store.unfinished_evaluations().items():
                self._enqueue(evaluation_id, clients.named(name))

    def task(self, settings: TaskChoice) -> Task:
        with self._lock:
            loader = self._loader(replace(settings, initial=None, validate=()))
        return loader.task()

    def submit(self, client: Client, source: str, asked: Mapping[str, Any]) -> dict[str, Any]:
        settings = self._policy.settings(asked)
        task, limits = self.task(settings.task), settings.limits
        evaluation_id = identify(source, task.digest, limits, settings.sandbox, client.name)
        values = to_json(settings.task) | to_json(limits)
        with self._lock:
            if is_duplicate := self._is_known(evaluation_id):
                count_evaluation(client, "duplicate")
            else:
                self._require_room(client)
                submission = {"source": source, "settings": values, "digest": task.digest}
                self._store.add_evaluation(evaluation_id, client.name, submission)
                self._enqueue(evaluation_id, client)
            return self.read(client, evaluation_id) | {"duplicate": is_duplicate}

    def read(self, client: Client, evaluation_id: str) -> dict[str, Any]:
        state = "running" if evaluation_id in self.running else "queued"
        stored = self._store.evaluation(evaluation_id)
        if stored is None or not client.may_see(stored.client):
            raise NotFoundError("there is no such evaluation")
        result = stored.result or _unscored(None, "")
        return {"id": evaluation_id, "state": "finished" if stored.result else state, **result}

    def close(self) -> None:
        """Start no more. What waits stays in the store, for the next process."""
        with self._lock:
            self._closed.set()
            for workers in self._workers.values():
                workers.shutdown(wait=False, cancel_futures=True)

    def _require_room(self, client: Client) -> None:
        self._disk.require_room()
        if sum(owner is client for owner in self._unfinished.values()) >= self._room:
            raise BusyError(f"your queue is full: {self._room} evaluations are under way")

    def _is_known(self, evaluation_id: str) -> bool:
        """Our own failure is no result, so a program that met one may come again."""
        if evaluation_id in self._unfinished:
            return True
        stored = self._store.evaluation(evaluation_id)
        return bool(stored and stored.result and stored.result["status"] != Status.SANDBOX_ERROR)

    def _enqueue(self, evaluation_id: str, client: Client) -> None:
        self._unfinished[evaluation_id] = client
        if not self._closed.is_set():
            self._workers[client].submit(self._work, evaluation_id, client)

    def _work(self, evaluation_id: str, client: Client) -> None:
        self.running.add(evaluation_id)
        with structlog.contextvars.bound_contextvars(evaluation=evaluation_id, client=client.name):
            try:
                with suppress(Cancelled):
                    result = self._when_store_works(lambda: self._result(evaluation_id, client))
                    self._when_store_works(lambda: self._finish(evaluation_id, result))
            finally:
                self.running.discard(evaluation_id)

    def _when_store_works(self, step: Callable[[], _Result]) -> _Result:
        """Repeat `step` while the store fails, as on a full disk, because its client is polling."""
        while True:
            try:
                return step()
            except UnavailableError as error:
                log.error("an evaluation waits for the store", cause=str(error))
            if self._closed.wait(_RETRY_SECONDS):
                raise Cancelled("the service is shutting down")

    def _finish(self, evaluation_id: str, result: Mapping[str, Any]) -> None:
        if self._closed.is_set() and result["status"] == Status.SANDBOX_ERROR:
            return  # Whatever stops the service may have taken the sandbox too: it runs again.
        with self._lock:
            self._store.finish_evaluation(evaluation_id, result)
            count_evaluation(self._unfinished.pop(evaluation_id), result["status"])
        log.info("evaluated", status=str(result["status"]), score=result["score"])

    def _result(self, evaluation_id: str, client: Client) -> dict[str, Any]:
        stored = self._store.evaluation(evaluation_id)
        assert stored is not None
        assert stored.submission is not None
        try:
            return self._judge(client, **stored.submission)
        except Cancelled:
            raise
        except AntEvolveError as error:
            return _unscored(Status.SANDBOX_ERROR, str(error))
        except Exception:  # A client must never be left polling for ever.
            log.exception("evaluation failed")
            return _unscored(Status.SANDBOX_ERROR, "the service failed; its log has the cause")

    def _judge(
        self, client: Client, source: str, settings: Mapping[str, Any], digest: str
    ) -> dict[str, Any]:
        task = self.task(build(TaskChoice, settings))
        require(task.digest == digest, "the data or task has changed since; submit it again")
        with self._sandbox.in_lane(client.lane).with_limits(build(Limits, settings)) as sandbox:
            early_exit = self._policy.defaults.search.early_exit
            verdict = Admission(task, sandbox, self._linter, early_exit=early_exit).judge(source)
        if verdict.evaluation is None:
            return _unscored(verdict.outcome, verdict.message)
        return verdict.evaluation.to_json()


class _TaskLoader:
    """Loads one task once. A slow download holds up only those who need the same task."""

    def __init__(self, settings: TaskChoice) -> None:
        self._load, self._lock = cache(lambda: open_task(settings)), Lock()

    def task(self) -> Task:
        with self._lock:
            return self._load()


def _unscored(status: str | None, message: str) -> dict[str, Any]:
    return {"status": status, "score": None, "message": message, "cases": []}
