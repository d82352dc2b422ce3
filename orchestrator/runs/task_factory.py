"""From settings to a task: link prediction, or one that a user brings."""

from dataclasses import replace
from pathlib import Path
from typing import cast

from orchestrator.common.files import read_text
from orchestrator.linkpred.programs import load_program
from orchestrator.runs.settings import TaskChoice
from orchestrator.tasks.base import Task


def open_task(settings: TaskChoice, initial: str | None = None) -> Task:
    """`initial` is a source to start from, in place of whatever the settings name."""
    task: Task
    if initial is None and settings.initial:
        initial = read_program(settings.initial, settings)
    if settings.task:
        from orchestrator.tasks.folder import load_task

        task = load_task(settings.task, settings, initial)
    else:
        from orchestrator.linkpred.task import LinkPrediction

        task = LinkPrediction.of(settings)
    if initial is not None:
        task.initial_program = initial
    return task


def open_validation(settings: TaskChoice, training: Task) -> Task | None:
    if not settings.validate:
        return None
    from orchestrator.linkpred.task import LinkPrediction

    validation = LinkPrediction.of(replace(settings, data=settings.validate))
    cast(LinkPrediction, training).warn_of_overlap(validation)
    return validation


def read_program(name_or_path: str | Path, settings: TaskChoice) -> str:
    """Only link prediction has built-in programs."""
    return read_text(name_or_path) if settings.task else load_program(name_or_path)
