"""The paper's ablations: the same search with one part taken out, over several seeds."""

import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from orchestrator.common.errors import InputError, require
from orchestrator.common.files import read_text, write_text
from orchestrator.evolution.curves import best_so_far
from orchestrator.evolution.reader import DATABASE, RunReader
from orchestrator.evolution.records import Summary
from orchestrator.evolution.study import BASELINE, Study, Variant
from orchestrator.runs.run import Run
from orchestrator.runs.settings import Settings

_SMALLER_SETS: dict[tuple[str, ...], tuple[str, ...]] = {
    ("quick",): ("quick-b",),
    ("paper",): ("paper-b",),
}
_PLAN = "ablation.json"
_SHAPE_A_STUDY = ("search", "task", "stop")
_MAY_CHANGE = ("flows", "max_cost", "max_seconds", "max_failures")


@dataclass(frozen=True)
class Ablation:
    """A folder with one ordinary run for each variant and seed. Starting it again resumes it."""

    folder: Path
    settings: Settings
    variants: Mapping[str, Mapping[str, Any]]
    """What each variant changes."""
    seeds: range

    @classmethod
    def plan(
        cls, folder: Path, settings: Settings, seeds: int, data_b: tuple[str, ...] = ()
    ) -> "Ablation":
        """The last variant needs a training set B, which only `quick` and `paper` imply."""
        require(seeds >= 1, "seeds must be at least 1")
        require(settings.stop.target_score is None, "target_score would make the runs unequal")
        require(not (data_b and settings.task.task), "data_b is for link prediction")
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
        ablation._pin()
        return ablation

    def execute(self, run_in_foreground: Callable[[Path, Callable[[], Run]], Summary]) -> None:
        """Have `run_in_foreground` open and execute each unfinished run, until one ends short.

        Seed by seed, so that a budget that runs out leaves variants that can be compared.
        """
        for seed in self.seeds:
            for name, changes in self.variants.items():
                folder = self.folder / f"{name}-{seed}"
                summaries = dict(self._summaries())
                own = summaries.pop(folder, None)
                if own and own.state == "finished":
                    continue
                values = self.settings.flat() | dict(changes) | {"seed": seed}
                if (budget := self.settings.stop.max_cost) is not None:
                    spent = sum(map(_known_cost, summaries))
                    values["max_cost"] = max(budget - spent, 0.0)
                opener = (
                    partial(Run.reopen, folder, values)
                    if own
                    else partial(Run.create, folder, Settings.of(values))
                )
                if run_in_foreground(folder, opener).state != "finished":
                    return

    def results(self) -> Study:
        """Of the runs that have finished."""
        finished = {path for path, summary in self._summaries() if summary.state == "finished"}
        variants = []
        for name, changes in self.variants.items():
            curves = {}
            for seed in self.seeds:
                if (folder := self.folder / f"{name}-{seed}") in finished:
                    with RunReader(folder) as reader:
                        curves[seed] = best_so_far(reader.candidates(), validated="data" in changes)
            variants.append(Variant(name, curves))
        return Study(tuple(variants), planned_seeds=len(self.seeds))

    def _summaries(self) -> Iterator[tuple[Path, Summary]]:
        for database in self.folder.glob(f"*/{DATABASE}"):
            if RunReader.exists(database.parent):
                with RunReader(database.parent) as reader:
                    yield database.parent, reader.summary()

    def _pin(self) -> None:
        """Runs under different settings must never be averaged."""
        flat = self.settings.flat()
        shaping = {key for group in _SHAPE_A_STUDY for key in vars(getattr(self.settings, group))}
        plan = {key: flat[key] for key in sorted(shaping - set(_MAY_CHANGE) | {"llm", "model"})}
        plan["variants"] = self.variants
        path = self.folder / _PLAN
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            stored = json.loads(read_text(path)) if path.exists() else plan
        except (OSError, ValueError) as error:
            raise InputError(f"cannot use {self.folder}: {error}") from None
        changed = ", ".join(key for key in stored if stored[key] != plan.get(key))
        require(not changed, f"{self.folder} holds an ablation with other settings: {changed}")
        write_text(path, json.dumps(plan, indent=2))


def _known_cost(folder: Path) -> float:
    with RunReader(folder) as reader:
        usage = reader.usage_by_model(known_costs_only=True)
    return sum(each.cost_usd or 0.0 for each in usage.values())
