"""The queue of candidates that clients submit for lint, dedup and scoring."""

import hashlib
import json
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from threading import Lock
from typing import Any

import structlog

from orchestrator.common.config import build, to_json
from orchestrator.common.errors import AntEvolveError, Cancelled, require
from orchestrator.evolution.admission import Admission
from orchestrator.evolution.fingerprint import UnreadableProgramError, fingerprint
from orchestrator.evolution.linter import Linter
from orchestrator.runs.settings import TaskChoice
from orchestrator.runs.task_factory import open_task
from orchestrator.sandbox import Limits, Sandbox, Status
from orchestrator.service.errors import BusyError, NotFoundError, UnavailableError
from orchestrator.service.jobs.store import ServiceStore
from orchestrator.service.metrics import EVALUATIONS, QUEUE_DEPTH
from orchestrator.service.policy import Policy
from orchestrator.tasks.base import Task

_TASKS_KEPT = 8
log = structlog.get_logger()


class Evaluations:
    """An evaluation's id is a digest of program, task and limits: a duplicate finds its result."""

    def __init__(
        self, ledger: ServiceStore, sandbox: Sandbox, linter: Linter, policy: Policy, max_queue: int
    ) -> None:
        self._ledger, self._sandbox, self._linter, self._policy = ledger, sandbox, linter, policy
        self._room = sandbox.concurrency + max_queue
        self._workers = ThreadPoolExecutor(sandbox.concurrency, "evaluation")
        self._lock = Lock()
        self._is_closed = False
        self._unfinished: set[str] = set()
        self.running: set[str] = set()
        self._open_task = lru_cache(_TASKS_KEPT)(open_task)
        self._opening = Lock()
        QUEUE_DEPTH.labels("evaluations").set_function(lambda: len(self._unfinished))

    def recover(self) -> None:
        """Take up what an earlier process accepted."""
        for evaluation_id in self._ledger.unfinished_evaluations():
            self._enqueue(evaluation_id)

    def task(self, settings: TaskChoice) -> Task:
        with self._opening:
            return self._open_task(replace(settings, initial=None, validate=()))

    def submit(self, source: str, asked: Mapping[str, Any]) -> dict[str, Any]:
        settings = self._policy.settings(asked)
        task, limits = self.task(settings.task), settings.limits
        evaluation_id = _identify(source, task, limits)
        values = to_json(settings.task) | to_json(limits)
        with self._lock:
            if is_duplicate := self._is_known(evaluation_id):
                EVALUATIONS.labels("duplicate").inc()
            elif len(self._unfinished) >= self._room:
                raise BusyError(f"the queue is full: {self._room} evaluations are under way")
            else:
                submission = {"source": source, "settings": values, "digest": task.digest}
                self._ledger.add_evaluation(evaluation_id, submission)
                self._enqueue(evaluation_id)
            return self.read(evaluation_id) | {"duplicate": is_duplicate}

    def read(self, evaluation_id: str) -> dict[str, Any]:
        state = "running" if evaluation_id in self.running else "queued"
        if (entry := self._ledger.evaluation(evaluation_id)) is None:
            raise NotFoundError("there is no such evaluation")
        result = entry.result or _unscored(None, "")
        return {"id": evaluation_id, "state": "finished" if entry.result else state, **result}

    def close(self) -> None:
        """Start no more. What waits stays in the ledger, for the next process."""
        with self._lock:
            self._is_closed = True
            self._workers.shutdown(wait=False, cancel_futures=True)

    def _is_known(self, evaluation_id: str) -> bool:
        """Our own failure is no result, so a program that met one may come again."""
        if evaluation_id in self._unfinished:
            return True
        entry = self._ledger.evaluation(evaluation_id)
        return bool(entry and entry.result and entry.result["status"] != Status.SANDBOX_ERROR)

    def _enqueue(self, evaluation_id: str) -> None:
        self._unfinished.add(evaluation_id)
        if not self._is_closed:
            self._workers.submit(self._work, evaluation_id)

    def _work(self, evaluation_id: str) -> None:
        self.running.add(evaluation_id)
        with structlog.contextvars.bound_contextvars(evaluation=evaluation_id):
            try:
                with suppress(Cancelled):
                    self._finish(evaluation_id, self._result(evaluation_id))
            except UnavailableError as error:
                self._unfinished.discard(evaluation_id)
                log.error("result lost; submit it again, or restart", cause=str(error))
            finally:
                self.running.discard(evaluation_id)

    def _finish(self, evaluation_id: str, result: Mapping[str, Any]) -> None:
        if self._is_closed and result["status"] == Status.SANDBOX_ERROR:
            return  # Whatever stops the service may have taken the sandbox too: it runs again.
        with self._lock:
            self._ledger.finish_evaluation(evaluation_id, result)
            self._unfinished.discard(evaluation_id)
            EVALUATIONS.labels(result["status"]).inc()
        log.info("evaluated", status=str(result["status"]), score=result["score"])

    def _result(self, evaluation_id: str) -> dict[str, Any]:
        entry = self._ledger.evaluation(evaluation_id)
        assert entry is not None
        assert entry.submission is not None
        try:
            return self._judge(**entry.submission)
        except Cancelled:
            raise
        except AntEvolveError as error:
            return _unscored(Status.SANDBOX_ERROR, str(error))
        except Exception:  # A client must never be left polling for ever.
            log.exception("evaluation failed")
            return _unscored(Status.SANDBOX_ERROR, "the service failed; its log has the cause")

    def _judge(self, source: str, settings: Mapping[str, Any], digest: str) -> dict[str, Any]:
        task = self.task(build(TaskChoice, settings))
        require(task.digest == digest, "the data or task has changed since; submit it again")
        with self._sandbox.with_limits(build(Limits, settings)) as sandbox:
            early_exit = self._policy.defaults.search.early_exit
            verdict = Admission(task, sandbox, self._linter, early_exit=early_exit).judge(source)
        if verdict.evaluation is None:
            return _unscored(verdict.outcome, verdict.message)
        return verdict.evaluation.to_json()


def _unscored(status: str | None, message: str) -> dict[str, Any]:
    return {"status": status, "score": None, "message": message, "cases": []}


def _identify(source: str, task: Task, limits: Limits) -> str:
    try:
        program = {"tree": fingerprint(source)}
    except UnreadableProgramError:
        program = {"text": source}
    sizes = {key: getattr(limits, f"{key}_bytes") for key in ("memory", "output", "scratch")}
    identity = json.dumps([program, task.digest, to_json(limits) | sizes], sort_keys=True)
    return hashlib.sha256(identity.encode()).hexdigest()[:32]
