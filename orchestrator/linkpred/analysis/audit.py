"""What a program's score rests on, besides the structure of the network."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from orchestrator.linkpred.analysis.delong import CONFIDENCE, Change
from orchestrator.linkpred.analysis.growth import Growth, measure_growth
from orchestrator.linkpred.analysis.parallel import for_each_split
from orchestrator.linkpred.data.network import Pairs, Split, generator_from
from orchestrator.linkpred.data.splits import absent_pairs
from orchestrator.linkpred.protocols import shuffle_ids, shuffle_order
from orchestrator.linkpred.ranking import Scores, positions
from orchestrator.linkpred.scoring import score_pairs
from orchestrator.sandbox import Sandbox

DECOYS_PER_PAIR = 5
SMALLEST_LOSS = 0.005
"""A smaller loss of AUC is not flagged, however certain it is."""
SMALLEST_SHIFT = 0.02
"""Nor is a smaller movement of the pairs in the ranking, as a share of its length."""
LEAKS = {
    "order": ("endpoints and rows shuffled", "the order of endpoints or rows"),
    "ids": ("node ids shuffled", "node ids"),
    "decoys": ("test pairs mixed with decoys", "which other pairs are asked about"),
}
"""Each leak has the step that closes it, and what the score rests on if it falls."""


@dataclass(frozen=True)
class LeakEffect:
    name: str
    by_split: dict[str, Change]
    shift: Change | None = None
    """How far pairs move in the ranking: when only reordered, and when mixed with decoys."""

    @property
    def change(self) -> Change:
        return Change.mean(list(self.by_split.values()))

    @property
    def flagged(self) -> bool:
        return self.moved or (self.change.is_a_loss and -self.change.size > SMALLEST_LOSS)

    @property
    def moved(self) -> bool:
        """Tell whether the other pairs are used, even where too few exist to move the AUC."""
        return self.shift is not None and self.shift.size > max(self.shift.margin, SMALLEST_SHIFT)

    def to_json(self) -> dict[str, Any]:
        cases = [{"name": name, **change.to_json()} for name, change in self.by_split.items()]
        summary = {"name": self.name, "flagged": self.flagged, **self.change.to_json()}
        return summary | {"shift": self.shift and self.shift.to_json(), "cases": cases}


@dataclass(frozen=True)
class Audit:
    effects: tuple[LeakEffect, ...]
    growth: Growth

    @property
    def flags(self) -> list[str]:
        return [effect.name for effect in self.effects if effect.flagged]

    def to_json(self) -> dict[str, Any]:
        return {
            "flags": self.flags,
            "confidence": CONFIDENCE,
            "checks": [effect.to_json() for effect in self.effects],
            "growth": self.growth.to_json(),
        }


def audit(
    source: str,
    splits: Sequence[Split],
    sandbox: Sandbox,
    *,
    max_links: int,
    on_progress: Callable[[str], object] = lambda _: None,
) -> Audit:
    """Close the leaks one at a time, and see what each was worth. Raises `ProgramError`."""
    results = for_each_split(partial(_close_leaks, source), splits, sandbox, on_progress)
    changes = {split.name: found for split, (found, _) in zip(splits, results, strict=True)}
    shifts = {"decoys": Change.mean([shift for _, shift in results])}
    effects = tuple(
        LeakEffect(name, {split: found[name] for split, found in changes.items()}, shifts.get(name))
        for name in LEAKS
    )
    return Audit(effects, measure_growth(source, sandbox, max_links, on_progress))


def in_telltale_order(split: Split) -> Split:
    """Give a split both faults of the paper's files: true links come first, lower id first."""
    pairs = np.where(split.labels[:, None], np.sort(split.pairs, axis=1), split.pairs)
    order = np.argsort(~split.labels, kind="stable")
    links = np.sort(split.links, axis=1)
    return replace(split, links=links, pairs=pairs[order], labels=split.labels[order])


def _close_leaks(source: str, split: Split, sandbox: Sandbox) -> tuple[dict[str, Change], Change]:
    """Each leak's change in AUC, and the shift that decoys cause."""
    rng = generator_from(split.links, split.pairs, split.labels)
    telltale = in_telltale_order(split)
    reordered, origins = shuffle_order(telltale, rng)
    strict = shuffle_ids(reordered, rng)
    taken = np.concatenate([strict.links, strict.pairs])
    decoys = absent_pairs(split.node_count, taken, DECOYS_PER_PAIR * len(split.pairs), rng)

    def scores(shown: Split) -> Scores:
        session.restart_clock()
        scored = score_pairs(source, shown.node_count, shown.links, shown.pairs, session)
        return scored.required_scores(split.name)

    def scores_among(others: Pairs) -> Scores:
        mixing = rng.permutation(len(strict.pairs) + len(others))
        mixed = replace(strict, pairs=np.concatenate([strict.pairs, others])[mixing])
        return scores(mixed)[np.argsort(mixing)[: len(strict.pairs)]]

    with sandbox.session(source) as session:
        stages = [
            scores(telltale)[origins],
            scores(reordered),
            scores(strict),
            scores_among(decoys),
        ]
        places = positions(stages[2])
        by_decoys = by_chance = np.abs(positions(stages[3]) - places)
        if by_decoys.any():  # A program that draws random numbers moves pairs without any decoy.
            by_chance = np.abs(positions(scores_among(decoys[:0])) - places)
    changes = {
        name: Change.between(stages[step], [stages[step + 1]], strict.labels)
        for step, name in enumerate(LEAKS)
    }
    return changes, Change.of_means(by_chance, by_decoys)
