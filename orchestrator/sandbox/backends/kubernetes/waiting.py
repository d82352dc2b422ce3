"""How pods wait for the cluster: in order, for a bounded time, and saying why."""

import math
import re
import time
from collections import deque
from collections.abc import Callable
from threading import Event, Lock

import structlog

from orchestrator.common.errors import SandboxError
from orchestrator.sandbox.backends.kubernetes.api import ApiError

_PATIENCE_SECONDS = 300.0  # Enough for a new node, and for its pull of the image.
_TIMES_AS_PATIENT_ONCE_PROVEN = 3  # The kubelet alone waits 5 minutes between two pulls.
_WORN_PATIENCE_SECONDS = 15.0
_RECOVERY_SECONDS = 120.0
_SILENCE_SECONDS = 10.0
_NO_ROOM = re.compile("exceeded quota|Insufficient (cpu|memory)|Too many pods")
_CROWDED_SECONDS = 3.0  # A pod that was just deleted frees its room sooner.
log = structlog.get_logger()


class WaitingRoom:
    """Holds what all the starting pods of one backend share."""

    def __init__(self) -> None:
        self._lock = Lock()
        self._line: deque[Event] = deque()
        self._gave_up = -math.inf
        self._next_warning = 0.0
        self._is_proven = False
        self._crowded_out: set[Event] = set()

    @property
    def lacks_room(self) -> bool:
        return bool(self._crowded_out)

    def join(self) -> Event:
        """Return a place in the line, which is set when its turn comes.

        Pods are created oldest first, or a spare could take the last of a quota from a program.
        """
        with self._lock:
            self._line.append(place := Event())
            self._line[0].set()
        return place

    def leave(self, place: Event) -> None:
        with self._lock:
            if place in self._line:
                self._line.remove(place)
            if self._line:
                self._line[0].set()
        place.set()

    def wait(self, attempt: Callable[[], str | None], since: float, killed: Event) -> None:
        """Repeat `attempt` until it names no obstacle. Raises `SandboxError`."""
        try:
            self._wait(attempt, since, killed)
        finally:
            self._crowded_out.discard(killed)

    def note_a_start(self) -> None:
        self._gave_up, self._is_proven = -math.inf, True

    def _wait(self, attempt: Callable[[], str | None], since: float, killed: Event) -> None:
        patience = _PATIENCE_SECONDS * (_TIMES_AS_PATIENT_ONCE_PROVEN if self._is_proven else 1)
        # Once one pod has waited in vain, those that retry for it do not wait as long again.
        is_worn = 0 <= since - self._gave_up < _RECOVERY_SECONDS
        while not killed.is_set():
            try:
                obstacle = attempt()
            except ApiError as error:
                if not error.may_pass:
                    raise
                obstacle = str(error)
            if obstacle is None:
                return
            waited = time.monotonic() - since
            if waited > (_WORN_PATIENCE_SECONDS if is_worn else patience):
                if not is_worn:
                    self._gave_up = time.monotonic()
                raise SandboxError(f"no sandbox pod could be started: {obstacle}")
            is_crowded_out = waited > _CROWDED_SECONDS and _NO_ROOM.search(obstacle)
            (self._crowded_out.add if is_crowded_out else self._crowded_out.discard)(killed)
            if waited > _SILENCE_SECONDS and time.monotonic() > self._next_warning:
                self._next_warning = time.monotonic() + 60
                log.warning("waiting for a sandbox pod", cause=obstacle)
            killed.wait(min(max(waited / 10, 0.1), 2))
        raise SandboxError("the sandbox was closed before its pod started")
