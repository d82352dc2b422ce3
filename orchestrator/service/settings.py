"""The settings that only the service has. Those of a run are its defaults: see `Policy`."""

import math
from dataclasses import dataclass, field
from pathlib import Path

from orchestrator.common.errors import require
from orchestrator.sandbox.limits import KIB, parse_size


@dataclass(frozen=True)
class ServiceSettings:
    host: str = "127.0.0.1"
    """The address to listen on. Any but loopback needs ANTEVOLVE_API_TOKEN."""
    port: int = 8000
    """0 takes a free one, which the log names."""
    state: Path = Path("antevolve-state")
    """The folder for evaluations and runs."""
    max_body: int | str = "4M"
    """The largest request."""
    max_queue: int = 100
    """How many executions, and again how many evaluations, may wait for a sandbox."""
    max_runs: int = 4
    """How many runs may go on at once."""
    max_total_cost: float | None = None
    """US dollars for all runs in `state` together."""
    drain_seconds: float = 30.0
    """How long running programs may go on after SIGTERM."""
    datasets: dict[str, str | tuple[str, ...]] = field(default_factory=dict)
    """What a request may name as `data` or `validate`, each with what `--data` would take."""
    tasks: dict[str, Path] = field(default_factory=dict)
    """What a request may name as `task`, each with its folder."""

    def __post_init__(self) -> None:
        require(0 <= self.port <= 65535, "port must be from 0 to 65535")
        require(self.max_body_bytes >= KIB, "max_body must be at least 1K")
        require(self.max_queue >= 0, "max_queue must not be negative")
        require(self.max_runs >= 0, "max_runs must not be negative")
        is_amount = 0 <= (self.max_total_cost or 0) < math.inf
        require(is_amount, "max_total_cost must be a number from 0 up")
        require(0 <= self.drain_seconds < math.inf, "drain_seconds must be a number from 0 up")

    @property
    def max_body_bytes(self) -> int:
        return parse_size(self.max_body)
