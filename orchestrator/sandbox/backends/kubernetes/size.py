"""How much of a cluster there is to use."""

import math
from collections.abc import Iterable

from kubernetes.utils import parse_quantity

from orchestrator.sandbox.backends.kubernetes.api import Api, ApiError, Json
from orchestrator.sandbox.limits import GIB
from orchestrator.sandbox.settings import SandboxSettings

_WITHOUT_A_QUOTA = {"cpu": 16.0, "memory": 32.0 * GIB}
_FOR_PROGRAMS = 0.75  # The rest of a quota is for warm pods and the linter's.


class Size:
    """Reads the namespace's quota and the nodes, as far as these credentials may see them."""

    def __init__(self, api: Api, settings: SandboxSettings) -> None:
        # A quota with scopes may not apply to sandboxes.
        specs = [quota["spec"] for quota in _list(api, api.quotas)]
        unscoped = [spec for spec in specs if not {"scopes", "scopeSelector"} & spec.keys()]
        self._quotas = [spec.get("hard", {}) for spec in unscoped]
        self._requested = {"cpu": settings.cpu_request, "memory": 1}
        selector = ",".join(f"{label}={value}" for label, value in settings.node_selector.items())
        nodes = _list(api, "/api/v1/nodes", labelSelector=selector, limit="100")
        self._nodes = [node["status"].get("allocatable", {}) for node in nodes]

    def quota(self, resource: str) -> float:
        """Return the most `cpu` or `memory` that the limits of all pods may add up to."""
        limits = _amounts(self._quotas, f"limits.{resource}")
        requests = _amounts(self._quotas, f"requests.{resource}", resource)
        limits += [request / self._requested[resource] for request in requests]
        return min(limits, default=math.inf)

    def for_programs(self, resource: str) -> float:
        if 0 < (quota := self.quota(resource)) < math.inf:
            return quota * _FOR_PROGRAMS
        return min(sum(_amounts(self._nodes, resource)) or math.inf, _WITHOUT_A_QUOTA[resource])


def _list(api: Api, path: str, **query: str) -> list[Json]:
    try:
        return list(api.request("GET", path, None, **query)["items"])
    except ApiError as error:
        if error.status != 403:
            raise
        return []


def _amounts(tables: Iterable[Json], *keys: str) -> list[float]:
    return [float(parse_quantity(table[key])) for table in tables for key in keys if key in table]
