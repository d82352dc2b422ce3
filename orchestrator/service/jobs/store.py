"""The work that the service has accepted. Each write is on the disk before it returns."""

import json
import sqlite3
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from threading import Lock
from typing import Any

from filelock import FileLock, Timeout

from orchestrator.common.errors import InputError, require
from orchestrator.service.errors import UnavailableError

FORMAT = 1
DATABASE, _LOCK = "service.db", "service.lock"
_APPLICATION_ID = int.from_bytes(b"AntS", "big")
# A change here needs a new FORMAT, and a migration.
_SCHEMA = f"""
    BEGIN;
    CREATE TABLE evaluations (
        id         TEXT PRIMARY KEY,
        submission TEXT,  -- JSON, until there is a result
        result     TEXT   -- JSON
    );
    CREATE INDEX unfinished ON evaluations (result) WHERE result IS NULL;
    CREATE TABLE runs (
        id     TEXT PRIMARY KEY,  -- its folder, in runs/
        wanted INTEGER NOT NULL   -- whether it is to go on after a restart
    );
    PRAGMA application_id = {_APPLICATION_ID};
    PRAGMA user_version = {FORMAT};
    COMMIT;
"""


@dataclass(frozen=True)
class Entry:
    """An evaluation: it has exactly one of the two."""

    submission: dict[str, Any] | None
    result: dict[str, Any] | None


class ServiceStore:
    """Holds the folder's lock until it is closed. Safe from any thread."""

    def __init__(self, folder: Path) -> None:
        self._guard = Lock()
        with ExitStack() as undo:
            try:
                folder.mkdir(mode=0o700, parents=True, exist_ok=True)
                undo.enter_context(FileLock(folder / _LOCK, timeout=1, thread_local=False))
                self._database = sqlite3.connect(
                    folder / DATABASE, isolation_level=None, check_same_thread=False
                )
                undo.callback(self._database.close)
                self._prepare(folder)
            except Timeout:
                raise InputError(
                    f"{folder} is in use by another service; choose another with --state"
                ) from None
            except (OSError, sqlite3.Error, UnavailableError) as error:
                raise InputError(f"cannot keep the service's state in {folder}: {error}") from None
            self._resources = undo.pop_all()

    def add_evaluation(self, evaluation_id: str, submission: Mapping[str, Any]) -> None:
        statement = "REPLACE INTO evaluations VALUES (?, ?, NULL)"
        self._query(statement, evaluation_id, json.dumps(submission))

    def finish_evaluation(self, evaluation_id: str, result: Mapping[str, Any]) -> None:
        statement = "UPDATE evaluations SET submission = NULL, result = ? WHERE id = ?"
        self._query(statement, json.dumps(result), evaluation_id)

    def evaluation(self, evaluation_id: str) -> Entry | None:
        rows = self._query("SELECT submission, result FROM evaluations WHERE id = ?", evaluation_id)
        return Entry(*(text and json.loads(text) for text in rows[0])) if rows else None

    def unfinished_evaluations(self) -> list[str]:
        query = "SELECT id FROM evaluations WHERE result IS NULL ORDER BY rowid"
        return [row[0] for row in self._query(query)]

    def set_run(self, run_id: str, *, wanted: bool) -> None:
        statement = "INSERT INTO runs VALUES (?, ?) ON CONFLICT (id) DO UPDATE SET wanted = ?"
        self._query(statement, run_id, wanted, wanted)

    def runs(self) -> dict[str, bool]:
        """Whether each is wanted, the oldest first."""
        return {row[0]: bool(row[1]) for row in self._query("SELECT * FROM runs ORDER BY rowid")}

    def close(self) -> None:
        with self._guard:
            self._resources.close()

    def _prepare(self, folder: Path) -> None:
        if not self._query("SELECT 1 FROM sqlite_master"):
            self._query("PRAGMA journal_mode = WAL")
            self._database.executescript(_SCHEMA)
        is_ours = self._query("PRAGMA application_id")[0][0] == _APPLICATION_ID
        require(is_ours, f"{folder / DATABASE} is not the store of an AntEvolve service")
        version = self._query("PRAGMA user_version")[0][0]
        require(
            version <= FORMAT,
            f"{folder} has format version {version}, and this AntEvolve reads up to {FORMAT}: "
            "it was written by a newer one, so upgrade",
        )
        self._query("PRAGMA synchronous = FULL")

    def _query(self, sql: str, *parameters: object) -> list[Any]:
        try:
            with self._guard:
                return self._database.execute(sql, parameters).fetchall()
        except sqlite3.Error as error:
            raise UnavailableError(f"the service's store failed: {error}") from None
