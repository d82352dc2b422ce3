"""The figures that the service counts as it works. `collector` gathers the rest at each scrape."""

from prometheus_client import Counter, Gauge

from orchestrator.service.clients import Client
from orchestrator.telemetry.metrics import REGISTRY

EVALUATIONS_PREFIX = "evaluations:"
HTTP_REQUESTS = Counter(
    "antevolve_http_requests", "Answered requests of clients.", ["code"], registry=REGISTRY
)
QUEUE_DEPTH = Gauge(
    "antevolve_queue_depth",
    "Accepted requests that have no result yet.",
    ["queue"],
    registry=REGISTRY,
)

for _code in (200, 201, 202, 401, 429, 500, 503):
    HTTP_REQUESTS.labels(_code)


def count_evaluation(client: Client, status: str) -> None:
    client.lane.use[f"{EVALUATIONS_PREFIX}{status}"] += 1
