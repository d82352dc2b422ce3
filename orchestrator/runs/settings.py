"""All the settings of a run. Flags, TOML keys and Python arguments share the fields' names."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from orchestrator.common.config import build, keys_of, refuse_unknown, to_json
from orchestrator.common.errors import require
from orchestrator.evolution.settings import SearchSettings, StopSettings, default_island_programs
from orchestrator.proposers.settings import ProposerSettings
from orchestrator.runs.task_factory import pin_paths, suggested_settings
from orchestrator.sandbox import Limits, SandboxSettings
from orchestrator.tasks.settings import TaskSettings

PRESETS = {"paper": {"repair": False, "early_exit": False, "distinct_shortlist": False}}


@dataclass(frozen=True)
class Settings:
    search: SearchSettings
    stop: StopSettings
    task: TaskSettings
    proposer: ProposerSettings
    limits: Limits
    sandbox: SandboxSettings

    @classmethod
    def known_keys(cls) -> list[str]:
        return [*keys_of(*cls._groups().values()), "preset"]

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> "Settings":
        """From flat keys, over those of a preset and of the task's own files. Checks them all."""
        refuse_unknown(values, cls.known_keys())
        preset = values.get("preset")
        require(preset in (None, *PRESETS), f"preset must be one of: {', '.join(PRESETS)}")
        folder = build(TaskSettings, values).task
        suggested = suggested_settings(Path(folder)) if folder else {}
        values = {**suggested, **PRESETS.get(preset or "", {}), **values}
        return cls(**{name: build(group, values) for name, group in cls._groups().items()})

    def pinned(self) -> "Settings":
        """With all settled that could mean something else later, or from another folder."""
        search = self.search
        if search.island_programs is None:
            search = replace(search, island_programs=default_island_programs(self.stop.programs))
        task, proposer = pin_paths(self.task), self.proposer.resolved()
        return replace(self, search=search, task=task, proposer=proposer)

    def flat(self) -> dict[str, Any]:
        """The inverse of `of`, as JSON values."""
        groups = (to_json(getattr(self, name)) for name in self._groups())
        return {key: value for group in groups for key, value in group.items()}

    @classmethod
    def _groups(cls) -> dict[str, Any]:
        return {field.name: field.type for field in fields(cls)}
