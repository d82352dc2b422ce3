"""Repeats upkeep in the background."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Event, Thread

import structlog

from orchestrator.common.errors import AntEvolveError
from orchestrator.service.errors import RefusalError

_LAST_ROUND_SECONDS = 5
log = structlog.get_logger()


@contextmanager
def repeating(seconds: float, *steps: Callable[[], object]) -> Iterator[None]:
    """Do `steps` now and after each pause, while the block lasts. A failure is only logged."""
    done = Event()

    def repeat() -> None:
        while not done.is_set():
            for step in steps:
                try:
                    step()
                except Exception as error:
                    is_foreseen = isinstance(error, AntEvolveError | RefusalError | OSError)
                    log.error("upkeep failed", cause=str(error), exc_info=not is_foreseen)
            done.wait(seconds)

    thread = Thread(target=repeat, name="upkeep", daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join(_LAST_ROUND_SECONDS)
