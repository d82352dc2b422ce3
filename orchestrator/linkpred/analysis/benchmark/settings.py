"""What is compared, on what, and where it is kept."""

from dataclasses import dataclass
from pathlib import Path

from orchestrator.common.errors import require
from orchestrator.common.settings import setting
from orchestrator.linkpred.prediction.settings import TopSettings
from orchestrator.linkpred.programs import BUILT_INS
from orchestrator.linkpred.settings import SplitSettings


@dataclass(frozen=True)
class BenchmarkSettings(SplitSettings, TopSettings):
    method: tuple[str, ...] = setting(
        BUILT_INS, "A file, or a built-in method's name.", "PROGRAM", otherwise="every built-in"
    )
    out: Path | None = setting(None, "Keep each result here, and skip those that are here.", "DIR")
    save_splits: Path | None = setting(None, "Write the splits here, as files for --data.", "DIR")
    plots: Path | None = setting(None, "Draw AUC and time against size here.", "DIR")

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.method, "method must name at least one program")
        require(self.top or not self.candidates, "candidates is used only with top")
