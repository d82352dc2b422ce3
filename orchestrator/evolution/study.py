"""Compares variants of the search over seeds."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from orchestrator.common.estimates import Estimate

BASELINE = "baseline"


@dataclass(frozen=True)
class Variant:
    name: str
    curves: Mapping[int, Sequence[float]]
    """For each seed, the score of the best program so far, by program index."""

    @property
    def finals(self) -> dict[int, float]:
        return {seed: curve[-1] for seed, curve in self.curves.items()}

    def mean_curve(self) -> list[Estimate]:
        return [Estimate.of(scores) for scores in zip(*self.curves.values(), strict=True)]


@dataclass(frozen=True)
class Study:
    variants: tuple[Variant, ...]
    """The baseline comes first."""
    planned_seeds: int

    @property
    def is_complete(self) -> bool:
        return all(len(variant.curves) == self.planned_seeds for variant in self.variants)

    def best(self, variant: Variant) -> Estimate | None:
        return Estimate.of(list(variant.finals.values())) if variant.finals else None

    def change(self, variant: Variant) -> Estimate | None:
        """Against the baseline, seed by seed."""
        ours, baseline = variant.finals, self.variants[0].finals
        changes = [score - baseline[seed] for seed, score in ours.items() if seed in baseline]
        return Estimate.of(changes) if changes and variant.name != BASELINE else None

    def table(self) -> list[tuple[str, int, str, str]]:
        return [
            (
                each.name,
                len(each.curves),
                _format(self.best(each), ""),
                _format(self.change(each), "+"),
            )
            for each in self.variants
        ]

    def to_json(self) -> dict[str, Any]:
        def plain(estimate: Estimate | None) -> dict[str, Any] | None:
            return asdict(estimate) if estimate else None

        variants = [
            {
                "name": variant.name,
                "best_scores": variant.finals,
                "best": plain(self.best(variant)),
                "change": plain(self.change(variant)),
            }
            for variant in self.variants
        ]
        return {"complete": self.is_complete, "variants": variants}


def _format(estimate: Estimate | None, sign: str) -> str:
    return estimate.describe(f"{sign}.4f") if estimate else "-"
