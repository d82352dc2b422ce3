"""Runs the providers' coroutines for the flows' threads, so that a request can be closed."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable
from concurrent.futures import CancelledError
from threading import Lock, Thread
from typing import TypeVar

from orchestrator.common.errors import Cancelled
from orchestrator.proposers.models.providers.base import Provider
from orchestrator.proposers.models.providers.failures import RequestTimeoutError

Result = TypeVar("Result")


class Transport:
    """An event loop on a thread of its own, which starts with the first request."""

    def __init__(self, providers: Iterable[Provider]) -> None:
        self._providers = list(providers)
        self._running: tuple[asyncio.AbstractEventLoop, Thread] | None = None
        self._is_closed = False
        self._lock = Lock()

    def run(self, request: Callable[[], Awaitable[Result]], seconds: float) -> Result:
        """Raises `RequestTimeoutError` or `Cancelled` only after the request has been closed."""
        with self._lock:
            if self._is_closed:
                raise Cancelled
            future = asyncio.run_coroutine_threadsafe(_within(seconds, request), self._loop())
        try:
            return future.result()
        except CancelledError:
            raise Cancelled from None

    def close(self) -> None:
        """Close every request in flight, and every connection."""
        with self._lock:
            running, self._running, self._is_closed = self._running, None, True
        if running:
            loop, thread = running
            asyncio.run_coroutine_threadsafe(self._close_all(), loop).result()
            loop.call_soon_threadsafe(loop.stop)
            thread.join()
            loop.close()

    def _loop(self) -> asyncio.AbstractEventLoop:
        if self._running is None:
            loop = asyncio.new_event_loop()
            self._running = loop, Thread(target=loop.run_forever, name="models", daemon=True)
            self._running[1].start()
        return self._running[0]

    async def _close_all(self) -> None:
        if requests := asyncio.all_tasks() - {asyncio.current_task()}:
            for request in requests:
                request.cancel()
            await asyncio.wait(requests, timeout=5)
        for provider in self._providers:
            await provider.close()


async def _within(seconds: float, request: Callable[[], Awaitable[Result]]) -> Result:
    """The SDKs' own time-outs start afresh with each byte, so a trickle would never meet them."""
    try:
        async with asyncio.timeout(seconds):
            return await request()
    except TimeoutError:
        raise RequestTimeoutError(seconds) from None
