"""Spends evaluation where it decides something: on programs that may be the best.

A program plays further rounds of cases for as long as it might beat the champion, who has played
them all. Both meet the same cases, so the luck of a case cancels in their difference.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from math import inf, sqrt
from statistics import fmean, stdev

_BENEFIT_OF_THE_DOUBT = 1.0
"""How many standard errors a program may trail the champion, and play on. With less, the luck that
the champion had in the first round turns better programs away."""


@dataclass(frozen=True)
class Race:
    rating: float
    """The mean that the program has, or is expected to have, over all the rounds."""
    rounds: Sequence[Sequence[float]]
    """For each round that it played, the score of each case. The first is the training cases."""


def run_race(rounds: Iterable[Sequence[float]], champion: Race | None) -> Race:
    """Draw from `rounds` only while it matters. A dropout is never rated above `champion`."""
    played: list[Sequence[float]] = []
    for scores in rounds:
        played.append(scores)
        if champion and len(played) < len(champion.rounds):
            lead, error = _lead(played, champion)
            if lead + _BENEFIT_OF_THE_DOUBT * error <= 0:
                return Race(champion.rating + lead, played)
    return Race(fmean(map(fmean, played)), played)


def _lead(played: Sequence[Sequence[float]], champion: Race) -> tuple[float, float]:
    """The mean difference on the cases that both have met, and its standard error."""
    pairs = zip(chain(*played), chain(*champion.rounds), strict=False)
    differences = [ours - theirs for ours, theirs in pairs]
    if len(differences) == 1:  # One case says nothing of the noise, so any lead may be luck.
        return differences[0], inf
    return fmean(differences), stdev(differences) / sqrt(len(differences))
