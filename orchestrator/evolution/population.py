"""The accepted programs, as selection sees them."""

import math
from bisect import insort
from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Program:
    index: int
    """Its place in the order of acceptance. The initial program is 0."""
    rating: float
    """What selection goes by: its mean over a race, or else its training score."""
    island: int | None = None
    """None for the initial program, which every island has, and once the islands have merged."""
    behaviour: str | None = None
    """Equal for programs with identical outputs."""
    score: float = -math.inf
    """On the training cases alone."""


class Population:
    """Kept in order of rating, so that choosing parents costs the same however many there are."""

    def __init__(self, programs: Iterable[Program] = ()) -> None:
        self.ranked = sorted(programs, key=_rank)

    def __len__(self) -> int:
        return len(self.ranked)

    @property
    def best(self) -> Program:
        return self.ranked[0]

    def add(self, program: Program) -> None:
        insort(self.ranked, program, key=_rank)

    def on(self, island: int | None) -> list[Program]:
        """The programs of one island, or of all, best first."""
        if island is None:
            return self.ranked
        return [program for program in self.ranked if program.island in (island, None)]


def _rank(program: Program) -> tuple[float, int]:
    return -program.rating, program.index
