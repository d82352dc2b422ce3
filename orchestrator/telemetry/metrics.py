"""What this process is doing. No label takes text from a candidate."""

from itertools import product

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram

REGISTRY = CollectorRegistry()
_SECONDS = (0.01, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 120, 300, 600, 1200)

EXECUTIONS = Counter(
    "antevolve_executions", "Executions that ended.", ["backend", "status"], registry=REGISTRY
)
EXECUTION_SECONDS = Histogram(
    "antevolve_execution_seconds", "Wall time of an execution.", buckets=_SECONDS, registry=REGISTRY
)
EXECUTION_PEAK_MEMORY = Histogram(
    "antevolve_execution_peak_memory_bytes",
    "Peak memory of an execution.",
    buckets=[2**power for power in range(24, 36)],
    registry=REGISTRY,
)
SANDBOXES = Gauge(
    "antevolve_sandboxes",
    "Sandboxes that are starting, warm or busy.",
    ["state"],
    registry=REGISTRY,
)
SANDBOX_QUEUE = Gauge(
    "antevolve_sandbox_queue_depth", "Programs waiting for a free sandbox.", registry=REGISTRY
)
LLM_REQUESTS = Counter(
    "antevolve_llm_requests",
    "Requests to a model, retries included.",
    ["model", "outcome"],
    registry=REGISTRY,
)
LLM_SECONDS = Histogram(
    "antevolve_llm_request_seconds",
    "Time until a model answered.",
    ["model"],
    buckets=_SECONDS,
    registry=REGISTRY,
)
LLM_WAIT_SECONDS = Counter(
    "antevolve_llm_wait_seconds",
    "Time that requests waited for a model's quota or for a free place at its server, summed.",
    ["model"],
    registry=REGISTRY,
)

# A series that first appears at 1 shows no increase, so the first failure would raise no alert.
_FAILURES = ("error", "timeout", "out_of_memory", "output_limit", "invalid_output", "sandbox_error")
for _backend, _status in product(("local", "docker", "kubernetes"), ("ok", *_FAILURES)):
    EXECUTIONS.labels(_backend, _status)
for _state in ("starting", "warm", "busy"):
    SANDBOXES.labels(_state)
