"""How a run is put together, from its settings to its loop."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from threading import Event

from orchestrator.evolution.admission import Admission
from orchestrator.evolution.holdout import HoldoutScorer
from orchestrator.evolution.linter import open_linter
from orchestrator.evolution.loop import Evolution
from orchestrator.evolution.schedule import Schedule
from orchestrator.evolution.writer import RunWriter
from orchestrator.proposers.factory import open_proposer
from orchestrator.runs.settings import RunSettings
from orchestrator.runs.task_factory import open_task, open_validation
from orchestrator.sandbox import Sandbox
from orchestrator.tasks.base import Task

Parts = tuple[Evolution, Schedule, HoldoutScorer | None]
Start = Callable[[Callable[[], Sandbox], Event, ExitStack], Parts]


def wire(
    settings: RunSettings, initial: str | None, open_store: Callable[[Task, str], RunWriter]
) -> tuple[RunWriter, Start]:
    """Read and check all input, and only then open the store.

    The function that is returned does what can take minutes, such as building an image. After it,
    each flow calls `Evolution.flow` with the schedule, and the hold-out scorer follows them.
    """
    task = open_task(settings.task, initial)
    validation = open_validation(settings.task, task)
    proposer = open_proposer(settings.proposer, task, settings.limits, settings.sandbox.packages)
    search = replace(settings.search, repair=settings.search.repair and proposer.repairs)
    store = open_store(task, proposer.description)

    def start(open_sandbox: Callable[[], Sandbox], closing: Event, resources: ExitStack) -> Parts:
        resources.callback(proposer.close)
        proposer.check(need_prices=settings.stop.max_cost is not None)
        sandbox = open_sandbox()
        sandbox.require_hidden(store.folder)
        linter = resources.enter_context(open_linter(sandbox))
        store.begin()
        admission = Admission(
            task, sandbox, linter, early_exit=search.early_exit, seen=store.fingerprints()
        )
        rounds = task.rounds if search.race else None
        evolution = Evolution(
            store, proposer, admission, closing, sandbox, rounds, validation, search.history
        )
        evolution.prepare()
        scorer = HoldoutScorer(store, task.holdout, sandbox) if task.holdout else None
        return evolution, Schedule(store, search, settings.stop, closing), scorer

    return store, start
