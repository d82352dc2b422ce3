"""One evolution run: joins its store, task, proposer and sandbox, and sees it to an end."""

import math
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from threading import Event
from typing import Any

import structlog

from orchestrator.common.config import keys_of
from orchestrator.common.errors import AntEvolveError, require
from orchestrator.evolution.admission import Admission
from orchestrator.evolution.linter import open_linter
from orchestrator.evolution.loop import Evolution
from orchestrator.evolution.records import State, Summary
from orchestrator.evolution.schedule import Schedule
from orchestrator.evolution.settings import SearchSettings
from orchestrator.evolution.writer import RunWriter
from orchestrator.proposers.factory import open_proposer
from orchestrator.runs.settings import Settings
from orchestrator.runs.task_factory import open_task, open_validation
from orchestrator.runs.threads import WorkerThreads
from orchestrator.sandbox import Sandbox
from orchestrator.tasks.base import Task

# Replies in flight are paid for, so a run that ends early waits a little to store them.
_GRACE_AFTER_STOP, _GRACE_OTHERWISE = 3, 7
_FIXED_FOR_LIFE = {*keys_of(SearchSettings), "initial", "preset"} - {"flows"}
log = structlog.get_logger()


class Run:
    """Made by `create` or `reopen`; holds the folder's lock until `execute` has returned."""

    store: RunWriter

    def __init__(self, settings: Settings, task: Task) -> None:
        self.settings, self.task = settings, task
        packages = settings.sandbox.packages
        self.proposer = open_proposer(settings.proposer, task, settings.limits, packages)
        self._validation = open_validation(settings.task)
        self._closing = Event()
        self._stop_reason: str | None = None
        self._sandbox: Sandbox | None = None
        self._schedule: Schedule | None = None

    @classmethod
    def create(cls, folder: Path, settings: Settings, initial: str | None = None) -> "Run":
        """`initial` is a source to start from. Nothing is written until all input is checked."""
        settings = settings.pinned()
        run = cls(settings, open_task(settings.task, initial))
        run.store = RunWriter.create(folder, settings.flat(), run.task, run.proposer.description)
        return run

    @classmethod
    def reopen(cls, folder: Path, changes: Mapping[str, Any] | None = None) -> "Run":
        """The stored run, with `changes` to any setting but those that shape the search."""
        changes = changes or {}
        with ExitStack() as undo:
            store = undo.enter_context(RunWriter.reopen(folder))
            stored = store.settings
            for key in _FIXED_FOR_LIFE & changes.keys():
                require(changes[key] == stored.get(key), f"{key} cannot change during a run")
            settings = Settings.of({**stored, **changes}).pinned()
            held = len(store.programs()) + store.outcomes()[None]
            require(settings.stop.programs >= held, f"programs must be at least {held} by now")
            run = cls(settings, open_task(settings.task, store.details(0).source))
            require(
                run.task.digest == store.task_digest,
                f"the training data or task has changed since the run in {folder} began, so "
                "scores could not be compared: restore it, or start a new run",
            )
            store.restart(settings.flat(), run.proposer.description)
            run.store = store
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
                state = "failed" if isinstance(error, Exception) else "stopped"
                with suppress(AntEvolveError):  # The store may be what failed.
                    self.store.set_state(state, str(error) or type(error).__name__)
                raise
            self.store.set_state(state, reason)
            log.info("run ended", state=state, reason=reason)
            return self.store.summary()

    def stop(self, reason: str = "it was asked to stop") -> None:
        """From any thread or a signal handler: `execute` returns within seconds."""
        self._stop_reason = self._stop_reason or reason

    def _supervise(self, shared: Sandbox | None, on_tick: Callable[[], None]) -> tuple[State, str]:
        crew, seconds = WorkerThreads(), self.settings.stop.max_seconds or math.inf
        deadline = time.monotonic() + seconds

        def must_end() -> bool:
            on_tick()
            return bool(self._stop_reason or crew.errors) or time.monotonic() > deadline

        with ExitStack() as resources:
            # Setting up can take minutes, as when an image is built: it too must yield to `stop`.
            crew.start(partial(self._launch, crew, shared, resources))
            try:
                is_complete = crew.wait(unless=must_end)
            except KeyboardInterrupt:
                self.stop()
                raise
            finally:
                self._closing.set()
                if self._sandbox:
                    self._sandbox.close()
                crew.wait_at_most(_GRACE_OTHERWISE, unless=lambda: bool(self._stop_reason))
                crew.wait_at_most(_GRACE_AFTER_STOP)
        if crew.errors:
            raise crew.errors[0]
        if not is_complete:
            return "stopped", self._stop_reason or f"the time limit of {seconds:g} s is reached"
        return (self._schedule and self._schedule.ending()) or ("stopped", "its sandbox closed")

    def _launch(self, crew: WorkerThreads, shared: Sandbox | None, resources: ExitStack) -> None:
        settings, limits, search = self.settings, self.settings.limits, self.settings.search
        self.proposer.check(need_prices=settings.stop.max_cost is not None)
        sandbox = shared.with_limits(limits) if shared else Sandbox(limits, settings.sandbox)
        self._sandbox = sandbox
        if self._closing.is_set():
            sandbox.close()
            return
        log.info("run started", proposer=self.proposer.description, backend=sandbox.backend.name)
        linter = resources.enter_context(open_linter(sandbox))
        seen = self.store.fingerprints()
        admission = Admission(self.task, sandbox, linter, early_exit=search.early_exit, seen=seen)
        validation = self._validation
        validator = partial(validation.evaluate, sandbox=sandbox) if validation else None
        evolution = Evolution(self.store, self.proposer, admission, self._closing, validator)
        evolution.prepare()
        search = replace(search, repair=search.repair and self.proposer.repairs)
        self._schedule = Schedule(self.store, search, settings.stop, self._closing)
        for _ in range(search.flows):
            crew.start(partial(evolution.flow, self._schedule))
