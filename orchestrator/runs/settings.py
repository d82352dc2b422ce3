"""All the settings of a run. Flags, TOML keys and Python arguments share the fields' names."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from orchestrator.common.config import build, refuse_unknown, to_json
from orchestrator.common.errors import require
from orchestrator.common.settings import declared
from orchestrator.evolution.settings import (
    BEFORE_FORMAT_2,
    PAPER,
    SearchSettings,
    StopSettings,
    default_island_programs,
)
from orchestrator.linkpred.settings import LinkPredictionSettings
from orchestrator.proposers.settings import ProposerSettings
from orchestrator.sandbox import Limits, SandboxSettings
from orchestrator.sandbox.backends import keys_foreign_to
from orchestrator.tasks.settings import TaskSettings

FIXED_FOR_LIFE = {*declared(SearchSettings), "initial"} - {"flows"}
"""These shape the search, so `resume` cannot change them."""


@dataclass(frozen=True)
class TaskChoice(LinkPredictionSettings, TaskSettings):
    """A task's folder, or else the settings that the built-in task brings."""

    def __post_init__(self) -> None:
        super().__post_init__()
        for key, it in declared(LinkPredictionSettings).items() if self.task else ():
            require(
                getattr(self, key) == it.default,
                f"{key} is for link prediction, and cannot go with task",
            )

    def pinned(self) -> "TaskChoice":
        if self.task:
            return replace(self, task=self.task.absolute(), task_config=self.config_file)
        from orchestrator.linkpred.data.datasets import pinned

        return replace(
            self, data=tuple(map(pinned, self.data)), validate=tuple(map(pinned, self.validate))
        )


@dataclass(frozen=True)
class RunSettings:
    task: TaskChoice
    stop: StopSettings
    proposer: ProposerSettings
    search: SearchSettings
    limits: Limits
    sandbox: SandboxSettings

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> "RunSettings":
        """From flat keys, over those of a preset and of the task's own files. Checks them all."""
        refuse_unknown(values, declared(*RUN_GROUPS))
        values = _with_preset(values)
        choice = build(TaskChoice, values)
        if folder := choice.task:
            from orchestrator.tasks.folder import suggested_settings

            require(folder.is_dir(), f"the task {folder} is not a folder")
            values = suggested_settings(folder, choice) | values
        return cls(**{name: build(group, values) for name, group in _GROUPS.items()})

    @classmethod
    def resumed(cls, stored: Mapping[str, Any], changes: Mapping[str, Any]) -> "RunSettings":
        """A stored run's settings with `changes`, in which None stands for the default."""
        settings, stored = declared(*RUN_GROUPS), {**BEFORE_FORMAT_2, **stored}
        refuse_unknown(changes, settings)
        changes = _with_preset(changes)
        if changes.get("sandbox", stored["sandbox"]) != stored["sandbox"]:
            changes = dict.fromkeys(keys_foreign_to(changes["sandbox"] or "auto")) | changes
        if changes.get("llm") == "command":
            changes = {"model": None, "base_url": None} | changes
        # A run's folder may come from anyone, so the command in it is never run.
        changes = {"command": None} | changes
        changes = {key: settings[key].default if it is None else it for key, it in changes.items()}
        for key in (FIXED_FOR_LIFE - {"preset"}) & changes.keys():
            require(changes[key] == stored.get(key), f"{key} cannot change during a run")
        return cls.of({**stored, **changes}).pinned()

    def pinned(self) -> "RunSettings":
        """Resolve the defaults and paths that could mean something else later or elsewhere."""
        search = self.search
        if search.island_programs is None:
            search = replace(search, island_programs=default_island_programs(self.stop.programs))
        return replace(
            self, search=search, task=self.task.pinned(), proposer=self.proposer.resolved()
        )

    def flat(self) -> dict[str, Any]:
        """The inverse of `of`, as JSON values."""
        groups = (to_json(getattr(self, name)) for name in _GROUPS)
        return {key: value for group in groups for key, value in group.items()}


_GROUPS: dict[str, Any] = {field.name: field.type for field in fields(RunSettings)}
RUN_GROUPS = tuple(_GROUPS.values())


def _with_preset(values: Mapping[str, Any]) -> dict[str, Any]:
    return {**(PAPER if values.get("preset") == "paper" else {}), **values}
