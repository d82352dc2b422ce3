"""The commands of the same names, as functions. Keyword arguments are settings."""

from pathlib import Path
from typing import Any

from orchestrator.evolution.reader import RunReader
from orchestrator.evolution.records import Summary
from orchestrator.runs.run import Run
from orchestrator.runs.settings import RunSettings
from orchestrator.runs.task_factory import open_task, read_program
from orchestrator.sandbox import Sandbox
from orchestrator.tasks.base import Evaluation


def evolve(out: Path | str, **settings: Any) -> Summary:
    """Evolve programs into the new run folder `out`."""
    return Run.create(Path(out), RunSettings.of(settings)).execute()


def resume(run: Path | str, **changes: Any) -> Summary:
    """Go on with a run that has ended, however it did."""
    return Run.reopen(Path(run), changes).execute()


def status(run: Path | str) -> Summary:
    """A run's figures, also while it runs."""
    with RunReader(run) as reader:
        return reader.summary()


def best(run: Path | str) -> str:
    """The source of a run's best program."""
    with RunReader(run) as reader:
        return reader.best_source()


def evaluate(program: Path | str, **settings: Any) -> Evaluation:
    """Score a file, or a built-in by its name, exactly as a run with these settings would."""
    checked = RunSettings.of({**settings, "warm": 0})
    source = read_program(program, checked.task)
    task = open_task(checked.task, initial=source)
    with Sandbox(checked.limits, checked.sandbox) as sandbox:
        return task.evaluate(source, sandbox, early_exit=checked.search.early_exit)
