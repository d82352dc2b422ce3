"""The evolution runs of the service. Each is an ordinary run folder, in `state`/runs."""

import secrets
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from threading import Lock, Thread
from typing import Any

import structlog

from orchestrator.common.errors import AntEvolveError, InputError, require
from orchestrator.evolution.reader import RunReader
from orchestrator.evolution.records import format_cost
from orchestrator.runs.metrics import RunCollector
from orchestrator.runs.run import Run
from orchestrator.sandbox import Sandbox
from orchestrator.service.errors import BusyError, ConflictError, NotFoundError, UnavailableError
from orchestrator.service.jobs.store import ServiceStore
from orchestrator.service.policy import Policy
from orchestrator.service.settings import ServiceSettings

_STOP_SECONDS = 15
_SHUTTING_DOWN = "the service is shutting down; the run goes on when it is back"
log = structlog.get_logger()


@dataclass(frozen=True)
class _Active:
    run: Run
    thread: Thread


class Runs:
    """A run is wanted, and so outlives the process, until it ends by itself or is told to stop."""

    def __init__(
        self, ledger: ServiceStore, sandbox: Sandbox, policy: Policy, settings: ServiceSettings
    ) -> None:
        self._ledger, self._sandbox, self._policy = ledger, sandbox, policy
        self._settings = settings
        self._home = settings.state.absolute() / "runs"
        self._admitting = Lock()  # Held from the check of the ceilings until the run counts.
        self._listing = Lock()  # A run that ends at once must not leave before it has entered.
        self._drawing = Lock()
        self._is_closed = False
        self.active: dict[str, _Active] = {}
        self.collector = RunCollector(lambda: [self._home / run_id for run_id in ledger.runs()])

    def recover(self) -> None:
        """Go on with the runs that an earlier process left. One that cannot stays wanted."""
        for run_id in (run_id for run_id, wanted in self._ledger.runs().items() if wanted):
            try:
                if self.status(run_id)["state"] == "finished":
                    self._ledger.set_run(run_id, wanted=False)
                else:
                    self._reopen(run_id, {})
            except (AntEvolveError, ConflictError, NotFoundError) as error:
                log.error("cannot resume", run=run_id, cause=str(error))

    def start(self, asked: Mapping[str, Any], initial_source: str | None) -> dict[str, Any]:
        require(initial_source is None or "initial" not in asked, "initial is given in two ways")
        settings, run_id = self._policy.settings(asked), secrets.token_hex(6)
        with self._admitting:
            self._require_room()
            max_cost = self._grant(run_id, settings.proposer.llm, settings.stop.max_cost)
            settings = replace(settings, stop=replace(settings.stop, max_cost=max_cost))
            self._launch(run_id, Run.create(self._home / run_id, settings, initial_source))
        return self.status(run_id)

    def resume(self, run_id: str, asked: Mapping[str, Any]) -> dict[str, Any]:
        with self._admitting:
            if self.status(run_id)["state"] == "running":
                raise ConflictError("the run is running already")
            self._require_room()
            self._reopen(run_id, asked)
        return self.status(run_id)

    def stop(self, run_id: str) -> dict[str, Any]:
        """Returns once it has stopped. A run that has ended stays as it is."""
        self._folder(run_id)
        with self._admitting:
            self._ledger.set_run(run_id, wanted=False)
            active = self.active.get(run_id)
        if active:
            active.run.stop()
            active.thread.join(_STOP_SECONDS)
        return self.status(run_id)

    def status(self, run_id: str) -> dict[str, Any]:
        active = self.active.get(run_id)
        summary = self.collector.read(self._folder(run_id)).summary
        if active and summary.state != "running":
            active.thread.join(_STOP_SECONDS)  # Whoever sees it ended may use its place at once.
        return {"id": run_id, **summary.to_json()}

    def statuses(self) -> list[dict[str, Any]]:
        readings = self.collector.readings().items()
        return [{"id": it.name, **read.summary.to_json()} for it, read in readings if it.is_dir()]

    def best(self, run_id: str) -> dict[str, Any]:
        with RunReader(self._folder(run_id)) as reader, reader.snapshot():
            if (best := reader.best()) is None:
                raise ConflictError("the run has no accepted program yet")
            return vars(best) | {"source": reader.best_source()}

    def report(self, run_id: str) -> str:
        from orchestrator.report.page import render_page

        folder = self._folder(run_id)
        with self._drawing:  # matplotlib is not safe from several threads.
            return render_page([folder])

    def close(self) -> None:
        """Tell every run to stop; they stay wanted."""
        self._is_closed = True
        for active in self.active.copy().values():
            active.run.stop(_SHUTTING_DOWN)

    def _folder(self, run_id: str) -> Path:
        if run_id not in self._ledger.runs() or not (self._home / run_id).is_dir():
            raise NotFoundError("there is no such run")
        return self._home / run_id

    def _require_room(self) -> None:
        require(self._settings.max_runs, "this service takes no runs")
        if len(self.active) >= self._settings.max_runs:
            raise BusyError(f"{len(self.active)} runs are going on, which is the most allowed")

    def _grant(self, run_id: str, llm: str, max_cost: float | None) -> float | None:
        """As much of `max_cost` as the other runs have neither spent nor been granted."""
        total = self._settings.max_total_cost
        if total is None or llm == "offline":
            return max_cost
        active = self.active.copy()  # Before the reading, or a run that ends now counts short.
        spent = {folder.name: it.spent for folder, it in self.collector.readings().items()}
        own = spent.pop(run_id, 0.0)
        for other, it in active.items():
            if it.run.settings.proposer.llm != "offline":
                spent[other] = max(spent.get(other, 0), it.run.settings.stop.max_cost or 0)
        if (left := total - sum(spent.values())) <= own:
            raise ConflictError(
                f"the service's budget of {format_cost(total)} is spent, or held by running runs"
            )
        return left if max_cost is None else min(max_cost, left)

    def _reopen(self, run_id: str, asked: Mapping[str, Any]) -> None:
        with RunReader(self._home / run_id) as reader:
            stored, summary = reader.settings, reader.summary()
        changes = self._policy.changes(stored, asked)
        if "programs" in changes and "programs" not in asked:
            held = summary.proposed + 1 - sum(summary.rejected.values())
            changes["programs"] = max(changes["programs"], held)  # A run cannot shrink.
        max_cost = self._grant(run_id, stored["llm"], (stored | changes)["max_cost"])
        self._launch(run_id, Run.reopen(self._home / run_id, changes | {"max_cost": max_cost}))

    def _launch(self, run_id: str, run: Run) -> None:
        try:
            self._ledger.set_run(run_id, wanted=True)
            run.store.begin()  # The client is answered now, and learns of a refusal from the store.
        except (UnavailableError, InputError):
            run.store.close()
            raise
        thread = Thread(target=self._see_through, args=(run_id, run), name="run", daemon=True)
        with self._listing:
            thread.start()
            self.active[run_id] = _Active(run, thread)
        if self._is_closed:
            run.stop(_SHUTTING_DOWN)

    def _see_through(self, run_id: str, run: Run) -> None:
        try:
            run.execute(self._sandbox)
        except Exception as error:
            is_foreseen = isinstance(error, AntEvolveError)
            log.error("run failed", run=run_id, cause=str(error), exc_info=not is_foreseen)
        with suppress(UnavailableError):
            if not self._is_closed:
                self._ledger.set_run(run_id, wanted=False)
        with self._listing:
            del self.active[run_id]
