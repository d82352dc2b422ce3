"""How the search goes and when it ends. The defaults are the paper's, but for `PAPER`'s keys."""

from dataclasses import dataclass
from typing import Literal

from orchestrator.common.settings import SettingsGroup, setting

BEFORE_FORMAT_2 = {"race": False, "history": False}
"""How the runs of store format 1 search. They keep to that when they are resumed."""
PAPER = {"repair": False, "early_exit": False, "distinct_shortlist": False, **BEFORE_FORMAT_2}
"""What `preset = "paper"` sets."""


@dataclass(frozen=True)
class SearchSettings(SettingsGroup):
    preset: Literal["paper"] | None = setting(
        None, "Turn off everything that goes beyond the paper."
    )
    seed: int = setting(0, "The seed of selection, and of the proposer's choices.")
    flows: int = setting(10, "How many proposals are under way at once.", least=1, most=4096)
    selection: Literal["top", "random", "initial"] = setting(
        "top", "Parents are the highest-rated programs, any programs, or the initial one."
    )
    shortlist: int = setting(
        10, "How many of the highest-rated can become parents.", least=1, flag=None
    )
    wildcard_rate: float = setting(
        0.01, "How often the shortlist is one random program instead.", least=0, most=1, flag=None
    )
    crossover_rate: float = setting(
        0.5, "How often a proposal is a crossover.", least=0, most=1, flag=None
    )
    crossover_parents: int = setting(3, "How many parents a crossover has.", least=2, flag=None)
    islands: int = setting(
        10, "How many groups of programs evolve apart at first.", least=1, most=4096
    )
    island_programs: int | None = setting(
        None,
        "The islands merge after this many accepted programs.",
        least=0,
        otherwise="a fifth of programs, up to 200",
        flag=None,
    )
    repair: bool = setting(True, "Send a failed candidate back to the model once.", flag=None)
    early_exit: bool = setting(True, "End an evaluation at its first failed case.", flag=None)
    distinct_shortlist: bool = setting(
        True, "Give programs with identical outputs one place on the shortlist.", flag=None
    )
    race: bool = setting(True, "Rate promising programs on further splits, and select by that.")
    history: bool = setting(True, "Tell the model what was tried before, and what came of it.")


@dataclass(frozen=True)
class StopSettings(SettingsGroup):
    programs: int = setting(
        1000, "Stop at this many accepted programs, counting the initial one.", "M", least=1
    )
    max_cost: float | None = setting(
        None, "Start no request once this much is spent or reserved.", "USD", least=0
    )
    max_seconds: float | None = setting(
        None, "Stop after this long. Each resume starts the clock again.", "SECONDS", above=0
    )
    target_score: float | None = setting(
        None, "Stop once the best program has this training score.", "SCORE"
    )
    max_failures: int = setting(50, "Stop after this many rejections in a row.", least=1)


def default_island_programs(programs: int) -> int:
    return min(200, programs // 5)
