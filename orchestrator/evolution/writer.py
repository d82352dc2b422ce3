"""Writes a run's store. Each write is one transaction, on the disk before it returns."""

import json
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict
from itertools import chain
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from orchestrator.common.errors import InputError, require
from orchestrator.common.files import write_text
from orchestrator.evolution.admission import Verdict
from orchestrator.evolution.holdout_scores import HeldOut
from orchestrator.evolution.reader import (
    APPLICATION_ID,
    BEST_PROGRAM,
    DATABASE,
    FORMAT,
    LOCK,
    RunReader,
    statements,
)
from orchestrator.evolution.records import Lineage, State
from orchestrator.proposers.base import Proposal, Rejection, Usage
from orchestrator.tasks.base import Task


class RunWriter(RunReader):
    """The one writer of a run: it holds the folder's lock until it is closed."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._restart: tuple[str, str] | None = None
        self._made: list[Path] | None = None
        self._writer_lock = FileLock(folder / LOCK, thread_local=False)
        try:
            self._writer_lock.acquire(timeout=1)  # A reader holds it for a moment, to look.
        except Timeout:
            raise InputError(f"the run in {folder} is in use by another process") from None
        except OSError as error:
            raise InputError(f"cannot write to {folder}: {error.strerror}") from None
        with self._released_on_error():
            self._connect(read_only=False)
            self._query("PRAGMA synchronous = FULL")

    @classmethod
    def create(
        cls, folder: Path, settings: Mapping[str, Any], task: Task, proposer: str
    ) -> "RunWriter":
        """A new run, with its initial program waiting to be judged."""
        made = [path for path in (folder, *folder.parents) if not path.exists()]
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make the folder {folder}: {error.strerror}") from None
        is_foreign = (folder / BEST_PROGRAM).exists() and not (folder / DATABASE).exists()
        require(not is_foreign, f"{folder} holds a {BEST_PROGRAM}, which a run would overwrite")
        store = cls(folder)
        with store._released_on_error():
            store._create(settings, task, proposer)
        store._made = made
        return store

    @classmethod
    def reopen(cls, folder: Path) -> "RunWriter":
        RunReader(folder).close()  # Refuses what is no run of ours, before anything is written.
        store = cls(folder)
        with store._released_on_error():
            store._stand_in_for_newer_tables()
        return store

    @property
    def task_digest(self) -> str:
        return str(self._run()["task_digest"])

    @property
    def has_planned_restart(self) -> bool:
        return self._restart is not None

    @property
    def is_new_and_unused(self) -> bool:
        return self._made is not None and not self.programs()

    def fingerprints(self) -> list[str]:
        query = "SELECT fingerprint FROM candidates WHERE fingerprint IS NOT NULL"
        return [row[0] for row in self._query(query)]

    def add_proposal(
        self, lineage: Lineage, proposal: Proposal, reservations: Iterable[int] = ()
    ) -> int:
        """Keep a reply in the place of its `reservations`. Returns the candidate's id."""
        with self._transaction():
            for reservation in reservations:
                self._query("DELETE FROM reservations WHERE id = ?", reservation)
            return self._insert(lineage, proposal)

    def add_reservation(self, cost: float) -> int:
        with self._transaction():
            self._query("INSERT INTO reservations (cost_usd) VALUES (?)", cost)
            return int(self._query("SELECT last_insert_rowid()")[0][0])

    def correct_reservation(self, reservation: int, cost: float) -> None:
        if cost:
            self._update("reservations", reservation, cost_usd=cost)
        else:
            self._query("DELETE FROM reservations WHERE id = ?", reservation)

    def give_up_reservations(self, reservations: Iterable[int]) -> None:
        for reservation in reservations:
            self._update("reservations", reservation, is_given_up=True)

    def add_verdict(self, candidate_id: int, verdict: Verdict, index: int | None) -> None:
        evaluation = verdict.evaluation
        cases = json.dumps([case.to_stored() for case in evaluation.cases] if evaluation else [])
        with self._transaction():
            self._update(
                "candidates",
                candidate_id,
                outcome=verdict.outcome,
                message=verdict.message,
                fingerprint=verdict.fingerprint,
                program_index=index,
                score=evaluation and evaluation.score,
                behaviour=evaluation and evaluation.behaviour,
            )
            self._update("details", candidate_id, cases=cases)
            if race := verdict.race:
                self._query(
                    "INSERT INTO races VALUES (?, ?, ?)",
                    candidate_id,
                    race.rating,
                    json.dumps(race.rounds),
                )

    def prepare_holdout(self, description: str, new_secret: int) -> int:
        """Forget the scores on any other hold-out. Returns the run's lasting secret."""
        with self._transaction():
            if self._replace_fact("holdout", description):
                self._query("DELETE FROM holdouts")
            self._query("INSERT OR IGNORE INTO facts VALUES ('secret', ?)", str(new_secret))
        return int(self.fact("secret") or "")

    def set_held_out(self, subject: str, result: HeldOut) -> None:
        row = (json.dumps(result.draws), json.dumps(result.samples), _storable(result.suspicion))
        self._query("REPLACE INTO holdouts VALUES (?, ?, ?, ?)", subject, *row)

    def prepare_validation(self, digest: str) -> None:
        """Forget the scores on any other data, so that one curve never mixes two sets."""
        with self._transaction():
            if self._replace_fact("validation", digest):
                self._query("UPDATE candidates SET validation_score = NULL")

    def set_validation_score(self, candidate_id: int, score: float | None) -> None:
        self._update("candidates", candidate_id, validation_score=score)

    def plan_restart(self, settings: Mapping[str, Any], proposer: str) -> None:
        """Write nothing yet: the sandbox or the model may still refuse these settings."""
        self._restart = json.dumps(settings), proposer

    def begin(self) -> None:
        """Carry out the restart that is planned, if any, and bring an older store up to date."""
        if self._restart:
            statement = "UPDATE run SET settings = ?, proposer = ?, state = 'running', reason = ''"
            with self._transaction():
                if self._query("PRAGMA user_version")[0][0] == 1:
                    self._drop_tables("temp")
                    self._add_tables("format_2.sql")
                self._query(statement, *self._restart)
                self._query("UPDATE reservations SET is_given_up = 1")
            self._restart = None

    def discard(self) -> None:
        """Remove all that `create` made."""
        self.close()
        with suppress(OSError):
            for name in (DATABASE, f"{DATABASE}-wal", f"{DATABASE}-shm", LOCK):
                (self.folder / name).unlink(missing_ok=True)
            for folder in self._made or ():
                folder.rmdir()

    def set_state(self, state: State, reason: str) -> None:
        self._query("UPDATE run SET state = ?, reason = ?", state, _storable(reason))

    def export_best(self) -> None:
        """Put the best program beside the store."""
        with self._guard:
            write_text(self.folder / BEST_PROGRAM, self.best_source())

    def close(self) -> None:
        super().close()
        self._writer_lock.release()

    def _create(self, settings: Mapping[str, Any], task: Task, proposer: str) -> None:
        if self._holds_run():
            # A run that failed before its first proposal holds nothing worth protecting.
            require(
                self._run()["state"] == "failed" and not self.outcomes(),
                f"{self.folder} already holds a run: resume it, or choose another folder",
            )
        self._query("PRAGMA journal_mode = WAL")
        with self._transaction():
            self._drop_tables("main")
            self._add_tables("schema.sql", "format_2.sql")
            self._query(f"PRAGMA application_id = {APPLICATION_ID}")
            row = (json.dumps(settings), proposer, _storable(task.name), task.digest)
            self._query("INSERT INTO run VALUES (?, ?, ?, ?, 'running', '')", *row)
            self._insert(Lineage("initial"), Proposal("", "", "", Usage(), task.initial_program))

    def _replace_fact(self, name: str, value: str) -> bool:
        """Store a fact, and return whether its value has changed."""
        old = self.fact(name)
        self._query("REPLACE INTO facts VALUES (?, ?)", name, value)
        return old != value

    def _drop_tables(self, schema: str) -> None:
        for (table,) in self._query(
            f"SELECT name FROM {schema}.sqlite_master WHERE type = 'table'"
        ):
            self._query(f"DROP TABLE {schema}.{table}")

    def _add_tables(self, *scripts: str) -> None:
        for statement in chain.from_iterable(map(statements, scripts)):
            self._query(statement)
        self._query(f"PRAGMA user_version = {FORMAT}")

    def _insert(self, lineage: Lineage, proposal: Proposal) -> int:
        ((candidate_id,),) = self._query("SELECT coalesce(max(id) + 1, 0) FROM candidates")
        row = asdict(lineage) | asdict(proposal.usage) | {"parents": json.dumps(lineage.parents)}
        row |= {"id": candidate_id, "model": proposal.model or None, "proposed_at": time.time()}
        details = {"id": candidate_id, "prompt": proposal.prompt, "reply": proposal.reply}
        if isinstance(proposal.outcome, Rejection):
            row |= {"outcome": proposal.outcome.reason, "message": proposal.outcome.message}
        else:
            details["source"] = proposal.outcome
        for table, values in (("candidates", row), ("details", details)):
            marks = ", ".join("?" * len(values))
            statement = f"INSERT INTO {table} ({', '.join(values)}) VALUES ({marks})"
            self._query(statement, *map(_storable, values.values()))
        return int(candidate_id)

    def _update(self, table: str, candidate_id: int, **values: object) -> None:
        statement = f"UPDATE {table} SET {', '.join(f'{key} = ?' for key in values)} WHERE id = ?"
        self._query(statement, *map(_storable, values.values()), candidate_id)

    def _has_writer(self) -> bool:
        return True

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        with self._guard, self._explaining_errors(), self._database:
            self._database.execute("BEGIN IMMEDIATE")
            yield

    @contextmanager
    def _released_on_error(self) -> Iterator[None]:
        try:
            yield
        except BaseException:
            if hasattr(self, "_database"):
                self._database.close()
            self._writer_lock.release()
            raise


def _storable(value: object) -> object:
    """SQLite refuses half of a surrogate pair, which a reply's JSON can hold."""
    return value.encode(errors="backslashreplace").decode() if isinstance(value, str) else value
