"""Joins the parts that need the state folder: evaluations, runs, and their upkeep."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from orchestrator.evolution.linter import Linter, open_linter
from orchestrator.proposers.factory import open_proposer
from orchestrator.sandbox import Sandbox
from orchestrator.service.clients import Client, Clients
from orchestrator.service.jobs.client_runs import ClientRuns
from orchestrator.service.jobs.disk import Disk
from orchestrator.service.jobs.evaluations import Evaluations
from orchestrator.service.jobs.evolutions import Evolutions
from orchestrator.service.jobs.housekeeping import DiskWatch, Retention, StoredCounts
from orchestrator.service.jobs.run_folders import RunFolders
from orchestrator.service.jobs.store import ServiceStore
from orchestrator.service.policy import Policy
from orchestrator.service.repeating import repeating

_UPKEEP_SECONDS, _RETENTION_SECONDS = 2, 10


class StoredWork:
    def __init__(
        self,
        store: ServiceStore,
        sandbox: Sandbox,
        linter: Linter,
        policy: Policy,
        clients: Clients,
    ) -> None:
        self.disk = Disk(store.folder, policy.service.min_free_disk)
        self.counts = StoredCounts(store, clients)
        self.folders = RunFolders(store)
        self.evaluations = Evaluations(store, sandbox, linter, policy, self.disk)
        self.evolutions = Evolutions(self.folders, sandbox, policy, clients, self.disk)

    @property
    def is_under_way(self) -> bool:
        return bool(self.evaluations.running or self.evolutions.active)

    def runs_of(self, client: Client) -> ClientRuns:
        return ClientRuns(client, self.folders, self.evolutions)

    def save_totals(self) -> None:
        self.counts.save()
        for run_id in self.evolutions.active.copy():
            self.folders.record(run_id)

    def close(self) -> None:
        """Start no more, and tell the runs to stop. The next process goes on with it all."""
        self.evaluations.close()
        self.evolutions.close()


@contextmanager
def open_stored_work(
    store: ServiceStore, sandbox: Sandbox, policy: Policy, clients: Clients
) -> Iterator[StoredWork]:
    """Fail now for whatever would fail every request, and then go on with the stored work."""
    with (
        open_linter(sandbox) as linter,
        closing(StoredWork(store, sandbox, linter, policy, clients)) as work,
    ):
        defaults = policy.defaults
        open_proposer(defaults.proposer, work.evaluations.task(defaults.task), defaults.limits)
        disk_watch = DiskWatch(work.disk, work.evolutions)
        retention = Retention(policy.service, store, work.folders, work.evolutions)
        work.folders.sweep()
        work.folders.record_all()
        work.evaluations.recover(clients)
        disk_watch.start_runs()
        with (
            repeating(_UPKEEP_SECONDS, disk_watch.check, work.save_totals),
            repeating(_RETENTION_SECONDS, retention.apply),
        ):
            yield work
        work.save_totals()
