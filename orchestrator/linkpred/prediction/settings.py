"""What `predict` is asked."""

from dataclasses import dataclass

from orchestrator.common.errors import require
from orchestrator.common.settings import SettingsGroup, setting

TOP, MISSING, MOST_CANDIDATES = 20, 0.2, 10_000_000


@dataclass(frozen=True)
class TopSettings(SettingsGroup):
    top: int | None = setting(
        None,
        "How many of the likeliest missing links to take.",
        "K",
        least=1,
        most=MOST_CANDIDATES,
        otherwise=f"{TOP} in predict, and none in benchmark",
    )
    candidates: int | None = setting(
        None,
        "The most candidate pairs to score as missing links.",
        least=1,
        most=MOST_CANDIDATES,
        otherwise="200000 or more",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        require(
            (self.candidates or MOST_CANDIDATES) >= (self.top or 1),
            f"candidates must be from top ({self.top or 1:,}) to {MOST_CANDIDATES:,}",
        )


@dataclass(frozen=True)
class PredictionSettings(TopSettings):
    node: tuple[str, ...] = setting((), "Find the best partners of this node.", "NAME")
    per_node: int | None = setting(
        None, "Find this many partners for every node.", "K", least=1, most=MOST_CANDIDATES
    )
    check: bool = setting(
        False, "Hide known links to measure the method, and give each prediction a probability."
    )
    missing: float | None = setting(
        None,
        "For --check: the share of the true links that the network lacks.",
        "FRACTION",
        above=0,
        below=1,
        otherwise=str(MISSING),
    )
    explain: bool = setting(False, "Give the evidence for each prediction.")

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.check or self.missing is None, "missing is used only with check")
        require(self.top is None or self.per_node is None, "give top or per_node, not both")
