"""How a program's time and memory grow with the size of the network."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from math import log
from typing import Any

import numpy as np

from orchestrator.common.errors import SandboxError
from orchestrator.linkpred.data.network import Network
from orchestrator.linkpred.data.splits import make_split
from orchestrator.linkpred.scoring import score_split
from orchestrator.sandbox import Sandbox, Status

_FEWEST_LINKS = 1000
_STEP = 4
_LINKS_PER_NODE = 4
_LONG_SECONDS = 15
"""After a run of this many CPU seconds, the next size is not tried."""
_MOST_SECONDS = 300
_MEASURABLE_SECONDS = 0.25


@dataclass(frozen=True)
class Timing:
    links: int
    status: Status
    message: str
    cpu_seconds: float
    peak_memory_bytes: int


@dataclass(frozen=True)
class Growth:
    timings: tuple[Timing, ...]

    @property
    def exponent(self) -> float | None:
        """Time grows as links to this power, between the two largest sizes that were finished.

        Start-up time lowers it.
        """
        finished = [timing for timing in self.timings if timing.status is Status.OK]
        if len(finished) < 2:
            return None
        small, large = finished[-2:]
        if large.cpu_seconds < _MEASURABLE_SECONDS or small.cpu_seconds == 0:
            return None
        return log(large.cpu_seconds / small.cpu_seconds) / log(large.links / small.links)

    def to_json(self) -> dict[str, Any]:
        return {"exponent": self.exponent, "timings": list(map(asdict, self.timings))}


def measure_growth(
    source: str, sandbox: Sandbox, max_links: int, on_progress: Callable[[str], object]
) -> Growth:
    """Time ever larger networks with hubs, until one fails, takes long, or has `max_links`."""
    limits = replace(sandbox.limits, timeout=min(sandbox.limits.timeout, _MOST_SECONDS))
    timings, links = list[Timing](), _FEWEST_LINKS
    while links <= max_links:
        split = make_split(_network_with_hubs(links), 0.1)
        with sandbox.with_limits(limits) as limited, limited.session(source) as session:
            run = score_split(source, split, session)
        if run.status is Status.SANDBOX_ERROR:
            raise SandboxError(run.message)
        timings.append(
            Timing(links, run.status, run.message, run.cpu_seconds, run.peak_memory_bytes)
        )
        on_progress(f"timed {links:,} links")
        if run.status is not Status.OK or (run.cpu_seconds > _LONG_SECONDS and len(timings) > 1):
            break
        links *= _STEP
    return Growth(tuple(timings))


def _network_with_hubs(links: int) -> Network:
    import networkx as nx

    node_count = links // _LINKS_PER_NODE + _LINKS_PER_NODE
    graph = nx.powerlaw_cluster_graph(node_count, _LINKS_PER_NODE, p=0.3, seed=0)
    return Network("hubs", node_count, np.array(graph.edges, dtype=np.int64))
