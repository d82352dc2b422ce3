"""Keeps the service's totals, and sees to the room on its disk, every few seconds."""

import math
import time
from contextlib import suppress
from threading import Lock, Thread

import structlog

from orchestrator.sandbox.limits import format_size, parse_size
from orchestrator.service.clients import Clients
from orchestrator.service.errors import ConflictError, UnavailableError
from orchestrator.service.jobs.disk import Disk
from orchestrator.service.jobs.evolutions import Evolutions
from orchestrator.service.jobs.run_folders import RunFolders
from orchestrator.service.jobs.store import ServiceStore
from orchestrator.service.settings import ServiceSettings

_DAY = 24 * 3600
_DISK_IS_FULL = "the service's disk is nearly full; the run goes on when there is room"
log = structlog.get_logger()


class StoredCounts:
    """Carries what each client has used from one process to the next."""

    def __init__(self, store: ServiceStore, clients: Clients) -> None:
        self._store, self._clients, self._lock = store, clients, Lock()
        self._saved = store.counts()
        for (client, name), value in self._saved.items():
            clients.named(client).lane.use[name] = value

    def save(self) -> dict[tuple[str, str], float]:
        """Return the counts as they were saved, or would have been on a disk with room."""
        with self._lock:
            counts = self._clients.counts()
            changed = {key: it for key, it in counts.items() if it != self._saved.get(key)}
            with suppress(UnavailableError):
                if changed:
                    self._store.put_counts(changed)
                self._saved = counts
            return counts


class DiskWatch:
    """Pauses the runs when half of the reserve is gone too, and lets them go on once it is back."""

    def __init__(self, disk: Disk, evolutions: Evolutions) -> None:
        self._disk, self._evolutions = disk, evolutions

    def start_runs(self) -> None:
        if (free := self._disk.free) < self._disk.min_free:
            self._pause(free)
        else:
            self._evolutions.recover()

    def check(self) -> None:
        free, evolutions = self._disk.free, self._evolutions
        if free < self._disk.min_free / 2:
            self._pause(free)
        elif evolutions.is_paused and free >= self._disk.min_free and not evolutions.active:
            Thread(target=evolutions.recover, name="recovery", daemon=True).start()

    def _pause(self, free: int) -> None:
        if not self._evolutions.is_paused:
            log.error("runs paused, as the disk is nearly full", free=format_size(free))
        self._evolutions.pause(_DISK_IS_FULL)


class Retention:
    """Removes the oldest of what has ended, as `keep_days` and `keep_size` ask."""

    def __init__(
        self,
        settings: ServiceSettings,
        store: ServiceStore,
        folders: RunFolders,
        evolutions: Evolutions,
    ) -> None:
        self._settings, self._store = settings, store
        self._folders, self._evolutions = folders, evolutions

    def apply(self) -> None:
        days, size = self._settings.keep_days, self._settings.keep_size
        if days is None and size is None:
            return
        cutoff = -math.inf if days is None else time.time() - days * _DAY
        rows = self._folders.present()
        sizes = {} if size is None else {run_id: self._folders.size(run_id) for run_id in rows}
        excess = sum(sizes.values()) - parse_size(size or 0)
        ended = sorted((row.ended_at, it) for it, row in rows.items() if row.ended_at is not None)
        for ended_at, run_id in ended:
            if ended_at < cutoff or excess > 0:
                with suppress(ConflictError):  # It has been resumed meanwhile.
                    self._evolutions.remove(run_id, unless_wanted=True)
                    excess -= sizes.get(run_id, 0)
        # This comes last because it writes, which a full disk allows only once runs have gone.
        self._store.remove_evaluations(ended_before=cutoff)
