"""The metrics of evolution runs. They are read from the runs' stores, and so agree with them."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import get_args

from prometheus_client.core import Metric
from prometheus_client.registry import Collector

from orchestrator.common.errors import InputError
from orchestrator.evolution.admission import ACCEPTED, REJECTIONS
from orchestrator.evolution.records import State, Summary
from orchestrator.runs.tally import Readings, Tally
from orchestrator.telemetry.families import counter, gauge


class RunCollector(Collector):
    """Reads the runs in `folders()` at each scrape."""

    def __init__(self, folders: Callable[[], Iterable[Path]]) -> None:
        self._folders, self._readings = folders, Readings()

    def collect(self) -> Iterator[Metric]:
        readings = {}
        for folder in self._folders():
            with suppress(InputError):  # It keeps its last figures, for a counter must never fall.
                self._readings.read(folder)
            if reading := self._readings.last(folder):
                readings[folder.name] = reading
        summaries = {name: reading.summary for name, reading in readings.items()}
        return run_metrics(summaries, Tally.sum(it.tally for it in readings.values()))


def run_metrics(summaries: Mapping[str, Summary], total: Tally) -> Iterator[Metric]:
    """`summaries` are those of the runs that exist, by name. `total` may count others too."""
    yield from _of_present_runs(summaries.values())
    yield from _of_candidates(total)
    yield from _of_models(total)
    yield from _of_each({run: it for run, it in summaries.items() if it.state == "running"})


def _of_present_runs(summaries: Collection[Summary]) -> Iterator[Metric]:
    states = {state: sum(it.state == state for it in summaries) for state in get_args(State)}
    yield gauge("antevolve_runs", "Runs by state.", states, "state")
    scores = [summary.best.score for summary in summaries if summary.best]
    highest = max(scores, default=None)
    yield gauge("antevolve_best_score", "The highest score of any run's best program.", highest)
    suspects = sum(summary.best.suspect for summary in summaries if summary.best)
    yield gauge("antevolve_suspect_runs", "Runs whose best program is suspect.", suspects)


def _of_candidates(total: Tally) -> Iterator[Metric]:
    outcomes = dict.fromkeys((ACCEPTED, *REJECTIONS), 0.0) | total.candidates
    yield counter(
        "antevolve_candidates", "Judged candidates, initial programs included.", outcomes, "outcome"
    )
    initial = total.initial_programs  # An initial program is no proposal.
    judged = sum(outcomes.values()) - initial
    rate = (outcomes[ACCEPTED] - initial) / judged if judged else None
    yield gauge("antevolve_acceptance_rate", "The accepted share of judged proposals.", rate)


def _of_models(total: Tally) -> Iterator[Metric]:
    kinds = {"input": total.input_tokens, "output": total.output_tokens}
    tokens = {(model, kind): it for kind in kinds for model, it in kinds[kind].items()}
    yield counter("antevolve_llm_tokens", "Billed tokens.", tokens, "model", "kind")
    costs = {model: it for model, it in total.cost_usd.items() if it or model not in total.unpriced}
    yield counter(
        "antevolve_llm_cost_usd", "The cost of replies whose price is known.", costs, "model"
    )
    estimate = total.estimated_cost_usd
    yield counter("antevolve_llm_estimated_cost_usd", "For replies that were lost.", estimate)
    unknown = {model: model in total.unpriced for model in total.cost_usd}
    yield gauge(
        "antevolve_llm_cost_unknown", "1 if the price of any reply is unknown.", unknown, "model"
    )


def _of_each(running: Mapping[str, Summary]) -> Iterator[Metric]:
    """Only running runs have series of their own, which bounds their number."""
    judged = {run: it.accepted + sum(it.rejected.values()) for run, it in running.items()}
    yield counter("antevolve_run_candidates", "Judged candidates of a running run.", judged, "run")
    best = {run: it.best for run, it in running.items() if it.best}
    scores = {run: it.score for run, it in best.items()}
    yield gauge("antevolve_run_best_score", "The score of a run's best program.", scores, "run")
    scores = {run: it.holdout_score for run, it in best.items() if it.holdout_score is not None}
    meaning = "The hold-out score of a run's best program."
    yield gauge("antevolve_run_holdout_score", meaning, scores, "run")
