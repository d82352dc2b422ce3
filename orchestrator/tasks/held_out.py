"""The cases that a user's task marks as held out."""

from collections.abc import Mapping
from math import sqrt
from statistics import fmean, pvariance

from orchestrator.sandbox import Sandbox
from orchestrator.tasks.base import INITIAL, Evaluation, Results, Scores, Task

_FALSE_ALARMS = 0.001


class HeldOutCases:
    """A `Holdout`. The cases are the user's own, so there is one draw and no use for a secret."""

    draws = 1
    chance: float | None = None

    def __init__(self, task: Task, count: int) -> None:
        self._task = task
        self.description = f"{count} held-out case{'s' * (count > 1)}"
        self.references: Mapping[str, str] = {}

    def score(self, source: str, sandbox: Sandbox, secret: int, draw: int) -> Evaluation:
        return self._task.evaluate(source, sandbox, early_exit=False)

    def suspicion(self, program: Results, others: Mapping[str, Results]) -> str:
        (held_out,) = program.held_out
        if failed := sum(score is None for score in held_out.values()):
            return f"it passes every training case, but fails {failed} of the {self.description}"
        seen, unseen = _gains(program.training, {}), _gains(held_out, {})
        is_apart = _is_clearly_higher(seen, unseen)
        if (initial := others.get(INITIAL)) and initial.training != program.training:
            # The held-out cases may be harder for every program, so compare what was gained.
            seen_gains = _gains(program.training, initial.training)
            unseen_gains = _gains(held_out, initial.held_out[0])
            is_apart = is_apart or _is_clearly_higher(seen_gains, unseen_gains)
            is_apart = is_apart and fmean(unseen_gains) < fmean(seen_gains) / 2
        if not is_apart:
            return ""
        return (
            f"it scores {fmean(seen):.4g} on the training cases but {fmean(unseen):.4g} on the "
            "held-out ones, which is more than the spread between cases explains"
        )


def _gains(scores: Scores, over: Scores) -> list[float]:
    return [(score or 0) - (over.get(name) or 0) for name, score in scores.items()]


def _is_clearly_higher(first: list[float], second: list[float]) -> bool:
    """Student's test for two samples, one-sided."""
    from scipy.special import stdtrit

    if (freedom := len(first) + len(second) - 2) < 1:
        return False
    variance = sum(len(sample) * pvariance(sample) for sample in (first, second)) / freedom
    error = sqrt(variance * (1 / len(first) + 1 / len(second)))
    return fmean(first) - fmean(second) > float(stdtrit(freedom, 1 - _FALSE_ALARMS)) * error
