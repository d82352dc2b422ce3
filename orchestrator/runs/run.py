"""One evolution run, from its start to its end, whatever ends it."""

import math
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from threading import Event
from typing import Any

import structlog

from orchestrator.common.errors import AntEvolveError, Cancelled, InputError, require
from orchestrator.evolution.records import State, Summary
from orchestrator.evolution.schedule import Schedule
from orchestrator.evolution.writer import RunWriter
from orchestrator.runs.settings import RunSettings
from orchestrator.runs.threads import WorkerThreads
from orchestrator.runs.wiring import Start, wire
from orchestrator.sandbox import Sandbox
from orchestrator.tasks.base import Task
from orchestrator.tasks.folder import had_digest

ASKED_TO_STOP = "it was asked to stop"
# Replies in flight are paid for, so a run that ends early waits a little to store them.
_GRACE_AFTER_STOP, _GRACE_OTHERWISE = 3, 7
log = structlog.get_logger()


class Run:
    """Made by `create` or `reopen`; holds the folder's lock until `execute` has returned."""

    def __init__(self, settings: RunSettings, store: RunWriter, start: Start) -> None:
        self.settings, self.store, self._start = settings, store, start
        self._closing = Event()
        self._stop_reason: str | None = None
        self._sandbox: Sandbox | None = None
        self._schedule: Schedule | None = None

    @classmethod
    def create(cls, folder: Path, settings: RunSettings, initial: str | None = None) -> "Run":
        """`initial` is a source to start from. Nothing is written until all input is checked."""
        settings = settings.pinned()
        return cls(
            settings, *wire(settings, initial, partial(RunWriter.create, folder, settings.flat()))
        )

    @classmethod
    def reopen(cls, folder: Path, changes: Mapping[str, Any] | None = None) -> "Run":
        """The stored run, with `changes` to any setting but those that shape the search."""

        def continue_with(task: Task, proposer: str) -> RunWriter:
            digest, began = store.task_digest, store.candidate(0).proposed_at
            require(
                task.digest == digest or had_digest(settings.task, digest, began),
                f"the training data or task has changed since the run in {folder} began, so "
                "scores could not be compared: restore it, or start a new run",
            )
            store.plan_restart(settings.flat(), proposer)
            return store

        with ExitStack() as undo:
            store = undo.enter_context(RunWriter.reopen(folder))
            settings = RunSettings.resumed(store.settings, changes or {})
            held = len(store.programs()) + store.outcomes()[None]
            require(settings.stop.programs >= held, f"programs must be at least {held} by now")
            run = cls(settings, *wire(settings, store.details(0).source, continue_with))
            undo.pop_all()
        return run

    def execute(
        self, sandbox: Sandbox | None = None, on_tick: Callable[[], None] = lambda: None
    ) -> Summary:
        """Evolve until a limit, `stop` or an error. `sandbox` is one to share with other work."""
        with self.store, structlog.contextvars.bound_contextvars(run=self.store.folder.name):
            try:
                state, reason = self._supervise(sandbox, on_tick)
            except BaseException as error:
                with suppress(AntEvolveError):  # The store may be what failed.
                    self._record(error, is_watched=sandbox is None)
                raise
            self.store.set_state(state, reason)
            log.info("run ended", state=state, reason=reason)
            return self.store.summary()

    def stop(self, reason: str = ASKED_TO_STOP) -> None:
        """From any thread or a signal handler: `execute` returns within seconds."""
        self._stop_reason = self._stop_reason or reason

    def _record(self, error: BaseException, *, is_watched: bool) -> None:
        """Whoever waits for the run gets the error itself, so a refusal need leave no trace."""
        if is_watched and isinstance(error, InputError) and self.store.is_new_and_unused:
            self.store.discard()
        elif not self.store.has_planned_restart:
            state: State = "failed" if isinstance(error, Exception) else "stopped"
            self.store.set_state(state, str(error) or type(error).__name__)

    def _supervise(self, shared: Sandbox | None, on_tick: Callable[[], None]) -> tuple[State, str]:
        threads, seconds = WorkerThreads(), self.settings.stop.max_seconds or math.inf
        deadline = time.monotonic() + seconds

        def must_end() -> bool:
            on_tick()
            return bool(self._stop_reason or threads.errors) or time.monotonic() > deadline

        with ExitStack() as resources:
            # Setting up can take minutes, as when an image is built: it too must yield to `stop`.
            threads.start(partial(self._launch, threads, shared, resources))
            try:
                is_complete = threads.wait(unless=must_end)
            except KeyboardInterrupt:
                self.stop()
                raise
            finally:
                self._closing.set()
                if self._sandbox:
                    self._sandbox.close()
                threads.wait_at_most(_GRACE_OTHERWISE, unless=lambda: bool(self._stop_reason))
                threads.wait_at_most(_GRACE_AFTER_STOP)
        if threads.errors:
            raise threads.errors[0]
        if not is_complete:
            return "stopped", self._stop_reason or f"the time limit of {seconds:g} s is reached"
        return (self._schedule and self._schedule.ending()) or ("stopped", "its sandbox closed")

    def _launch(self, threads: WorkerThreads, shared: Sandbox | None, resources: ExitStack) -> None:
        evolution, self._schedule, scorer = self._start(
            partial(self._open_sandbox, shared), self._closing, resources
        )
        flow = partial(evolution.flow, self._schedule)
        flows = [threads.start(flow) for _ in range(self.settings.search.flows)]
        if scorer:
            scorer.follow(
                self._schedule.best_index,
                search_goes_on=lambda: any(thread.is_alive() for thread in flows),
            )

    def _open_sandbox(self, shared: Sandbox | None) -> Sandbox:
        limits = self.settings.limits
        self._sandbox = (
            shared.with_limits(limits) if shared else Sandbox(limits, self.settings.sandbox)
        )
        if self._closing.is_set():
            self._sandbox.close()
            raise Cancelled
        log.info("run started", llm=self.settings.proposer.llm, backend=self._sandbox.backend.name)
        return self._sandbox
