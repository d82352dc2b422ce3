"""Bounds how many programs run at once."""

from collections import deque
from fractions import Fraction
from threading import Event, Lock

from orchestrator.common.errors import Cancelled
from orchestrator.telemetry.metrics import SANDBOX_QUEUE


class Capacity:
    """Hands out shares of one machine in order of arrival, so that large ones do not starve."""

    def __init__(self) -> None:
        self._lock = Lock()
        self._free = Fraction(1)
        self._waiting: deque[tuple[Fraction, Event]] = deque()

    def acquire(self, share: Fraction, cancelled: Event) -> None:
        granted = Event()
        with self._lock:
            self._waiting.append((share, granted))
            self._grant()
        try:
            with SANDBOX_QUEUE.track_inprogress():
                while not granted.wait(0.2):
                    if cancelled.is_set():
                        raise Cancelled("the sandbox is closed")
        except BaseException:
            with self._lock:
                if granted.is_set():
                    self._free += share
                else:
                    self._waiting.remove((share, granted))
                self._grant()
            raise

    def release(self, share: Fraction) -> None:
        with self._lock:
            self._free += share
            self._grant()

    def _grant(self) -> None:
        while self._waiting and self._waiting[0][0] <= self._free:
            share, granted = self._waiting.popleft()
            self._free -= share
            granted.set()
