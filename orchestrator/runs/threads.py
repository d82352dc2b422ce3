"""Runs the flows in threads, and ends them in order."""

import contextvars
import time
from collections.abc import Callable
from threading import Thread

from orchestrator.common.errors import Cancelled

_TICK_SECONDS = 0.1


class WorkerThreads:
    """Daemon threads, so that a request that hangs cannot keep the process alive."""

    def __init__(self) -> None:
        self.errors: list[Exception] = []
        self._threads: list[Thread] = []

    def start(self, work: Callable[[], None]) -> Thread:
        def run() -> None:
            try:
                work()
            except Cancelled:
                pass
            except Exception as error:
                self.errors.append(error)

        context = contextvars.copy_context()  # Carries the run's id into each line of the log.
        thread = Thread(target=context.run, args=(run,), name="flow", daemon=True)
        thread.start()
        self._threads.append(thread)
        return thread

    def wait(self, unless: Callable[[], bool]) -> bool:
        """Wait for every thread, those started meanwhile too. False if `unless` came first."""
        for thread in self._threads:
            while thread.is_alive():
                if unless():
                    return False
                thread.join(_TICK_SECONDS)
        return True

    def wait_at_most(self, seconds: float, unless: Callable[[], bool] = lambda: False) -> None:
        deadline = time.monotonic() + seconds
        self.wait(lambda: unless() or time.monotonic() > deadline)
