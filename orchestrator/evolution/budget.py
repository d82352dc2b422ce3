"""When a run must ask for nothing more."""

from collections import Counter

from orchestrator.common.text import printable
from orchestrator.evolution.admission import ACCEPTED, Verdict
from orchestrator.evolution.population import Population
from orchestrator.evolution.records import State, Summary, format_cost
from orchestrator.evolution.settings import StopSettings
from orchestrator.evolution.spending import Spending

_REMEDIES = {
    **dict.fromkeys(("no_code", "bad_edit", "syntax", "lint"), "try a stronger --model"),
    "duplicate": "try another --model, or a language model at a higher --temperature",
    "timeout": "raise --timeout",
    "out_of_memory": "raise --memory",
}


class Budget:
    def __init__(self, settings: StopSettings, spending: Spending) -> None:
        self._settings, self._spending = settings, spending
        self._rejections_in_a_row: Counter[str] = Counter()
        self._latest_messages: dict[str, str] = {}

    def record_verdict(self, verdict: Verdict) -> None:
        if verdict.outcome == ACCEPTED:
            self._rejections_in_a_row.clear()
        else:
            self._rejections_in_a_row[verdict.outcome] += 1
            self._latest_messages[verdict.outcome] = verdict.message

    def exhausted(self, population: Population) -> tuple[State, str] | None:
        """The state to end in, and why; None while there is more to do."""
        settings = self._settings
        if len(population) >= settings.programs:
            return "finished", f"{len(population)} programs are accepted"
        if settings.target_score is not None and population.best.score >= settings.target_score:
            return "finished", f"the target score of {settings.target_score:g} is reached"
        if self._rejections_in_a_row.total() >= settings.max_failures:
            return "failed", self._explain_rejections()
        if self._spending.is_blind:
            return "stopped", "the provider reports no usage, so max_cost cannot be kept"
        if self._spending.is_exhausted:
            return "stopped", f"the budget of {format_cost(settings.max_cost)} is spent"
        return None

    def _explain_rejections(self) -> str:
        ((outcome, count),) = self._rejections_in_a_row.most_common(1)
        # Its end, where a traceback has its point.
        message = " ".join(self._latest_messages[outcome].split())[-200:]
        remedy = f"{_REMEDIES[outcome]}, or " if outcome in _REMEDIES else ""
        return (
            f"{self._rejections_in_a_row.total()} candidates in a row were rejected, {count} as "
            f"{outcome} ({printable(message)}); {remedy}raise --max-failures"
        )


def seconds_left(
    settings: StopSettings, first: Summary, now: Summary, elapsed: float
) -> float | None:
    """Estimate the time to the nearest limit from the pace since `first`, once there is one."""
    goals: list[tuple[float, float, float]] = [(first.accepted, now.accepted, settings.programs)]
    if settings.max_seconds:
        goals.append((0, elapsed, settings.max_seconds))
    if settings.max_cost and now.cost_usd:
        goals.append((first.cost_usd or 0, now.cost_usd, settings.max_cost))
    estimates = [
        elapsed * max(end - at, 0) / (at - start) for start, at, end in goals if at > start
    ]
    return min(estimates, default=None)
