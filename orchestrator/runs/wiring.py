"""How a run is put together, from its settings to its loop."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from threading import Event

from orchestrator.evolution.admission import Admission
from orchestrator.evolution.linter import open_linter
from orchestrator.evolution.loop import Evolution
from orchestrator.evolution.schedule import Schedule
from orchestrator.evolution.writer import RunWriter
from orchestrator.proposers.factory import open_proposer
from orchestrator.runs.settings import RunSettings
from orchestrator.runs.task_factory import open_task, open_validation
from orchestrator.sandbox import Sandbox
from orchestrator.tasks.base import Task

Start = Callable[[Callable[[], Sandbox], Event, ExitStack], tuple[Evolution, Schedule]]


def wire(
    settings: RunSettings, initial: str | None, open_store: Callable[[Task, str], RunWriter]
) -> tuple[RunWriter, Start]:
    """Read and check all input, and only then open the store.

    The function that is returned does what can take minutes, such as building an image. After it,
    each flow calls `Evolution.flow` with the schedule.
    """
    task = open_task(settings.task, initial)
    validation = open_validation(settings.task)
    proposer = open_proposer(settings.proposer, task, settings.limits, settings.sandbox.packages)
    search = replace(settings.search, repair=settings.search.repair and proposer.repairs)
    store = open_store(task, proposer.description)

    def start(
        open_sandbox: Callable[[], Sandbox], closing: Event, resources: ExitStack
    ) -> tuple[Evolution, Schedule]:
        resources.callback(proposer.close)
        proposer.check(need_prices=settings.stop.max_cost is not None)
        sandbox = open_sandbox()
        linter = resources.enter_context(open_linter(sandbox))
        store.begin()
        admission = Admission(
            task, sandbox, linter, early_exit=search.early_exit, seen=store.fingerprints()
        )
        validator = partial(validation.evaluate, sandbox=sandbox) if validation else None
        evolution = Evolution(store, proposer, admission, closing, validator)
        evolution.prepare()
        return evolution, Schedule(store, search, settings.stop, closing)

    return store, start
