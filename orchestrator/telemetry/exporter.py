"""Offers the metrics to Prometheus."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import structlog
from prometheus_client import (
    CollectorRegistry,
    ProcessCollector,
    disable_created_metrics,
    start_http_server,
)

from orchestrator.common.errors import InputError
from orchestrator.runs.metrics import RunCollector
from orchestrator.telemetry.metrics import REGISTRY

_LOOPBACK = "127.0.0.1"
log = structlog.get_logger()


def registry_with(runs: RunCollector) -> CollectorRegistry:
    """Everything to be scraped: this process's metrics, and those of `runs`."""
    disable_created_metrics()  # type: ignore[no-untyped-call]
    registry = CollectorRegistry()
    for collector in (REGISTRY, runs, ProcessCollector(registry=None)):
        registry.register(collector)
    return registry


@contextmanager
def serve_metrics(port: int, run_folder: Path) -> Iterator[None]:
    """Answer on loopback for as long as the block lasts. The run need not exist yet."""
    folder = run_folder.resolve()
    try:
        server, _ = start_http_server(
            port, _LOOPBACK, registry_with(RunCollector(lambda: [folder]))
        )
    except OSError as error:
        raise InputError(f"cannot serve metrics on port {port}: {error.strerror}") from None
    log.info("serving metrics", url=f"http://{_LOOPBACK}:{server.server_port}/metrics")
    try:
        yield
    finally:
        server.shutdown()
        server.server_close()
