"""How a run's best program changed as it went."""

import math
from collections.abc import Iterable, Sequence
from typing import Literal

from orchestrator.evolution.records import Candidate


def record_holders(candidates: Iterable[Candidate]) -> list[Candidate]:
    """The programs that were the best when they were accepted, in order."""
    holders, record = [], -math.inf
    for program in accepted(candidates):
        if program.rating is not None and program.rating > record:
            holders.append(program)
            record = program.rating
    return holders


def accepted(candidates: Iterable[Candidate]) -> list[Candidate]:
    """Return the accepted programs, so that `result[index]` is the one with that index."""
    programs = (candidate for candidate in candidates if candidate.index is not None)
    return sorted(programs, key=lambda program: program.index or 0)


def best_so_far(
    candidates: Sequence[Candidate], figure: Literal["score", "rating", "validation_score"]
) -> list[float]:
    """By program index, that figure of the best program until then.

    A program that failed its validation has none, and the last one that did not stands in.
    """
    scores = {holder.index: getattr(holder, figure) for holder in record_holders(candidates)}
    curve: list[float] = []
    for index in range(len(accepted(candidates))):
        score = scores.get(index)
        curve.append(score if score is not None else curve[-1] if curve else math.nan)
    return curve
