"""Which problem is solved, and on which data."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from orchestrator.common.errors import require

ProtocolName = Literal["strict", "keep-ids", "published"]


@dataclass(frozen=True)
class TaskSettings:
    task: Path | None = None
    """The folder of your own task. Without one, the task is link prediction."""
    initial: str | None = None
    """A file or a built-in's name, in place of the task's own initial program."""
    data: tuple[str, ...] = ("quick",)
    """Link prediction: the sets, networks, split files or folders that programs are scored on."""
    validate: tuple[str, ...] = ()
    """Link prediction: data that scores each new best program, and that selection never sees."""
    protocol: ProtocolName = "strict"
    """Link prediction: what is shuffled before a program sees a split."""
    hide: float | None = None
    """Link prediction: the share of links that a new split hides. By default, the data set's."""
    repeats: int | None = None
    """Link prediction: new splits of each network. By default, the data set's number."""
    split_seed: int = 0
    """Link prediction: the seed of splits. Apart from `seed`, so that runs can be compared."""

    def __post_init__(self) -> None:
        require(self.data, "data must name at least one network or set")
        require(self.hide is None or 0 < self.hide < 1, "hide must be between 0 and 1")
        require(self.repeats is None or 1 <= self.repeats <= 1000, "repeats must be from 1 to 1000")
        require(self.split_seed >= 0, "split_seed must not be negative")
        if self.task is not None:
            for key in ("data", "validate", "protocol", "hide", "repeats", "split_seed"):
                is_default = getattr(self, key) == getattr(TaskSettings, key)
                require(is_default, f"{key} is for link prediction, and cannot go with task")
