"""The work that the service has accepted. Each write is on the disk before it returns."""

import json
import sqlite3
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from importlib.resources import files
from pathlib import Path
from threading import Lock
from typing import Any

from filelock import FileLock, Timeout

from orchestrator.common.errors import InputError
from orchestrator.common.sqlite import connect, format_of
from orchestrator.runs.tally import Tally
from orchestrator.service.errors import UnavailableError

FORMAT = 2
DATABASE, LOCK, RUNS = "service.db", "service.lock", "runs"
_APPLICATION_ID = int.from_bytes(b"AntS", "big")


@dataclass(frozen=True)
class StoredEvaluation:
    """It has either a submission or a result."""

    client: str
    submission: dict[str, Any] | None
    result: dict[str, Any] | None


@dataclass(frozen=True)
class StoredRun:
    """Holds what the service knows of a run beyond its folder, and keeps when that is gone."""

    client: str
    ended_at: float | None = None
    """It is None while the run is wanted: the run then goes on after a restart."""
    request: dict[str, Any] = field(default_factory=dict)
    """It holds the `max_cost` that was asked for. The run's own settings hold what was granted."""
    tally: Tally = field(default_factory=Tally)

    @property
    def is_wanted(self) -> bool:
        return self.ended_at is None


class ServiceStore:
    """Holds the folder's lock until it is closed. Any thread may use it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.absolute()
        self._guard = Lock()
        with ExitStack() as undo:
            try:
                folder.mkdir(mode=0o700, parents=True, exist_ok=True)
                undo.enter_context(FileLock(folder / LOCK, timeout=1, thread_local=False))
                self._database = connect(folder / DATABASE, read_only=False)
                undo.callback(self._database.close)
                self._bring_up_to_date()
            except Timeout:
                raise InputError(
                    f"{folder} is in use by another service; choose another with --state"
                ) from None
            except (OSError, sqlite3.Error, UnavailableError) as error:
                raise InputError(f"cannot keep the service's state in {folder}: {error}") from None
            self._resources = undo.pop_all()

    def add_evaluation(self, evaluation_id: str, client: str, submission: object) -> None:
        statement = "REPLACE INTO evaluations (id, client, submission) VALUES (?, ?, ?)"
        self._query(statement, evaluation_id, client, json.dumps(submission))

    def finish_evaluation(self, evaluation_id: str, result: Mapping[str, Any]) -> None:
        statement = (
            "UPDATE evaluations SET submission = NULL, result = ?, ended_at = ? WHERE id = ?"
        )
        self._query(statement, json.dumps(result), time.time(), evaluation_id)

    def evaluation(self, evaluation_id: str) -> StoredEvaluation | None:
        query = "SELECT client, submission, result FROM evaluations WHERE id = ?"
        for client, *texts in self._query(query, evaluation_id):
            return StoredEvaluation(client, *(text and json.loads(text) for text in texts))
        return None

    def unfinished_evaluations(self) -> dict[str, str]:
        """Return the client of each, by id, the oldest first."""
        query = "SELECT id, client FROM evaluations WHERE result IS NULL ORDER BY rowid"
        return dict(self._query(query))

    def remove_evaluations(self, ended_before: float) -> None:
        """Remove a few at a time, so that requests get their turns between."""
        oldest = "SELECT rowid FROM evaluations WHERE ended_at < ? LIMIT 500"
        while self._query(oldest, ended_before):
            self._query(f"DELETE FROM evaluations WHERE rowid IN ({oldest})", ended_before)

    def put_run(self, run_id: str, run: StoredRun) -> None:
        columns = "wanted, client, ended_at, request, tally"
        texts = json.dumps(run.request), json.dumps(vars(run.tally))
        self._query(
            f"INSERT INTO runs (id, {columns}) VALUES (?1, ?2, ?3, ?4, ?5, ?6) "
            f"ON CONFLICT (id) DO UPDATE SET ({columns}) = (?2, ?3, ?4, ?5, ?6)",
            *(run_id, run.is_wanted, run.client, run.ended_at, *texts),
        )

    def remove_run(self, run_id: str) -> None:
        self._query("DELETE FROM runs WHERE id = ?", run_id)

    def runs(self) -> dict[str, StoredRun]:
        """Return them by id, the oldest first."""
        rows = self._query("SELECT id, client, ended_at, request, tally FROM runs ORDER BY rowid")
        return {
            run_id: StoredRun(client, ended_at, json.loads(request), Tally(**json.loads(tally)))
            for run_id, client, ended_at, request, tally in rows
        }

    def counts(self) -> dict[tuple[str, str], float]:
        """Return them by client and name."""
        return {(client, name): it for client, name, it in self._query("SELECT * FROM counts")}

    def put_counts(self, counts: Mapping[tuple[str, str], float]) -> None:
        with self._using() as database, database:
            database.execute("BEGIN")
            rows = ((*key, value) for key, value in counts.items())
            database.executemany("REPLACE INTO counts VALUES (?, ?, ?)", rows)

    def close(self) -> None:
        with self._guard:
            self._resources.close()

    def _bring_up_to_date(self) -> None:
        kind = "the store of an AntEvolve service"
        version = format_of(self._database, self.folder / DATABASE, kind, _APPLICATION_ID, FORMAT)
        self._query("PRAGMA journal_mode = WAL")
        self._query("PRAGMA synchronous = FULL")
        names = [f"format_{number}.sql" for number in range(version + 1, FORMAT + 1)]
        if scripts := "".join(files(__package__).joinpath(name).read_text() for name in names):
            # One transaction, with the version in it: a kill leaves the old format or the new.
            self._database.executescript(
                f"BEGIN IMMEDIATE; {scripts} PRAGMA application_id = {_APPLICATION_ID}; "
                f"PRAGMA user_version = {FORMAT}; COMMIT;"
            )

    def _query(self, sql: str, *parameters: object) -> list[Any]:
        with self._using() as database:
            return database.execute(sql, parameters).fetchall()

    @contextmanager
    def _using(self) -> Iterator[sqlite3.Connection]:
        try:
            with self._guard:
                yield self._database
        except sqlite3.Error as error:
            raise UnavailableError(f"the service's store failed: {error}") from None
