"""The settings that only the service has. Those of a run are its defaults: see `Policy`."""

from dataclasses import dataclass
from pathlib import Path

from orchestrator.common.settings import SettingsGroup, setting
from orchestrator.sandbox.limits import parse_size


@dataclass(frozen=True)
class ServiceSettings(SettingsGroup):
    host: str = setting(
        "127.0.0.1", "Any address but loopback needs ANTEVOLVE_API_TOKEN.", "ADDRESS"
    )
    port: int = setting(8000, "0 takes a free port, which the log names.", "P", least=0, most=65535)
    state: Path = setting(Path("antevolve-state"), "The folder for evaluations and runs.", "DIR")
    max_body: int | str = setting(
        "4M", "The largest request.", least="1K", measure=parse_size, flag=None
    )
    max_queue: int = setting(
        100, "Executions that may wait for a sandbox, and as many evaluations.", least=0
    )
    max_runs: int = setting(4, "Runs that may go on at once.", least=0, flag=None)
    max_total_cost: float | None = setting(
        None, "US dollars for all runs together.", least=0, flag=None
    )
    drain_seconds: float = setting(
        30.0, "How long running programs may go on after SIGTERM.", least=0, flag=None
    )
    datasets: dict[str, str | tuple[str, ...]] = setting(
        {}, "Names for requests, each with what --data would take.", flag=None
    )
    tasks: dict[str, Path] = setting(
        {}, "Names for requests, each with a task's folder.", flag=None
    )

    @property
    def max_body_bytes(self) -> int:
        return parse_size(self.max_body)
