"""The metrics of the service's clients, runs, disk and health, gathered at each scrape."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from prometheus_client.core import Metric
from prometheus_client.registry import Collector

from orchestrator.runs.metrics import run_metrics
from orchestrator.runs.tally import Tally
from orchestrator.sandbox import Status
from orchestrator.service.clients import Client
from orchestrator.service.core import Service
from orchestrator.service.jobs.stored_work import StoredWork
from orchestrator.service.metrics import EVALUATIONS_PREFIX
from orchestrator.telemetry.families import counter, gauge

Counts = Mapping[tuple[str, str], float]
_USE = {
    "programs": "Programs that have had their turn at a sandbox.",
    "sandbox_seconds": "Time that programs have held a sandbox.",
    "wait_seconds": "Time that programs have waited for their turn.",
}


class ServiceCollector(Collector):
    """A total is stored before it is shown, so none is lower after a restart."""

    def __init__(self, service: Service) -> None:
        self._service = service

    def collect(self) -> Iterator[Metric]:
        service, stored = self._service, self._service.stored
        # Only current clients have series of their own, which bounds their number.
        clients = sorted(service.clients.current(), key=lambda client: client.name)
        counts = stored.counts.save() if stored else service.clients.counts()
        yield from _of_health(service)
        yield from _of_use(clients, counts)
        if stored:
            yield from _of_evaluations(clients, counts)
            yield from _of_runs(clients, stored)
            yield from _of_limits(service, stored)


def _of_health(service: Service) -> Iterator[Metric]:
    is_ready, is_read = not service.health.problem, not service.clients.file_problem
    yield gauge("antevolve_sandboxes_available", "1 if a sandbox can be started.", is_ready)
    yield gauge("antevolve_clients_file_valid", "0 if the file of clients is broken.", is_read)


def _of_use(clients: list[Client], counts: Counts) -> Iterator[Metric]:
    for name, help in _USE.items():
        figures = {client.name: counts.get((client.name, name), 0) for client in clients}
        yield counter(f"antevolve_client_{name}", help, figures, "client")
    now = {(it.name, "running"): it.lane.running for it in clients}
    now |= {(it.name, "waiting"): len(it.lane.waiting) for it in clients}
    yield gauge("antevolve_client_load", "Programs that run or wait.", now, "client", "state")


def _of_evaluations(clients: list[Client], counts: Counts) -> Iterator[Metric]:
    by_status = defaultdict(float, dict.fromkeys((*Status, "syntax", "lint", "duplicate"), 0.0))
    by_client: defaultdict[str, float] = defaultdict(float)
    for (client, name), count in counts.items():
        if name.startswith(EVALUATIONS_PREFIX):
            by_status[name.removeprefix(EVALUATIONS_PREFIX)] += count
            by_client[client] += count
    yield counter("antevolve_evaluations", "Evaluations by result.", by_status, "status")
    figures = {it.name: by_client[it.name] for it in clients}
    yield counter("antevolve_client_evaluations", "Evaluations.", figures, "client")


def _of_runs(clients: list[Client], stored: StoredWork) -> Iterator[Metric]:
    summaries = {run_id: it.summary for run_id, it in stored.folders.record_all().items()}
    rows = stored.folders.rows().values()
    yield from run_metrics(summaries, Tally.sum(row.tally for row in rows))
    spent = {client.name: 0.0 for client in clients}
    for row in rows:
        if row.client in spent:
            spent[row.client] += row.tally.spent
    yield counter("antevolve_client_cost_usd", "What a client's runs have spent.", spent, "client")
    budgets = {client.name: client.settings.max_total_cost for client in clients}
    yield gauge("antevolve_client_budget_usd", "A client's max_total_cost.", budgets, "client")


def _of_limits(service: Service, stored: StoredWork) -> Iterator[Metric]:
    budget, disk = service.settings.max_total_cost, stored.disk
    yield gauge("antevolve_budget_usd", "The service's max_total_cost.", budget)
    yield gauge("antevolve_disk_free_bytes", "Free room where the state is kept.", disk.free)
    yield gauge("antevolve_disk_reserve_bytes", "With less, new work is refused.", disk.min_free)
