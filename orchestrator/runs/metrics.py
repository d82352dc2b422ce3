"""The metrics of evolution runs. They are read from the runs' stores, and so agree with them."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import get_args

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from orchestrator.common.config import build
from orchestrator.common.errors import InputError
from orchestrator.evolution.admission import ACCEPTED, REJECTIONS
from orchestrator.evolution.reader import DATABASE, RunReader
from orchestrator.evolution.records import State, Summary
from orchestrator.proposers.base import Usage
from orchestrator.proposers.settings import ProposerSettings


@dataclass(frozen=True)
class Reading:
    """One run at one moment."""

    summary: Summary
    usage: dict[str, Usage]
    """By model, with the cost of those replies whose price is known."""
    unpriced: frozenset[str]
    """The models that have other replies too."""

    @property
    def spent(self) -> float:
        known = sum(usage.cost_usd or 0 for usage in self.usage.values())
        return known + self.summary.estimated_cost_usd


class RunCollector(Collector):
    """Reads the runs in `folders()`; one that has ended, only when its files have changed."""

    def __init__(self, folders: Callable[[], Iterable[Path]]) -> None:
        self._folders = folders
        self._known: dict[Path, tuple[object, Reading]] = {}

    def read(self, folder: Path) -> Reading:
        """Raises `InputError` where `folder` holds no readable run."""
        stamp = _stamp(folder)
        known_stamp, reading = self._known.get(folder, (None, None))
        if reading is None or stamp != known_stamp or reading.summary.state == "running":
            reading = _read(folder)
            self._known[folder] = stamp, reading
        return reading

    def readings(self) -> dict[Path, Reading]:
        """A run that cannot be read keeps its last figures, for a counter must never fall."""
        folders = list(self._folders())
        for folder in folders:
            with suppress(InputError):
                self.read(folder)
        return {folder: self._known[folder][1] for folder in folders if folder in self._known}

    def collect(self) -> Iterator[Metric]:
        readings = self.readings()
        summaries = {folder.name: reading.summary for folder, reading in readings.items()}
        yield from _of_all_runs(list(summaries.values()))
        yield from _of_models(list(readings.values()))
        yield from _of_each({run: it for run, it in summaries.items() if it.state == "running"})


def _stamp(folder: Path) -> object:
    stamps = []
    for name in (DATABASE, f"{DATABASE}-wal"):
        with suppress(OSError):
            status = (folder / name).stat()
            stamps.append((name, status.st_mtime_ns, status.st_size))
    return stamps


def _read(folder: Path) -> Reading:
    with RunReader(folder) as reader:
        # Outside the snapshot: it looks again at a run that ends just now.
        summary = reader.summary()
        with reader.snapshot():
            known, whole = reader.usage_by_model(known_costs_only=True), reader.usage_by_model()
        unused = {model.name: Usage() for model in build(ProposerSettings, reader.settings).mix}
    unpriced = frozenset(model for model, usage in whole.items() if usage.cost_usd is None)
    return Reading(summary, unused | {model: it for model, it in known.items() if model}, unpriced)


def _of_all_runs(summaries: Sequence[Summary]) -> Iterator[Metric]:
    runs = GaugeMetricFamily("antevolve_runs", "Runs by state.", labels=["state"])
    for state in get_args(State):
        runs.add_metric([state], sum(summary.state == state for summary in summaries))

    outcomes = Counter(dict.fromkeys((ACCEPTED, *REJECTIONS), 0))
    for summary in summaries:
        outcomes.update({ACCEPTED: summary.accepted, **summary.rejected})
    candidates = CounterMetricFamily(
        "antevolve_candidates", "Judged candidates, initial programs included.", labels=["outcome"]
    )
    for outcome, count in outcomes.items():
        candidates.add_metric([outcome], count)

    scores = [summary.best.score for summary in summaries if summary.best]
    best = GaugeMetricFamily("antevolve_best_score", "The highest score of any run.")
    if scores:
        best.add_metric([], max(scores))

    rate = GaugeMetricFamily("antevolve_acceptance_rate", "The accepted share of judged proposals.")
    if judged := outcomes.total() - len(scores):  # An initial program is no proposal.
        rate.add_metric([], (outcomes[ACCEPTED] - len(scores)) / judged)
    yield from (runs, candidates, best, rate)


def _of_models(readings: Sequence[Reading]) -> Iterator[Metric]:
    tokens = CounterMetricFamily("antevolve_llm_tokens", "Billed tokens.", labels=["model", "kind"])
    cost = CounterMetricFamily(
        "antevolve_llm_cost_usd", "The cost of replies whose price is known.", labels=["model"]
    )
    unknown = GaugeMetricFamily(
        "antevolve_llm_cost_unknown", "1 if the price of any reply is unknown.", labels=["model"]
    )
    for model in sorted({model for reading in readings for model in reading.usage}):
        usages = [reading.usage[model] for reading in readings if model in reading.usage]
        tokens.add_metric([model, "input"], sum(usage.input_tokens for usage in usages))
        tokens.add_metric([model, "output"], sum(usage.output_tokens for usage in usages))
        is_unknown = any(model in reading.unpriced for reading in readings)
        unknown.add_metric([model], is_unknown)
        if (spent := sum(usage.cost_usd or 0 for usage in usages)) or not is_unknown:
            cost.add_metric([model], spent)
    yield from (tokens, cost, unknown)


def _of_each(running: dict[str, Summary]) -> Iterator[Metric]:
    """Only running runs have series of their own, which bounds their number."""
    judged = CounterMetricFamily(
        "antevolve_run_candidates", "Judged candidates of a running run.", labels=["run"]
    )
    best = GaugeMetricFamily(
        "antevolve_run_best_score", "The highest score of a running run.", labels=["run"]
    )
    for run, summary in running.items():
        judged.add_metric([run], summary.accepted + sum(summary.rejected.values()))
        if summary.best:
            best.add_metric([run], summary.best.score)
    yield from (judged, best)
