"""The service's runs as they lie on the disk: each is a row, and an ordinary folder in `runs`."""

import os
import shutil
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from threading import RLock
from typing import Any

import structlog

from orchestrator.common.errors import InputError
from orchestrator.runs.run import ASKED_TO_STOP
from orchestrator.runs.tally import Reading, Readings
from orchestrator.service.errors import UnavailableError
from orchestrator.service.jobs.store import RUNS, ServiceStore, StoredRun

_REMOVED = ".removed"
log = structlog.get_logger()


class RunFolders:
    """Copies each run's tally to its row, where it outlives the folder. Any thread may use it."""

    def __init__(self, store: ServiceStore) -> None:
        self._store, self._home = store, store.folder / RUNS
        self._rows = store.runs()
        self._unsaved: set[str] = set()
        self._readings = Readings()
        self._lock = RLock()

    def path(self, run_id: str) -> Path:
        return self._home / run_id

    def row(self, run_id: str) -> StoredRun | None:
        return self._rows.get(run_id)

    def rows(self) -> dict[str, StoredRun]:
        """Return every row by id, the oldest first, also where the run's folder is gone."""
        return self._rows.copy()

    def present(self) -> dict[str, StoredRun]:
        names = set(os.listdir(self._home)) if self._home.is_dir() else set()
        return {run_id: row for run_id, row in self.rows().items() if run_id in names}

    def add(self, run_id: str, row: StoredRun) -> None:
        with self._lock:
            self._store.put_run(run_id, row)
            self._rows[run_id] = row

    def update(self, run_id: str, **changes: Any) -> None:
        with self._lock:
            self.add(run_id, replace(self._rows[run_id], **changes))

    def end(self, run_id: str) -> None:
        """Note that the run is no longer wanted."""
        with self._lock:
            if self._rows[run_id].is_wanted:
                self.update(run_id, ended_at=time.time())

    def withdraw(self, run_id: str) -> None:
        """Leave no trace of a run that was refused."""
        with self._lock, suppress(UnavailableError):
            shutil.rmtree(self.path(run_id), ignore_errors=True)
            self._rows.pop(run_id, None)
            self._store.remove_run(run_id)

    def read(self, run_id: str) -> Reading:
        """Raises `InputError` for a folder that holds no readable run."""
        return self._as_asked(run_id, self._readings.read(self.path(run_id)))

    def record(self, run_id: str) -> Reading | None:
        """Read a run and keep its tally. One that cannot be read keeps its last figures."""
        with self._lock:  # Or an earlier reading could be kept over a later one.
            if (row := self._rows.get(run_id)) is None:
                return None
            with suppress(InputError):
                tally = self.read(run_id).tally
                # While an interrupted run reopens, its lost requests look as if still in flight.
                estimate = max(tally.estimated_cost_usd, row.tally.estimated_cost_usd)
                if (tally := replace(tally, estimated_cost_usd=estimate)) != row.tally:
                    row = self._rows[run_id] = replace(row, tally=tally)
                    self._unsaved.add(run_id)
            if run_id in self._unsaved:
                with suppress(UnavailableError):  # A full disk must not hide the metrics.
                    self._store.put_run(run_id, row)
                    self._unsaved.remove(run_id)
            last = self._readings.last(self.path(run_id))
            return last and self._as_asked(run_id, last)

    def record_all(self) -> dict[str, Reading]:
        return {run_id: it for run_id in self.present() if (it := self.record(run_id))}

    def size(self, run_id: str) -> int:
        total = 0
        for path in self.path(run_id).rglob("*"):
            with suppress(OSError):
                total += path.lstat().st_size
        return total

    def set_aside(self, run_id: str) -> None:
        """Remove a run in one step, which a kill cannot split. `sweep` then frees its room."""
        folder = self.path(run_id)
        with self._lock:
            self.record(run_id)
            try:
                folder.rename(folder.with_suffix(_REMOVED))
            except OSError as error:
                raise UnavailableError(f"cannot remove the run: {error.strerror}") from None
            self._readings.forget(folder)

    def sweep(self) -> None:
        for folder in self._home.glob(f"*{_REMOVED}"):
            shutil.rmtree(folder, ignore_errors=True)
            self.record(folder.stem)  # On a full disk, there may be room for its tally only now.

    def _as_asked(self, run_id: str, reading: Reading) -> Reading:
        """A run that was killed while it was stopping could not write down that it has stopped."""
        row = self._rows.get(run_id)
        if reading.summary.state != "interrupted" or row is None or row.is_wanted:
            return reading
        summary = replace(reading.summary, state="stopped", reason=ASKED_TO_STOP)
        return replace(reading, summary=summary)
