"""Compares variants of the search over seeds."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from statistics import stdev
from typing import Any, Literal

from orchestrator.common.estimates import Estimate

BASELINE = "baseline"
Measure = Literal["training", "holdout"]


@dataclass(frozen=True)
class Variant:
    name: str
    curves: Mapping[int, Sequence[float]]
    """For each seed, the training score of the best program so far, by program index."""
    holdout_scores: Mapping[int, float] = field(default_factory=dict)
    """For each seed whose winner has one, its score on the study's hold-out."""

    def scores(self, measure: Measure) -> Mapping[int, float]:
        """Return the score of each seed's winner."""
        if measure == "holdout":
            return self.holdout_scores
        return {seed: curve[-1] for seed, curve in self.curves.items()}

    def mean_curve(self) -> list[Estimate]:
        return [Estimate.of(scores) for scores in zip(*self.curves.values(), strict=True)]


@dataclass(frozen=True)
class Study:
    variants: tuple[Variant, ...]
    """The baseline comes first."""
    planned_seeds: int
    holdout: str = ""
    """What the held-out cases of one seed are; empty if the study has none."""

    @property
    def is_complete(self) -> bool:
        return all(len(variant.curves) == self.planned_seeds for variant in self.variants)

    def mean(self, variant: Variant, measure: Measure) -> Estimate | None:
        return _estimate(list(variant.scores(measure).values()))

    def changes(self, variant: Variant, measure: Measure) -> list[float]:
        """Return its score less the baseline's, for each seed that both have."""
        ours, baseline = variant.scores(measure), self.variants[0].scores(measure)
        changes = [score - baseline[seed] for seed, score in ours.items() if seed in baseline]
        return [] if variant.name == BASELINE else changes

    def table(self, measure: Measure) -> list[tuple[str, int, str, str, str]]:
        """Each row has a variant, its seeds, its mean, its change and the change's error."""
        rows = []
        for variant in self.variants:
            mean, changes = self.mean(variant, measure), self.changes(variant, measure)
            change, error = _estimate(changes), _standard_error(changes)
            rows.append(
                (
                    variant.name,
                    len(variant.scores(measure)),
                    mean.describe() if mean else "-",
                    change.describe("+.4f") if change else "-",
                    "-" if error is None else f"{error:.4f}",
                )
            )
        return rows

    def to_json(self) -> dict[str, Any]:
        variants = [
            {
                "name": variant.name,
                "best_scores": variant.scores("training"),
                "best": _to_json(list(variant.scores("training").values())),
                "change": _to_json(self.changes(variant, "training")),
                "holdout_scores": variant.scores("holdout"),
                "holdout": _to_json(list(variant.scores("holdout").values())),
                "holdout_change": _to_json(self.changes(variant, "holdout")),
            }
            for variant in self.variants
        ]
        return {"complete": self.is_complete, "holdout": self.holdout, "variants": variants}


def _estimate(values: Sequence[float]) -> Estimate | None:
    return Estimate.of(values) if values else None


def _standard_error(values: Sequence[float]) -> float | None:
    return stdev(values) / len(values) ** 0.5 if len(values) > 1 else None


def _to_json(values: Sequence[float]) -> dict[str, Any] | None:
    estimate = _estimate(values)
    return asdict(estimate) | {"standard_error": _standard_error(values)} if estimate else None
