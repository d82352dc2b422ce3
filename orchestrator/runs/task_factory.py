"""From settings to a task: link prediction, or one that a user brings."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from orchestrator.common.errors import require
from orchestrator.common.files import read_text
from orchestrator.tasks.base import Task
from orchestrator.tasks.settings import TaskSettings


def open_task(settings: TaskSettings, initial: str | None = None) -> Task:
    """`initial` is a source to start from, in place of whatever the settings name."""
    task: Task
    if settings.task:
        from orchestrator.tasks.folder import load_task

        task = load_task(settings.task)
    else:
        task = _link_prediction(settings, settings.data)
    if initial is None and settings.initial:
        initial = read_program(settings.initial, settings)
    if initial is not None:
        task.initial_program = initial
    return task


def open_validation(settings: TaskSettings) -> Task | None:
    return _link_prediction(settings, settings.validate) if settings.validate else None


def read_program(name_or_path: str | Path, settings: TaskSettings) -> str:
    """Only link prediction has built-in programs."""
    if settings.task:
        return read_text(name_or_path)
    from orchestrator.linkpred.programs import load_program

    return load_program(name_or_path)


def suggested_settings(folder: Path) -> dict[str, Any]:
    """What a task's own files say about a run of it."""
    from orchestrator.tasks import folder as task_folder

    require(folder.is_dir(), f"the task {folder} is not a folder")
    return task_folder.suggested_settings(folder)


def pin_paths(settings: TaskSettings) -> TaskSettings:
    """The same settings, meaning the same from any working folder."""
    if settings.task:
        return replace(settings, task=settings.task.absolute())

    def pin(data: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(
            str(Path(item).absolute()) if item and Path(item).exists() else item for item in data
        )

    return replace(settings, data=pin(settings.data), validate=pin(settings.validate))


def _link_prediction(settings: TaskSettings, data: tuple[str, ...]) -> Task:
    from orchestrator.linkpred.data.datasets import load_splits
    from orchestrator.linkpred.task import LinkPrediction

    hide, repeats, seed = settings.hide, settings.repeats, settings.split_seed
    return LinkPrediction(
        load_splits(data, hide=hide, repeats=repeats, seed=seed), settings.protocol
    )
