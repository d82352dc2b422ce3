"""Turns a pair's rank into the probability that it is a missing link.

A missing link is taken to rank as a hidden one does. So if a tenth of the hidden links ranked among
the first hundred absent pairs, a tenth of the missing links are expected there too.
"""

import numpy as np
from scipy.optimize import isotonic_regression

from orchestrator.linkpred.ranking import Scores

_FIRST_BIN, _BIN_GROWTH = 20, 1.5
_HIGHEST = 0.99
"""A few trials cannot show that anything is certain."""


class Standings:
    """It tells where a score stands among all absent pairs, from the scores of some of them.

    Each of the `others` is a random pair, and stands for its share of those not among `candidates`.
    """

    def __init__(self, candidates: Scores, others: Scores, total: int) -> None:
        scores = np.r_[candidates, others]
        weights = np.ones(len(scores))
        weights[len(candidates) :] = (total - len(candidates)) / max(len(others), 1)
        order = np.argsort(-scores)
        self._falling, self._above = -scores[order], np.r_[0, np.cumsum(weights[order])]

    def of(self, scores: Scores) -> tuple[Scores, Scores]:
        """Return how many absent pairs score higher than each, and how many at least as high."""
        higher = np.searchsorted(self._falling, -scores, side="left")
        as_high = np.searchsorted(self._falling, -scores, side="right")
        return self._above[higher], self._above[as_high]


class Calibration:
    """It is fitted to the ranks that hidden links took among `total` absent pairs."""

    def __init__(self, ranks: Scores, total: int) -> None:
        edges = [0.0]
        while edges[-1] < total:
            edges.append(min(total, max(edges[-1] + _FIRST_BIN, edges[-1] * _BIN_GROWTH)))
        self._edges, widths = np.array(edges), np.diff(edges)
        counts = np.histogram(np.minimum(ranks, total), self._edges)[0].astype(float)
        counts[-1] += 0.5  # No pair is impossible.
        density = isotonic_regression(counts / widths, weights=widths, increasing=False).x
        self._shares = density / counts.sum()

    def probabilities(self, start: Scores, stop: Scores, missing_links: float) -> Scores:
        """Return the mean probability over each range of ranks, which tied pairs share."""
        in_bins = np.minimum(missing_links * self._shares, _HIGHEST)
        expected = np.r_[0, np.cumsum(in_bins * np.diff(self._edges))]
        start = np.minimum(start, self._edges[-1] - 1)
        stop = np.clip(stop, start + 1, self._edges[-1])
        between = np.interp(stop, self._edges, expected) - np.interp(start, self._edges, expected)
        probabilities: Scores = between / (stop - start)
        return probabilities
