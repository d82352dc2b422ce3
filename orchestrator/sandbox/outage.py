"""How long programs wait for an engine that has stopped answering."""

import time
from threading import Lock

import structlog

PATIENCE_SECONDS = 900.0
_WARN_EVERY_SECONDS = 60.0
log = structlog.get_logger()


class Outage:
    """All programs of a pool share one, so that they do not each wait as long again."""

    def __init__(self) -> None:
        self._lock = Lock()
        self._began: float | None = None
        self._next_warning = 0.0

    def next_pause(self, cause: str) -> float | None:
        """Note one more failure. Return how long to wait for the next try, or None to give up."""
        with self._lock:
            now = time.monotonic()
            if self._began is None:
                self._began, self._next_warning = now, now
            if (waited := now - self._began) > PATIENCE_SECONDS:
                return None
            if now >= self._next_warning:
                self._next_warning = now + _WARN_EVERY_SECONDS
                log.warning("waiting for the engine to answer again", cause=cause)
        return min(0.5 + waited / 10, 5.0)

    def end(self) -> None:
        with self._lock:
            self._began = None
