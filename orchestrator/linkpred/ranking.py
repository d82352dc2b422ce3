"""How well scores rank hidden links above absent pairs. Only their order matters."""

import numpy as np
from numpy.typing import NDArray

Scores = NDArray[np.float64]
Labels = NDArray[np.bool_]


def ranks(scores: Scores) -> NDArray[np.intp]:
    """0 for the lowest score, 1 for the next, and so on; equal scores have one rank."""
    return np.unique(scores, return_inverse=True)[1]


def positions(scores: Scores) -> Scores:
    """For each score, the share of all scores that lie below it; ties count half."""
    rank = ranks(scores)
    counts = np.bincount(rank)
    shares: Scores = (np.cumsum(counts) - counts / 2) / len(scores)
    return shares[rank]


def placements(scores: Scores, labels: Labels) -> Scores:
    """For each pair, the share of the other class that it is rightly ranked against; ties half."""
    rank, links, absent = _counts(scores, labels)
    absent_below = (np.cumsum(absent) - absent / 2) / absent.sum()
    links_above = 1 - (np.cumsum(links) - links / 2) / links.sum()
    shares: Scores = np.where(labels, absent_below[rank], links_above[rank])
    return shares


def auc(scores: Scores, labels: Labels) -> float:
    """The chance that a hidden link outranks an absent pair."""
    _, links, absent = _counts(scores, labels)
    # In whole numbers, so that the result does not depend on the order of summation.
    return int(links @ (2 * np.cumsum(absent) - absent)) / int(2 * links.sum() * absent.sum())


def average_precision(scores: Scores, labels: Labels) -> float:
    """The mean, over the hidden links, of the precision down to each one's score."""
    _, links, absent = _counts(scores, labels)
    precision = np.cumsum(links[::-1]) / np.cumsum((links + absent)[::-1])
    return float((precision * links[::-1]).sum() / links.sum())


def precision_at(top: int, scores: Scores, labels: Labels) -> float:
    """The share of hidden links among the `top` highest scores, on average over orders of ties."""
    _, links, absent = _counts(scores, labels)
    places, found = (np.r_[0, np.cumsum(counts[::-1])] for counts in (links + absent, links))
    return float(np.interp(top, places, found)) / min(top, len(scores))


def _counts(scores: Scores, labels: Labels) -> tuple[NDArray[np.intp], ...]:
    """Each pair's rank, and how many links and absent pairs hold each rank."""
    rank = ranks(scores)
    links = np.bincount(rank[labels], minlength=rank.max() + 1)
    return rank, links, np.bincount(rank) - links
