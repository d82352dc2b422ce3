"""Offers the metrics to Prometheus."""

from collections.abc import Iterator
from contextlib import contextmanager

import structlog
from prometheus_client import (
    CollectorRegistry,
    ProcessCollector,
    disable_created_metrics,
    start_http_server,
)
from prometheus_client.registry import Collector

from orchestrator.common.errors import InputError
from orchestrator.telemetry.metrics import REGISTRY

_LOOPBACK = "127.0.0.1"
log = structlog.get_logger()


def registry_with(further: Collector) -> CollectorRegistry:
    """Join this process's metrics with `further` ones, which are gathered at each scrape."""
    disable_created_metrics()  # type: ignore[no-untyped-call]
    registry = CollectorRegistry()
    for collector in (REGISTRY, further, ProcessCollector(registry=None)):
        registry.register(collector)
    return registry


@contextmanager
def serve_metrics(port: int, runs: Collector) -> Iterator[None]:
    """Answer on loopback for as long as the block lasts."""
    try:
        server, _ = start_http_server(port, _LOOPBACK, registry_with(runs))
    except OSError as error:
        raise InputError(f"cannot serve metrics on port {port}: {error.strerror}") from None
    log.info("serving metrics", url=f"http://{_LOOPBACK}:{server.server_port}/metrics")
    try:
        yield
    finally:
        server.shutdown()
        server.server_close()
