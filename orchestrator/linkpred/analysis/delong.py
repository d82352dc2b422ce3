"""The change in a measure between two scorings of the same pairs, with its uncertainty."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import hypot, sqrt
from statistics import NormalDist, fmean

import numpy as np

from orchestrator.linkpred.ranking import Labels, Scores, placements

CONFIDENCE = 0.99
_STANDARD_ERRORS = NormalDist().inv_cdf((1 + CONFIDENCE) / 2)
_VARIANCE_OF_ONE_PAIR = 0.25
"""Assumed where a class has a single pair, from which no variance can be estimated."""


@dataclass(frozen=True)
class Change:
    before: float
    after: float
    standard_error: float

    @classmethod
    def between(cls, before: Scores, afters: Sequence[Scores], labels: Labels) -> "Change":
        """Compare one scoring with the mean of others, by DeLong's method for paired AUCs."""
        old = placements(before, labels)
        new = np.mean([placements(after, labels) for after in afters], axis=0)
        variance = sum(
            moves.var(ddof=1) / len(moves) if len(moves) > 1 else _VARIANCE_OF_ONE_PAIR
            for moves in ((new - old)[labels], (new - old)[~labels])
        )
        return cls(float(old[labels].mean()), float(new[labels].mean()), sqrt(variance))

    @classmethod
    def of_means(cls, before: Scores, after: Scores) -> "Change":
        """Compare the means of a value that each pair has twice."""
        error = sqrt((after - before).var(ddof=1) / len(before))
        return cls(float(before.mean()), float(after.mean()), error)

    @classmethod
    def mean(cls, changes: Sequence["Change"]) -> "Change":
        """Average the changes on independent splits."""
        return cls(
            fmean(change.before for change in changes),
            fmean(change.after for change in changes),
            hypot(*(change.standard_error for change in changes)) / len(changes),
        )

    @property
    def size(self) -> float:
        return self.after - self.before

    @property
    def margin(self) -> float:
        """Return half the width of the confidence interval."""
        return _STANDARD_ERRORS * self.standard_error

    @property
    def is_a_loss(self) -> bool:
        """Tell whether the whole interval lies below zero."""
        return self.size + self.margin < 0

    def to_json(self) -> dict[str, object]:
        interval = [self.size - self.margin, self.size + self.margin]
        return {
            "before": self.before,
            "after": self.after,
            "change": self.size,
            "interval": interval,
        }
