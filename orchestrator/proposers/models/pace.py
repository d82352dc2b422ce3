"""When requests to a model may start. All flows, and all runs of a process, share one `Pace`."""

import math
import time
from collections import deque
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from threading import Condition, Lock
from weakref import WeakValueDictionary

from orchestrator.proposers.models.capacity import Concurrency, Rate

_TICK_SECONDS = 0.2
_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 32.0
_shared: "WeakValueDictionary[Hashable, Pace]" = WeakValueDictionary()
_sharing = Lock()


@dataclass(eq=False)
class Flight:
    """One request, from its start to its end."""

    started: float
    crowd: int = 1
    """The most requests that were in flight at once, this one included."""
    replies: int = 0
    """How many other requests got their replies meanwhile."""


class Pace:
    """Lets waiting requests start one at a time, in order, as the server can take them."""

    def __init__(self, least_gap: float = 0.0) -> None:
        self._concurrency, self._rate = Concurrency(), Rate()
        self._least_gap = least_gap
        self._waiting: deque[object] = deque()
        self._flights: set[Flight] = set()
        self._changed = Condition()
        self._pauses: list[float] = []
        """When each pause since the last reply began."""
        self._lone_timeouts = 0

    @classmethod
    def shared(cls, key: Hashable, least_gap: float = 0.0) -> "Pace":
        """Return the pace for `key`, which lasts as long as anyone holds it."""
        with _sharing:
            return _shared.setdefault((key, least_gap), cls(least_gap))

    @contextmanager
    def flight(self, on_tick: Callable[[], None]) -> Iterator[Flight]:
        """Wait for a turn. `on_tick` is called meanwhile, and ends the wait by raising."""
        flight = self._wait_for_turn(on_tick)
        try:
            yield flight
        finally:
            with self._changed:
                self._flights.remove(flight)
                self._changed.notify_all()

    def record_reply(self, flight: Flight, seconds: float, tokens: int, timeout: float) -> None:
        with self._changed:
            self._concurrency.record_reply(flight.crowd, seconds, tokens, timeout)
            self._pauses.clear()
            self._lone_timeouts = 0
            for other in self._flights - {flight}:
                other.replies += 1

    def record_quota(self, flight: Flight, delay: float | None) -> None:
        """The server wants fewer requests a minute. Without a `delay`, each pause is doubled."""
        with self._changed:
            now = time.monotonic()
            if not self._pauses or flight.started > self._pauses[-1]:
                self._pauses.append(now)
            guess = min(_FIRST_PAUSE * 2 ** min(len(self._pauses) - 1, 10), _LONGEST_PAUSE)
            self._rate.record_refusal(flight.started, now, delay or guess)

    def record_crowding(self, delay: float | None) -> bool:
        """The server wants fewer requests at once. Returns False if no other is in flight."""
        with self._changed:
            if others := len(self._flights) - 1:
                self._concurrency.lower_to(others, others + 1)
                self.hold(delay or 0)
            return bool(others)

    def record_timeout(self, flight: Flight) -> int:
        """Return how many time-outs in a row no queue explains; 0 if one explains this one."""
        with self._changed:
            # The server gave `replies` in one time limit, so half as many pass in half of it.
            bearable = max(1, flight.replies // 2)
            if bearable < flight.crowd:
                self._concurrency.lower_to(bearable, flight.crowd)
                return 0
            self._lone_timeouts += 1
            return self._lone_timeouts

    def hold(self, seconds: float) -> None:
        with self._changed:
            self._rate.hold(time.monotonic() + seconds)

    def has_only_refused_for(self, seconds: float) -> bool:
        with self._changed:
            return len(self._pauses) > 3 and self._pauses[-1] - self._pauses[0] > seconds

    def _wait_for_turn(self, on_tick: Callable[[], None]) -> Flight:
        ticket = object()
        with self._changed:
            self._waiting.append(ticket)
            try:
                on_tick()
                while (seconds := self._seconds_until_turn(ticket)) > 0:
                    self._changed.wait(min(seconds, _TICK_SECONDS))
                    on_tick()
            finally:
                self._waiting.remove(ticket)
                self._changed.notify_all()
            self._flights.add(flight := Flight(time.monotonic()))
            for each in self._flights:
                each.crowd = max(each.crowd, len(self._flights))
            self._rate.record_start(flight.started)
            self._rate.hold(flight.started + self._least_gap)
            return flight

    def _seconds_until_turn(self, ticket: object) -> float:
        if self._waiting[0] is not ticket or len(self._flights) >= self._concurrency.limit:
            return math.inf
        return self._rate.next_start - time.monotonic()
