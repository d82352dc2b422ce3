"""Shares out places for runs, and money, within the service's ceilings and each client's."""

import math
from dataclasses import dataclass

from orchestrator.common.errors import require
from orchestrator.evolution.records import format_cost
from orchestrator.service.clients import Client
from orchestrator.service.errors import BusyError, ConflictError
from orchestrator.service.jobs.run_folders import RunFolders
from orchestrator.service.settings import ServiceSettings


@dataclass(frozen=True)
class _Grant:
    client: str
    usd: float
    """The run may have spent this much at its end."""


class Grants:
    """A run holds its grant until it ends. The caller lets in one thread at a time."""

    def __init__(self, folders: RunFolders, settings: ServiceSettings) -> None:
        self._folders, self._settings = folders, settings
        self._held: dict[str, _Grant] = {}

    def require_place(self, client: Client) -> None:
        most, own_most = self._settings.max_runs, client.settings.max_runs
        require(most, "this service takes no runs")
        require(own_most != 0, f"{client.name} may start no runs")
        if len(self._held) >= most:
            raise BusyError(f"{len(self._held)} runs are going on, which is the most allowed")
        own = sum(grant.client == client.name for grant in self._held.values())
        if own_most is not None and own >= own_most:
            raise BusyError(f"{own} runs of {client.name} are going on, which is the most allowed")

    def grant(self, run_id: str, client: Client, llm: str, asked: float | None) -> float | None:
        """Hold as much of `asked` as other runs have neither spent nor been granted."""
        granted = math.inf if asked is None else asked
        if llm != "offline":
            granted = min(
                granted,
                self._left(run_id, None, self._settings.max_total_cost),
                self._left(run_id, client.name, client.settings.max_total_cost),
            )
        max_cost = None if granted == math.inf else granted
        self.hold(run_id, client.name, llm, max_cost)
        return max_cost

    def hold(self, run_id: str, client: str, llm: str, max_cost: float | None) -> None:
        self._held[run_id] = _Grant(client, 0 if llm == "offline" else max_cost or 0)

    def release(self, run_id: str) -> None:
        self._held.pop(run_id, None)

    def _left(self, run_id: str, client: str | None, ceiling: float | None) -> float:
        """Return what is left for one run, under the ceiling of `client` or else of all."""
        if ceiling is None:
            return math.inf
        self._folders.record_all()
        rows = self._folders.rows().items()
        taken = {other: row.tally.spent for other, row in rows if client in (None, row.client)}
        own = taken.pop(run_id, 0.0)
        for other, grant in self._held.items():
            if other != run_id and client in (None, grant.client):
                taken[other] = max(taken.get(other, 0), grant.usd)
        if (left := ceiling - sum(taken.values())) <= own:
            raise ConflictError(
                f"{client or 'the service'}'s budget of {format_cost(ceiling)} is spent, "
                "or held by running runs"
            )
        return left
