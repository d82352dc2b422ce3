"""How the search goes and when it ends. The defaults are the paper's, unless a field says not."""

import math
from dataclasses import dataclass
from typing import Literal

from orchestrator.common.errors import require


@dataclass(frozen=True)
class SearchSettings:
    seed: int = 0
    """With one flow and a deterministic proposer, the same seed gives the same programs."""
    flows: int = 10
    """Proposals under way at once."""
    selection: Literal["top", "random", "initial"] = "top"
    """Where parents come from: the best programs, any programs, or only the initial one."""
    shortlist: int = 10
    """How many of the best programs can become parents."""
    wildcard_rate: float = 0.01
    """How often the shortlist is instead one random program."""
    crossover_rate: float = 0.5
    """How often a proposal is a crossover rather than a mutation."""
    crossover_parents: int = 3
    """Parents of a crossover. A shorter shortlist gives a mutation."""
    islands: int = 10
    """Populations that evolve apart at first."""
    island_programs: int | None = None
    """Accepted programs after which the islands merge: 200, or a fifth of `programs` if less."""
    repair: bool = True
    """Beyond the paper: a failed candidate goes back to the model once, with its error."""
    early_exit: bool = True
    """Beyond the paper: the cheapest case runs first, and the first failure ends an evaluation."""
    distinct_shortlist: bool = True
    """Beyond the paper: programs with identical outputs take one place on the shortlist."""

    def __post_init__(self) -> None:
        require(1 <= self.flows <= 4096, "flows must be from 1 to 4096")
        require(1 <= self.islands <= 4096, "islands must be from 1 to 4096")
        require(self.shortlist >= 1, "shortlist must be at least 1")
        require(0 <= self.wildcard_rate <= 1, "wildcard_rate must be from 0 to 1")
        require(0 <= self.crossover_rate <= 1, "crossover_rate must be from 0 to 1")
        require(self.crossover_parents >= 2, "crossover_parents must be at least 2")
        require((self.island_programs or 0) >= 0, "island_programs must not be negative")


@dataclass(frozen=True)
class StopSettings:
    programs: int = 1000
    """Stop at this many accepted programs, the initial one included."""
    max_cost: float | None = None
    """Start no request once this many US dollars are spent."""
    max_seconds: float | None = None
    """Stop after this long. Each `resume` starts the clock again."""
    target_score: float | None = None
    """Stop once a program scores at least this."""
    max_failures: int = 50
    """Stop after this many rejections in a row."""

    def __post_init__(self) -> None:
        require(self.programs >= 1, "programs must be at least 1")
        require(self.max_failures >= 1, "max_failures must be at least 1")
        require(0 <= (self.max_cost or 0) < math.inf, "max_cost must be a number from 0 up")
        require(math.isfinite(self.target_score or 0), "target_score must be a finite number")
        is_positive = self.max_seconds is None or 0 < self.max_seconds < math.inf
        require(is_positive, "max_seconds must be a number above 0")


def default_island_programs(programs: int) -> int:
    return min(200, programs // 5)
