"""Turns what a request asks for into settings, within what the operator allows."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from orchestrator.common.config import build, to_json
from orchestrator.common.errors import require
from orchestrator.common.settings import declared
from orchestrator.linkpred.data.datasets import find_datasets
from orchestrator.linkpred.programs import BUILT_INS
from orchestrator.proposers.settings import ProposerSettings
from orchestrator.runs.settings import RunSettings, TaskChoice
from orchestrator.sandbox import Limits, SandboxSettings
from orchestrator.sandbox.limits import parse_size
from orchestrator.service.settings import ServiceSettings

_CAPPED = (*declared(Limits), "programs", "flows", "repeats", "max_cost", "max_seconds")
# Flows are threads and repeats are memory of the service itself, so they are never unbounded.
_DEFAULT_CEILINGS = {"flows": 64, "repeats": 10}
_CONNECTION = ("base_url", "command", "price", "request_timeout", "retries", "requests_per_minute")


class Policy:
    """The operator's settings are each request's defaults, and those in _CAPPED its ceilings.

    The methods take the fields of a model in `schemas`, and raise `InputError`.
    """

    def __init__(self, service: ServiceSettings, values: Mapping[str, Any]) -> None:
        if service.executions_only:
            # A replica may share a service's settings, but has none of its files and keys.
            service = replace(service, datasets={}, tasks={})
            values = {
                key: values[key] for key in declared(Limits, SandboxSettings) if key in values
            }
        self.service = service
        self._values = {**values, "packages": _packages(service, values)}
        self.defaults = RunSettings.of(self._values).pinned()
        self._given = {key: values[key] for key in _CAPPED if key in values}
        self._ceilings = _DEFAULT_CEILINGS | to_json(self.defaults.limits) | self._given
        self._tasks = service.tasks
        self._datasets = {"quick": ["quick"]}
        self._datasets |= {name: _listed(data) for name, data in service.datasets.items()}
        # A mistake in them is the operator's, and must not wait for a client to meet it.
        for data in self._datasets.values():
            find_datasets(data)

    def limits(self, asked: Mapping[str, Any]) -> Limits:
        self._check_ceilings(asked)
        return build(Limits, to_json(self.defaults.limits) | dict(asked))

    def settings(self, asked: Mapping[str, Any]) -> RunSettings:
        self._check_ceilings(asked)
        values = self._values
        if "task" in asked or ("data" in asked and "task" in values):
            # Another problem: the operator's data and initial program do not belong to it.
            values = {key: it for key, it in values.items() if key not in declared(TaskChoice)}
        values = {**values, **asked, **self._problem(asked), **self._proposer(asked)}
        if "initial" in asked:
            require("task" not in values, "a task has no built-in programs; send initial_source")
            _choose("initial", asked["initial"], BUILT_INS, "; send other code as initial_source")
        return RunSettings.of(values).pinned()

    def changes(self, stored: Mapping[str, Any], asked: Mapping[str, Any]) -> dict[str, Any]:
        """Return what changes as a run goes on: a ceiling may be lower, or the model elsewhere."""
        self._check_ceilings(asked)
        changes = {
            key: ceiling
            for key, ceiling in self._given.items()
            if key != "repeats"  # It shapes the data, which a run cannot change.
            and (stored.get(key) is None or _amount(stored[key]) > _amount(ceiling))
        }
        if stored["llm"] == self.defaults.proposer.llm:
            changes |= {key: getattr(self.defaults.proposer, key) for key in _CONNECTION}
        return changes | dict(asked)

    def _check_ceilings(self, asked: Mapping[str, Any]) -> None:
        for key, ceiling in self._ceilings.items():
            is_within = (
                key not in asked or ceiling is None or _amount(asked[key]) <= _amount(ceiling)
            )
            require(is_within, f"{key} may be at most {ceiling} on this service")

    def _problem(self, asked: Mapping[str, Any]) -> dict[str, Any]:
        problem: dict[str, Any] = {}
        if "task" in asked:
            problem["task"] = self._tasks[_choose("task", asked["task"], self._tasks)]
        for key in {"data", "validate"} & asked.keys():
            names = dict.fromkeys(_choose(key, it, self._datasets) for it in _listed(asked[key]))
            problem[key] = [item for name in names for item in self._datasets[name]]
        return problem

    def _proposer(self, asked: Mapping[str, Any]) -> dict[str, Any]:
        offered = self.defaults.proposer
        llm = _choose("llm", asked.get("llm", "auto"), {"auto", "offline", offered.llm})
        if llm == "offline":
            return {"llm": llm, "model": asked.get("model", ()), "base_url": None, "command": None}
        mix = offered.model
        if "model" in asked:
            wanted = build(ProposerSettings, {"model": asked["model"]}).mix
            names = [model.name for model in offered.mix]
            weights = {_choose("model", model.name, names): model.weight for model in wanted}
            # The others stay, at weight 0: the whole mix decides whose address `base_url` is.
            mix = tuple(f"{it.provider}:{it.name}={weights.get(it.name, 0)}" for it in offered.mix)
        return {"llm": offered.llm, "model": mix, "base_url": offered.base_url}


def _packages(service: ServiceSettings, values: Mapping[str, Any]) -> list[str]:
    """All requests share one sandbox, so it has what the operator and any task on offer ask for."""
    own = RunSettings.of(values)
    folders = filter(None, (own.task.task, *service.tasks.values()))
    of_tasks = {it for task in folders for it in RunSettings.of({"task": task}).sandbox.packages}
    # The operator's version of a package wins, which can settle a conflict between tasks.
    settled = set(map(_package_name, own.sandbox.packages))
    return [
        *own.sandbox.packages,
        *sorted(it for it in of_tasks if _package_name(it) not in settled),
    ]


def _package_name(requirement: str) -> str:
    return re.split(r"[^\w.-]", requirement)[0].lower()


def _choose(key: str, name: str, offered: Collection[str], hint: str = "") -> str:
    choices = ", ".join(sorted(offered)) or "none"
    require(
        name in offered, f"{key} {name!r:.80} is not on offer; this service has: {choices}{hint}"
    )
    return name


def _listed(value: str | Collection[str]) -> list[str]:
    return [value] if isinstance(value, str) else list(value)


def _amount(value: float | str) -> float:
    return parse_size(value) if isinstance(value, str) else value
