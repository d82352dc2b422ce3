"""The settings that only the service has. Those of a run are its defaults: see `Policy`."""

from dataclasses import dataclass
from pathlib import Path

from orchestrator.common.settings import SettingsGroup, setting
from orchestrator.sandbox.limits import parse_size


@dataclass(frozen=True)
class ServiceSettings(SettingsGroup):
    host: str = setting(
        "127.0.0.1",
        "Where to listen. Beyond loopback, it needs ANTEVOLVE_API_TOKEN or clients.",
        "ADDRESS",
    )
    port: int = setting(
        8000, "The port. With 0, the log names a free one.", "P", least=0, most=65535
    )
    state: Path = setting(Path("antevolve-state"), "The folder for evaluations and runs.", "DIR")
    clients: Path | None = setting(
        None, "The file of clients, which add-client writes. It may change at any time.", "FILE"
    )
    executions_only: bool = setting(
        False, "Serve only executions and keep no state, so that there can be many replicas."
    )
    private_metrics: bool = setting(False, "/metrics needs an operator's token.", flag=None)
    max_body: int | str = setting(
        "4M", "The largest request.", least="1K", measure=parse_size, flag=None
    )
    max_queue: int = setting(
        100, "Executions of one client that may wait, and as many evaluations.", least=0
    )
    max_runs: int = setting(4, "Runs that may go on at once.", least=0, flag=None)
    max_total_cost: float | None = setting(
        None, "US dollars for all runs together.", least=0, flag=None
    )
    keep_days: float | None = setting(
        None,
        "Remove runs and evaluations this many days after their end.",
        above=0,
        otherwise="for ever",
        flag=None,
    )
    keep_size: int | str | None = setting(
        None,
        "Remove the runs that ended first while all runs together are larger.",
        least=1,
        measure=parse_size,
        otherwise="any",
        flag=None,
    )
    min_free_disk: int | str = setting(
        "512M",
        "With less free, new runs and evaluations are refused. With under half, runs pause.",
        least=0,
        measure=parse_size,
        flag=None,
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


@dataclass(frozen=True)
class ClientSettings(SettingsGroup):
    """The keys of a client's table in the file of clients. The service's ceilings hold too."""

    max_total_cost: float | None = setting(
        None, "US dollars for all of its runs together.", "USD", least=0
    )
    sandboxes: int | None = setting(None, "Its programs that may run at once.", least=1)
    max_runs: int | None = setting(None, "Its runs that may go on at once.", least=0)
    operator: bool = setting(False, "It sees and steers every client's work.")
