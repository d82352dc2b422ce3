"""Which task is solved, and from which program."""

from dataclasses import dataclass
from pathlib import Path

from orchestrator.common.settings import SettingsGroup, setting


@dataclass(frozen=True)
class TaskSettings(SettingsGroup):
    task: Path | None = setting(
        None, "The folder of your own task.", "DIR", otherwise="the built-in task"
    )
    initial: str | None = setting(
        None, "A file or a built-in program to start from.", "PROGRAM", otherwise="the task's"
    )
