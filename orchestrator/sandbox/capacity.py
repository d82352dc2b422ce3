"""Bounds how many programs run at once, and gives their owners fair turns."""

import itertools
import math
import time
from collections import defaultdict, deque
from dataclasses import dataclass, field
from fractions import Fraction
from threading import Event, Lock

from orchestrator.common.errors import Cancelled
from orchestrator.telemetry.metrics import SANDBOX_QUEUE


@dataclass(eq=False)
class Lane:
    """Holds one owner's programs, which start in order of arrival. Only `ceiling` may be set."""

    ceiling: float = math.inf
    """At most this many of them run at once."""
    use: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))
    """It counts `programs`, and their `sandbox_seconds` and `wait_seconds`."""
    waiting: deque[tuple[Fraction, Event]] = field(default_factory=deque)
    running: int = 0
    share: Fraction = Fraction(0)
    last_turn: int = 0
    last_change: float = 0.0

    def count(self, programs: int, share: Fraction) -> None:
        """Note that a program starts (1) or ends (-1)."""
        now = time.monotonic()
        self.use["sandbox_seconds"] += self.running * (now - self.last_change)
        self.running += programs
        self.share += programs * share
        self.last_change = now


class Capacity:
    """Hands out shares of one machine.

    The next turn goes to the lane that holds least, and of equals to the one whose last turn is
    longest ago. Nothing overtakes that lane's first program, so that large ones do not starve.
    """

    def __init__(self) -> None:
        self._lock = Lock()
        self._free = Fraction(1)
        self._lanes: list[Lane] = []
        self._turns = itertools.count(1)

    def acquire(self, share: Fraction, lane: Lane, cancelled: Event) -> None:
        granted, arrival = Event(), time.monotonic()
        with self._lock:
            lane.waiting.append((share, granted))
            if lane not in self._lanes:
                self._lanes.append(lane)
            self._grant()
        try:
            with SANDBOX_QUEUE.track_inprogress():
                while not granted.wait(0.2):
                    if cancelled.is_set():
                        raise Cancelled("the sandbox is closed")
        except BaseException:
            with self._lock:
                if granted.is_set():
                    self._take_back(share, lane)
                else:
                    lane.waiting.remove((share, granted))
                self._grant()
            raise
        with self._lock:
            lane.use["programs"] += 1
            lane.use["wait_seconds"] += time.monotonic() - arrival

    def release(self, share: Fraction, lane: Lane) -> None:
        with self._lock:
            self._take_back(share, lane)
            self._grant()

    def _take_back(self, share: Fraction, lane: Lane) -> None:
        self._free += share
        lane.count(-1, share)

    def _grant(self) -> None:
        while (lane := self._next_lane()) and lane.waiting[0][0] <= self._free:
            share, granted = lane.waiting.popleft()
            self._free -= share
            lane.count(1, share)
            lane.last_turn = next(self._turns)
            granted.set()

    def _next_lane(self) -> Lane | None:
        self._lanes = [lane for lane in self._lanes if lane.waiting]
        allowed = (lane for lane in self._lanes if lane.running < lane.ceiling)
        return min(allowed, key=lambda lane: (lane.share, lane.last_turn), default=None)
