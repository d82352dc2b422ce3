"""The networks that link predictors are scored on, and how they are split."""

from dataclasses import dataclass
from typing import Literal

from orchestrator.common.errors import require
from orchestrator.common.settings import SettingsGroup, setting

ProtocolName = Literal["strict", "keep-ids", "published"]


@dataclass(frozen=True)
class SplitSettings(SettingsGroup):
    data: tuple[str, ...] = setting(
        ("quick",),
        "A set (quick, quick-b, paper, paper-b, synthetic, ensemble30, ensemble550, "
        "ensemble550-tune, ensemble550-test), netzschleuder:NAME, a network file, "
        "a split file or a folder of them. A folder with a set's name is ./NAME.",
        "SET_OR_PATH",
    )
    protocol: ProtocolName = setting("strict", "What is shuffled before a program sees a split.")
    hide: float | None = setting(
        None,
        "The share of links that a new split hides.",
        "FRACTION",
        above=0,
        below=1,
        otherwise="the set's",
    )
    repeats: int | None = setting(
        None, "How many splits to make of each network.", least=1, most=1000, otherwise="the set's"
    )
    split_seed: int = setting(0, "The seed of all but the secret splits.", least=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.data, "data must name at least one network or set")


@dataclass(frozen=True)
class LinkPredictionSettings(SplitSettings):
    validate: tuple[str, ...] = setting(
        (), "Data that scores each new best program, and that selection never sees.", "SET_OR_PATH"
    )
    holdout_splits: int | None = setting(
        None,
        "Secret splits for each training split, for the hold-out score. 0 turns it off.",
        least=0,
        most=1000,
        otherwise="3 to 8, fewer for more data",
    )
