"""Keeps each result in a file of its own, named for all that the result depends on."""

import hashlib
import json
from dataclasses import asdict, dataclass
from pathlib import Path

from pydantic import ConfigDict, TypeAdapter, ValidationError

from orchestrator.common.files import write_text
from orchestrator.linkpred.analysis.benchmark.inputs import HashedSplit, Method
from orchestrator.linkpred.analysis.benchmark.results import Measurement, SplitResult
from orchestrator.linkpred.analysis.benchmark.settings import BenchmarkSettings
from orchestrator.sandbox import Limits, Status


@dataclass(frozen=True)
class _Record:
    __pydantic_config__ = ConfigDict(allow_inf_nan=False)

    result: SplitResult
    limits: Limits


class ResultCache:
    """Files appear whole or not at all, so a benchmark may be killed, or share its folder."""

    def __init__(self, folder: Path, settings: BenchmarkSettings, limits: Limits) -> None:
        self._folder, self._settings, self._limits = folder, settings, limits
        self._records = TypeAdapter(_Record)

    def find(self, method: Method, hashed: HashedSplit) -> Measurement | None:
        """Return what was kept. Of the failures, only the slow kinds are spared another try."""
        try:
            record = self._records.validate_json(self._path(method, hashed).read_bytes())
        except (OSError, ValidationError):
            return None
        result = record.result
        if result.status in (Status.TIMEOUT, Status.OUT_OF_MEMORY):
            return result if record.limits == self._limits else None
        return None if result.auc is None else result

    def add(self, method: Method, hashed: HashedSplit, result: SplitResult) -> None:
        write_text(self._path(method, hashed), json.dumps(asdict(_Record(result, self._limits))))

    def _path(self, method: Method, hashed: HashedSplit) -> Path:
        # Times taken with different numbers of cores must not meet in one mean.
        conditions = f"{hashed.digest} {self._settings.protocol} {self._limits.cpus:g}"
        if self._settings.top:
            conditions += f" {self._settings.top} {self._settings.candidates}"
        of_split = hashlib.sha256(conditions.encode()).hexdigest()
        return self._folder / f"{method.digest[:20]}-{of_split[:20]}.json"
