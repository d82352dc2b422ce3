"""The paper's ablations: the same search with one part taken out, over several seeds."""

import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product
from pathlib import Path
from typing import Any

from orchestrator.common.errors import InputError, require
from orchestrator.common.files import read_text, write_text
from orchestrator.common.settings import declared
from orchestrator.evolution.curves import best_so_far
from orchestrator.evolution.reader import DATABASE, RunReader
from orchestrator.evolution.records import Summary
from orchestrator.evolution.settings import BEFORE_FORMAT_2
from orchestrator.evolution.study import BASELINE, Study, Variant
from orchestrator.runs.run import Run
from orchestrator.runs.settings import RunSettings
from orchestrator.runs.study_holdout import StudyHoldout, Winner
from orchestrator.runs.task_factory import open_task
from orchestrator.sandbox import Sandbox, SandboxSettings
from orchestrator.tasks.base import Task

_SMALLER_SETS: dict[tuple[str, ...], tuple[str, ...]] = {
    ("quick",): ("quick-b",),
    ("paper",): ("paper-b",),
}
_PLAN = "ablation.json"
# All else can change a run's scores. `task` and `initial` count by their contents.
_MAY_CHANGE = {
    *("flows", "max_cost", "max_seconds", "max_failures", "task", "initial", "preset"),
    "holdout_splits",
    *("base_url", "request_timeout", "retries", "requests_per_minute", "price"),
    *declared(SandboxSettings),
} - {"packages"}


@dataclass(frozen=True)
class Ablation:
    """A folder with one ordinary run for each variant and seed. Starting it again resumes it."""

    folder: Path
    settings: RunSettings
    variants: Mapping[str, Mapping[str, Any]]
    """What each variant changes."""
    seeds: range

    @classmethod
    def plan(
        cls, folder: Path, settings: RunSettings, seeds: int, data_b: tuple[str, ...] = ()
    ) -> "Ablation":
        """The last variant needs a training set B, which only `quick` and `paper` imply."""
        require(seeds >= 1, "seeds must be at least 1")
        require(settings.stop.target_score is None, "target_score would make the runs unequal")
        require(not (data_b and settings.task.task), "data_b is for link prediction")
        if older := _older_runs(folder):  # Its later runs must search as its first did.
            settings = RunSettings.of(settings.flat() | older)
        settings = settings.pinned()
        variants: dict[str, dict[str, Any]] = {
            BASELINE: {},
            "best-of-m": {"selection": "initial"},
            "random-selection": {"selection": "random"},
            "no-islands": {"islands": 1},
        }
        implied = () if settings.task.task else _SMALLER_SETS.get(settings.task.data, ())
        if data_b := data_b or implied:
            # Scores on other data cannot be compared, so its best programs are also scored on A.
            variants["training-set-b"] = {
                "data": list(data_b),
                "validate": list(settings.task.data),
            }
        first = settings.search.seed
        ablation = cls(folder, settings, variants, range(first, first + seeds))
        ablation._refuse_other_study()
        return ablation

    def execute(self, run_in_foreground: Callable[[Path, Callable[[], Run]], Summary]) -> None:
        """Have `run_in_foreground` open and execute each unfinished run, until one ends short.

        Seed by seed, so that a budget that runs out leaves variants that can be compared.
        """
        for seed in self.seeds:
            for name, changes in self.variants.items():
                folder = self.folder / f"{name}-{seed}"
                own = _summary(folder) if RunReader.exists(folder) else None
                if own and own.state == "finished":
                    continue
                values = self.settings.flat() | dict(changes) | {"seed": seed}
                if not self.settings.task.task:  # The study scores the winners, on one hold-out.
                    values["holdout_splits"] = 0
                if (budget := self.settings.stop.max_cost) is not None:
                    spent = sum(_known_cost(other) for other in self._runs() if other != folder)
                    values["max_cost"] = max(budget - spent, 0.0)
                opener = (
                    partial(Run.reopen, folder, values)
                    if own
                    else partial(Run.create, folder, RunSettings.of(values))
                )
                try:
                    if run_in_foreground(folder, opener).state != "finished":
                        return
                finally:
                    if folder.exists():  # A run that was refused has left none.
                        write_text(self.folder / _PLAN, json.dumps(self._plan, indent=2))

    def score_winners(self, on_start: Callable[[int], None] = lambda _: None) -> None:
        """Score each finished run's best program on the hold-out. `on_start` is told how many."""
        if not (holdout := self._holdout):
            return
        winners = (winner for _, winner, _ in self._finished())
        if waiting := set(filter(holdout.lacks, winners)):
            on_start(len(waiting))
            with Sandbox(self.settings.limits, self.settings.sandbox) as sandbox:
                sandbox.require_hidden(self.folder)
                holdout.measure(waiting, sandbox)

    def results(self) -> Study:
        """Compare the variants by those of their runs that have finished."""
        curves: dict[str, dict[int, list[float]]] = {name: {} for name in self.variants}
        held_out: dict[str, dict[int, float]] = {name: {} for name in self.variants}
        for name, winner, curve in self._finished():
            curves[name][winner.seed] = curve
            if self._holdout and (score := self._holdout.score_of(winner)) is not None:
                held_out[name][winner.seed] = score
        variants = tuple(Variant(name, curves[name], held_out[name]) for name in self.variants)
        description = self._task.holdout.description if self._task.holdout else ""
        return Study(variants, len(self.seeds), description)

    def _finished(self) -> Iterator[tuple[str, Winner, list[float]]]:
        """Yield each finished run's variant, its winner and its curve on training set A."""
        finished = {folder for folder in self._runs() if _summary(folder).state == "finished"}
        for (name, changes), seed in product(self.variants.items(), self.seeds):
            if (folder := self.folder / f"{name}-{seed}") in finished:
                with RunReader(folder) as reader:
                    winner, candidates = Winner(seed, reader.best_source()), reader.candidates()
                is_on_b = "data" in changes
                curve = best_so_far(candidates, "validation_score" if is_on_b else "score")
                yield name, winner, curve

    @cached_property
    def _task(self) -> Task:
        """The baseline's task, which has training set A."""
        return open_task(self.settings.task)

    @cached_property
    def _holdout(self) -> StudyHoldout | None:
        return StudyHoldout(self.folder, self._task.holdout) if self._task.holdout else None

    def _runs(self) -> Iterator[Path]:
        return filter(RunReader.exists, (it.parent for it in self.folder.glob(f"*/{DATABASE}")))

    @cached_property
    def _plan(self) -> dict[str, Any]:
        """What all runs of the study share. Making it reads, and so checks, every input."""
        flat = self.settings.flat()
        tasks = [self._task] + [
            open_task(RunSettings.of(flat | dict(changes)).task)
            for changes in self.variants.values()
            if "data" in changes
        ]
        prompts = self.settings.proposer.prompts
        templates = sorted(Path(prompts).glob("*.j2")) if prompts else []
        return {key: flat[key] for key in sorted(flat.keys() - _MAY_CHANGE)} | {
            "variants": self.variants,
            "the data or task": [task.digest for task in tasks],
            "the initial program": self._task.initial_program,
            "the templates": {file.name: read_text(file) for file in templates},
        }

    def _refuse_other_study(self) -> None:
        """Runs under different settings must never be averaged."""
        plan, path = self._plan, self.folder / _PLAN
        begun = sorted(folder for folder in self._runs() if _summary(folder).proposed)
        if not begun:
            return
        try:
            stored = json.loads(read_text(path)) if path.exists() else {}
        except ValueError as error:
            raise InputError(f"cannot use {self.folder}: {error}") from None
        with RunReader(begun[0]) as first:  # Older plans hold fewer of the settings.
            stored = first.settings | stored
        changed = ", ".join(key for key in plan if stored.get(key, plan[key]) != plan[key])
        require(not changed, f"{self.folder} holds an ablation with other settings: {changed}")


def _older_runs(folder: Path) -> dict[str, bool]:
    """The settings that a study implies if it was begun before they existed."""
    for run in filter(RunReader.exists, folder.glob(f"{BASELINE}-*")):
        with RunReader(run) as reader:
            return {} if BEFORE_FORMAT_2.keys() <= reader.settings.keys() else BEFORE_FORMAT_2
    return {}


def _summary(folder: Path) -> Summary:
    with RunReader(folder) as reader:
        return reader.summary()


def _known_cost(folder: Path) -> float:
    with RunReader(folder) as reader:
        usage = reader.usage_by_model(known_costs_only=True)
        estimated = reader.estimated_cost(with_those_in_flight=True)
    return estimated + sum(each.cost_usd or 0.0 for each in usage.values())
