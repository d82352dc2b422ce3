"""What is compared, on what, and where it is kept."""

from dataclasses import dataclass
from pathlib import Path

from orchestrator.common.errors import require
from orchestrator.linkpred.programs import BUILT_INS
from orchestrator.tasks.settings import ProtocolName


@dataclass(frozen=True)
class BenchmarkSettings:
    method: tuple[str, ...] = BUILT_INS
    """Files, or the names of built-in methods."""
    data: tuple[str, ...] = ("quick",)
    """The sets, networks, split files or folders that each method is scored on."""
    protocol: ProtocolName = "strict"
    """What is shuffled before a method sees a split."""
    hide: float | None = None
    """The share of links that a new split hides. By default, the data set's."""
    repeats: int | None = None
    """New splits of each network. By default, the data set's number."""
    seed: int = 0
    """The seed of the splits."""
    out: Path | None = None
    """A folder that keeps each result, so that none is computed twice."""
    save_splits: Path | None = None
    """A folder to write the splits to, as split files."""
    plots: Path | None = None
    """A folder to draw the plots in."""

    def __post_init__(self) -> None:
        require(self.method, "method must name at least one program")
        require(self.data, "data must name at least one network or set")
        require(self.hide is None or 0 < self.hide < 1, "hide must be between 0 and 1")
        require(self.seed >= 0, "seed must not be negative")
