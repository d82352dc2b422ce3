"""Which task is solved, and from which program."""

from dataclasses import dataclass
from pathlib import Path

from orchestrator.common.errors import require
from orchestrator.common.redaction import redact
from orchestrator.common.settings import SettingsGroup, setting

FOREIGN_KEYS = ("task_config", "task_env", "metric")
"""These are only for tasks that were written for OpenEvolve or ShinkaEvolve."""


@dataclass(frozen=True)
class TaskSettings(SettingsGroup):
    task: Path | None = setting(
        None, "The folder of your own task.", "DIR", otherwise="the built-in task"
    )
    initial: str | None = setting(
        None,
        "The initial program: a file, or a built-in method.",
        "PROGRAM",
        otherwise="the task's",
    )
    task_config: Path | None = setting(
        None, "The YAML settings of another framework's task.", "FILE", otherwise="the first"
    )
    task_env: tuple[str, ...] = setting(
        (), "An environment variable for the evaluator of such a task.", "NAME=VALUE"
    )
    metric: str | None = setting(
        None,
        "The metric that is such a task's score; with a minus before it, lower is better.",
        "NAME",
        otherwise="combined_score",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.task or not self.foreign_keys, f"{self.foreign_keys} can only go with task")
        for variable in self.task_env:
            name, equals, _ = variable.partition("=")
            is_usable = equals and name.isidentifier() and variable.isprintable()
            require(is_usable, "each task_env must be written as NAME=VALUE")
            require(redact(variable) == variable, f"{name} holds a key, and none enters a sandbox")

    @property
    def foreign_keys(self) -> str:
        """It names those of `FOREIGN_KEYS` that are set."""
        return " and ".join(key for key in FOREIGN_KEYS if getattr(self, key))

    @property
    def environment(self) -> dict[str, str]:
        return {name: value for name, _, value in (it.partition("=") for it in self.task_env)}

    @property
    def config_file(self) -> Path | None:
        """`task_config` is looked for in the task's folder, and then in the working one."""
        if not (self.task and self.task_config):
            return None
        inside = self.task / self.task_config
        return (inside if inside.exists() else self.task_config).absolute()
