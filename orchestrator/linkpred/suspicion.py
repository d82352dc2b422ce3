"""Tells a link predictor that knows the answers from one that was lucky."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from math import asin, hypot, sqrt
from statistics import fmean, stdev

from orchestrator.linkpred.data.network import Split
from orchestrator.tasks.base import Results

CHANCE = 0.5
REFERENCE = "default"
# In standard errors. It is high, as a run's best is the luckiest of many on the training splits.
_BEYOND_NOISE = 5
_SMALLEST_GAP = 0.02
_ERROR_LEFT = 0.25


@dataclass(frozen=True)
class _Sample:
    """One program's AUCs on splits of one network, each with `hidden` links."""

    aucs: Sequence[float]
    hidden: int

    @classmethod
    def held_out(cls, results: Results, split: Split) -> "_Sample":
        scores = (draw[split.name] for draw in results.held_out)
        return cls([CHANCE if it is None else it for it in scores], int(split.labels.sum()))

    @property
    def mean(self) -> float:
        return fmean(self.aucs)

    def lead_over(self, other: "_Sample") -> float:
        """In standard errors, on the arcsine scale, where noise is alike at any AUC."""
        ours, theirs = ([asin(sqrt(auc)) for auc in it.aucs] for it in (self, other))
        by_chance = 1 / sqrt(6 * self.hidden)
        spread = max(by_chance, stdev(theirs) if len(theirs) > 1 else 0)
        return (fmean(ours) - fmean(theirs)) / hypot(
            spread / sqrt(len(ours)), spread / sqrt(len(theirs))
        )


def suspicion(
    splits: Sequence[Split], redrawn: Collection[str], program: Results, reference: Results | None
) -> str:
    """Why `program` seems to know answers, in words; empty if it does not.

    `redrawn` names the networks whose hold-out splits come from new networks.
    """
    splits = [split for split in splits if split.name in program.held_out[0]]
    known = [split for split in splits if split.network not in redrawn]
    return _knows_splits(splits, program) or (
        _knows_network(known, program, reference) if reference else ""
    )


def _knows_splits(splits: Sequence[Split], program: Results) -> str:
    gaps = []
    for split in splits:
        unseen = _Sample.held_out(program, split)
        seen = _Sample([program.training[split.name] or 0], unseen.hidden)
        gaps.append((seen.lead_over(unseen), seen.mean, unseen.mean, split.network))
    leads, seen_means, unseen_means, _ = zip(*gaps, strict=True)
    overall = (
        sum(leads) / sqrt(len(leads)),
        fmean(seen_means),
        fmean(unseen_means),
        "all networks",
    )
    for lead, training, held_out, where in (overall, *sorted(gaps, reverse=True)):
        if lead > _BEYOND_NOISE and training - held_out > _SMALLEST_GAP:
            return (
                f"on {where} it scores {training:.3f} in training but {held_out:.3f} on secret "
                "splits, far more than noise explains: it may carry the answers, or use a leak"
            )
    return ""


def _knows_network(splits: Sequence[Split], program: Results, reference: Results) -> str:
    for split in splits:
        ours, theirs = _Sample.held_out(program, split), _Sample.held_out(reference, split)
        is_near_perfect = 1 - ours.mean < _ERROR_LEFT * (1 - theirs.mean)
        is_apart = (
            ours.mean - theirs.mean > _SMALLEST_GAP and ours.lead_over(theirs) > _BEYOND_NOISE
        )
        if is_near_perfect and is_apart:
            return (
                f"it scores {ours.mean:.3f} on secret splits of {split.network}, where {REFERENCE} "
                f"has {theirs.mean:.3f}: it may carry that whole network, so try it on others "
                "with --validate"
            )
    return ""
