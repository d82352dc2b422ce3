"""The runs as one client may see and steer them. Another's run is as one that does not exist."""

from collections.abc import Mapping
from pathlib import Path
from threading import Lock
from typing import Any

from orchestrator.evolution.reader import RunReader
from orchestrator.runs.tally import Reading
from orchestrator.service.clients import Client
from orchestrator.service.errors import ConflictError, NotFoundError
from orchestrator.service.jobs.evolutions import Evolutions
from orchestrator.service.jobs.run_folders import RunFolders
from orchestrator.service.jobs.store import StoredRun

_DRAWING = Lock()  # matplotlib is not safe from several threads.


class ClientRuns:
    def __init__(self, client: Client, folders: RunFolders, evolutions: Evolutions) -> None:
        self._client, self._folders, self._evolutions = client, folders, evolutions

    def start(self, asked: Mapping[str, Any], initial_source: str | None) -> dict[str, Any]:
        return self.status(self._evolutions.start(self._client, asked, initial_source))

    def resume(self, run_id: str, asked: Mapping[str, Any]) -> dict[str, Any]:
        self._find(run_id)
        self._evolutions.resume(run_id, asked)
        return self.status(run_id)

    def stop(self, run_id: str) -> dict[str, Any]:
        self._find(run_id)
        self._evolutions.stop(run_id)
        return self.status(run_id)

    def remove(self, run_id: str) -> None:
        self._find(run_id)
        self._evolutions.remove(run_id)

    def status(self, run_id: str) -> dict[str, Any]:
        row, reading = self._find(run_id), self._folders.read(run_id)
        if reading.summary.state != "running":
            self._evolutions.await_end_if_over(run_id)
        return _status(run_id, row, reading)

    def statuses(self) -> list[dict[str, Any]]:
        return [
            _status(run_id, row, reading)
            for run_id, row in self._folders.present().items()
            if self._client.may_see(row.client) and (reading := self._folders.record(run_id))
        ]

    def best(self, run_id: str) -> dict[str, Any]:
        with RunReader(self._folder(run_id)) as reader, reader.snapshot():
            if (best := reader.best()) is None:
                raise ConflictError("the run has no accepted program yet")
            return vars(best) | {"source": reader.best_source()}

    def report(self, run_id: str) -> str:
        from orchestrator.report.page import render_page

        folder = self._folder(run_id)
        with _DRAWING:
            return render_page([folder])

    def _folder(self, run_id: str) -> Path:
        self._find(run_id)
        return self._folders.path(run_id)

    def _find(self, run_id: str) -> StoredRun:
        row = self._folders.row(run_id)
        if not (row and self._client.may_see(row.client) and self._folders.path(run_id).is_dir()):
            raise NotFoundError("there is no such run")
        return row


def _status(run_id: str, row: StoredRun, reading: Reading) -> dict[str, Any]:
    return {
        "id": run_id,
        **reading.summary.to_json(),
        "client": row.client,
        "max_cost": row.request.get("max_cost", reading.max_cost),
        "granted_cost": reading.max_cost,
    }
