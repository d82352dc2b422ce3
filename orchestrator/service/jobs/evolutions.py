"""Starts, stops and removes the service's runs."""

import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from threading import Event, Lock, Thread
from typing import Any

import structlog

from orchestrator.common.errors import AntEvolveError, require
from orchestrator.common.files import is_locked
from orchestrator.evolution.reader import LOCK, RunReader
from orchestrator.runs.run import ASKED_TO_STOP, Run
from orchestrator.sandbox import Sandbox
from orchestrator.service.clients import Client, Clients
from orchestrator.service.errors import ConflictError, RefusalError, UnavailableError
from orchestrator.service.jobs.disk import Disk
from orchestrator.service.jobs.grants import Grants
from orchestrator.service.jobs.run_folders import RunFolders
from orchestrator.service.jobs.store import StoredRun
from orchestrator.service.policy import Policy

_STOP_SECONDS = 15
_SHUTTING_DOWN = "the service is shutting down; the run goes on when it is back"
log = structlog.get_logger()


@dataclass
class _ActiveRun:
    """A run is active once it has its place. Loading its data may then take minutes."""

    run: Run | None = None
    stop_reason: str | None = None
    ended: Event = field(default_factory=Event)

    def stop(self, reason: str) -> None:
        self.stop_reason = self.stop_reason or reason
        if self.run:
            self.run.stop(reason)


class Evolutions:
    """A run is wanted, and so outlives the process, until it ends by itself or is told to stop."""

    def __init__(
        self, folders: RunFolders, sandbox: Sandbox, policy: Policy, clients: Clients, disk: Disk
    ) -> None:
        self._folders, self._sandbox, self._policy = folders, sandbox, policy
        self._clients, self._disk = clients, disk
        self._grants = Grants(folders, policy.service)
        self._lock = Lock()  # It is never held while data loads.
        self._is_closed = False
        self.is_paused = False
        self.active: dict[str, _ActiveRun] = {}

    def start(self, client: Client, asked: Mapping[str, Any], initial_source: str | None) -> str:
        """Return the new run's id."""
        require(initial_source is None or "initial" not in asked, "initial is given in two ways")
        settings, run_id = self._policy.settings(asked), secrets.token_hex(6)
        requested = settings.stop.max_cost
        with self._lock:
            self._require_room(client)
            max_cost = self._grants.grant(run_id, client, settings.proposer.llm, requested)
            self.active[run_id] = _ActiveRun()
        settings = replace(settings, stop=replace(settings.stop, max_cost=max_cost))
        try:
            with self._left_on_failure(run_id):
                self._folders.add(run_id, StoredRun(client.name, request={"max_cost": requested}))
                run = Run.create(self._folders.path(run_id), settings, initial_source)
                self._launch(run_id, client, run)
        except Exception:
            self._folders.withdraw(run_id)
            raise
        return run_id

    def resume(self, run_id: str, asked: Mapping[str, Any], *, is_recovery: bool = False) -> None:
        """Go on with a run, under the ceilings of the client that started it."""
        self.await_end_if_over(run_id)
        with self._lock:
            if run_id in self.active or self._folders.read(run_id).summary.state == "running":
                raise ConflictError("the run is running already")
            row = self._folders.rows()[run_id]
            if is_recovery and not row.is_wanted:  # A client has stopped it meanwhile.
                return
            if (client := self._clients.named(row.client)) not in self._clients.current():
                raise ConflictError(f"the run is {client.name}'s, who is no longer a client")
            if not is_recovery:  # Otherwise it has kept its place.
                self._require_room(client)
            llm, changes = self._changes(run_id, row, asked)
            max_cost = self._grants.grant(run_id, client, llm, changes["max_cost"])
            self.active[run_id] = _ActiveRun()
        with self._left_on_failure(run_id):
            run = Run.reopen(self._folders.path(run_id), changes | {"max_cost": max_cost})
            self._launch(run_id, client, run, request={"max_cost": changes["max_cost"]})

    def stop(self, run_id: str) -> None:
        """Return once it has stopped. A run that has ended stays as it is."""
        with self._lock:
            self._folders.end(run_id)
            if active := self.active.get(run_id):
                active.stop(ASKED_TO_STOP)
        if active and active.run:
            active.ended.wait(_STOP_SECONDS)

    def remove(self, run_id: str, *, unless_wanted: bool = False) -> None:
        self.await_end_if_over(run_id)
        with self._lock:
            is_kept = unless_wanted and self._folders.rows()[run_id].is_wanted
            if is_kept or run_id in self.active or is_locked(self._folders.path(run_id) / LOCK):
                raise ConflictError("the run is running; stop it first")
            self._folders.set_aside(run_id)
        self._folders.sweep()
        log.info("run removed", run=run_id)

    def await_end_if_over(self, run_id: str) -> None:
        """Whoever has seen a run ended may use its place and its grant at once."""
        active = self.active.get(run_id)
        if active and active.run and self._folders.read(run_id).summary.state != "running":
            active.ended.wait(_STOP_SECONDS)

    def recover(self) -> None:
        """Go on with the runs that are wanted and idle. One that cannot go on stays wanted."""
        with self._lock:
            self.is_paused = False
            rows = self._folders.present().items()
            idle = {it: row for it, row in rows if row.is_wanted and it not in self.active}
            for run_id, row in idle.items():  # Or the first could take what a later one held.
                with suppress(AntEvolveError), RunReader(self._folders.path(run_id)) as reader:
                    stored = reader.settings
                    self._grants.hold(run_id, row.client, stored["llm"], stored["max_cost"])
        for run_id, row in idle.items():
            try:
                # A kill can come while the folder is being made, before any answer.
                never_began = not (row.tally.candidates or self._folders.record(run_id))
                if never_began or self._folders.read(run_id).summary.state == "finished":
                    self._folders.end(run_id)
                else:
                    self.resume(run_id, {}, is_recovery=True)
            except (AntEvolveError, RefusalError) as error:
                log.error("cannot resume", run=run_id, cause=str(error))
            with self._lock:
                if run_id not in self.active:
                    self._grants.release(run_id)

    def pause(self, reason: str) -> None:
        """Tell every run to stop. They stay wanted, and no other starts until `recover`."""
        self.is_paused = True
        self._stop_all(reason)

    def close(self) -> None:
        self._is_closed = True
        self._stop_all(_SHUTTING_DOWN)

    def _stop_all(self, reason: str) -> None:
        with self._lock:
            for active in self.active.values():
                active.stop(reason)

    def _require_room(self, client: Client) -> None:
        self._disk.require_room()
        if self.is_paused:  # A newcomer would take the places and grants of those that wait.
            raise UnavailableError("the disk has room again, and the paused runs go on first")
        self._grants.require_place(client)

    def _changes(
        self, run_id: str, row: StoredRun, asked: Mapping[str, Any]
    ) -> tuple[str, dict[str, Any]]:
        """Return the run's `llm` and its changed settings, with the `max_cost` that it asks for."""
        with RunReader(self._folders.path(run_id)) as reader:
            stored, summary = reader.settings | row.request, reader.summary()
        changes = {"max_cost": stored["max_cost"]} | self._policy.changes(stored, asked)
        if "programs" in changes and "programs" not in asked:
            held = summary.proposed + 1 - sum(summary.rejected.values())
            changes["programs"] = max(changes["programs"], held)  # A run cannot shrink.
        return stored["llm"], changes

    def _launch(self, run_id: str, client: Client, run: Run, **row_changes: Any) -> None:
        with self._lock:
            active = self.active[run_id]
            try:
                if active.stop_reason and not self._folders.rows()[run_id].is_wanted:
                    raise ConflictError("the run was stopped while its data was loading")
                self._folders.update(run_id, ended_at=None, **row_changes)
                run.store.begin()  # The client is answered now, and reads any later refusal there.
            except Exception:
                run.store.close()
                raise
            active.run = run
            if reason := _SHUTTING_DOWN if self._is_closed else active.stop_reason:
                active.stop(reason)
        Thread(target=self._execute, args=(run_id, client, run), name="run", daemon=True).start()

    def _execute(self, run_id: str, client: Client, run: Run) -> None:
        try:
            with structlog.contextvars.bound_contextvars(client=client.name):
                run.execute(self._sandbox.in_lane(client.lane))
        except Exception as error:
            is_foreseen = isinstance(error, AntEvolveError)
            log.error("run failed", run=run_id, cause=str(error), exc_info=not is_foreseen)
        self._folders.record(run_id)
        if not self.active[run_id].stop_reason:  # Whoever stopped it has said if it is wanted.
            with suppress(UnavailableError):
                self._folders.end(run_id)
        self._leave(run_id)

    @contextmanager
    def _left_on_failure(self, run_id: str) -> Iterator[None]:
        try:
            yield
        except BaseException:
            self._leave(run_id)
            raise

    def _leave(self, run_id: str) -> None:
        with self._lock:
            self._grants.release(run_id)
            self.active.pop(run_id).ended.set()
