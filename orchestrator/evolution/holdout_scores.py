"""Hold-out scores as a run stores them, and what follows from them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean

from orchestrator.common.estimates import Estimate
from orchestrator.evolution.records import Comparison
from orchestrator.tasks.base import INITIAL, Scores


@dataclass(frozen=True)
class HeldOut:
    """One program's results on the held-out cases."""

    draws: Sequence[Scores]
    samples: Sequence[float]
    """The mean of each draw; of a single draw, each case. Empty if the program has no score."""
    suspicion: str = ""

    @property
    def estimate(self) -> Estimate | None:
        return Estimate.of(self.samples) if self.samples else None


def subject_of(index: int) -> str:
    """The name under which a program's results are kept, beside those of the references."""
    return str(index) if index else INITIAL


def samples_of(draws: Sequence[Scores], chance: float | None) -> list[float]:
    """See `HeldOut.samples`. A failed case counts as `chance`, if there is such a score."""
    filled = [[chance if it is None else it for it in draw.values()] for draw in draws]
    scores = [[it for it in draw if it is not None] for draw in filled]
    if scores != filled or not all(scores):
        return []
    return scores[0] if len(scores) == 1 else list(map(fmean, scores))


def compare(best: HeldOut, others: Mapping[str, HeldOut]) -> tuple[Comparison, ...]:
    comparisons = []
    for name, other in others.items():
        if best.samples and other.samples:
            pairs = zip(best.samples, other.samples, strict=True)
            lead = Estimate.of([ours - theirs for ours, theirs in pairs])
            is_clear = lead.margin is not None and abs(lead.mean) > lead.margin
            comparisons.append(
                Comparison(name, fmean(other.samples), lead.mean, lead.interval, is_clear)
            )
    return tuple(comparisons)
