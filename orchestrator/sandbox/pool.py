"""Starts containers ahead of need, and removes them after their last use."""

import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, wait
from threading import Event, RLock, Thread

from orchestrator.common.errors import Cancelled
from orchestrator.sandbox.backend import Backend, ContainerSpec, CrowdedBackend
from orchestrator.sandbox.channel import Channel
from orchestrator.sandbox.outage import Outage
from orchestrator.telemetry.metrics import SANDBOXES

_WARM_SPECS = 4
_CLOSE_SECONDS = 20


class Pool:
    """Keeps `warm` unused containers for each of the few specs most recently asked for.

    A container serves one program, or up to `reuse` of them in turn.
    """

    def __init__(self, backend: Backend, warm: int, reuse: int) -> None:
        self.backend = backend
        self.has_worked = False
        self.outage = Outage()
        self._warm, self._reuse = warm, reuse
        self._lock = RLock()
        self._closed = False
        self._spares: dict[ContainerSpec, deque[Future[Channel]]] = {}
        self._states: dict[Channel, str] = {}
        self._background_threads: list[Thread] = []

    def take(self, spec: ContainerSpec, cancelled: Event, *, restock: bool = True) -> Channel:
        """Return a container that may serve a program. Raises `SandboxError` or `Cancelled`."""
        with self._lock:
            if self._closed:
                raise Cancelled("the sandbox is closed")
            spares = self._spares.get(spec)
            start = spares.popleft() if spares else self._start(spec)
            # One that will come back needs no successor yet.
            if restock and _programs_served(start) + 1 >= self._reuse:
                self.stock(spec)
        channel = self._await(start, cancelled)
        channel.programs_served += 1
        self._mark(channel, "busy")
        return channel

    def give_back(self, spec: ContainerSpec, channel: Channel) -> None:
        """Keep a container for the next program if it may serve another, and else remove it."""
        with self._lock:
            if channel.is_spoiled or channel.programs_served >= self._reuse or self._closed:
                self.retire(channel)
                return
            spare: Future[Channel] = Future()
            spare.set_result(channel)
            self._mark(channel, "warm")
            self._spares_of(spec).appendleft(spare)

    def stock(self, spec: ContainerSpec) -> list[Future[Channel]]:
        """Top up the spares for `spec`, and return them."""
        with self._lock:
            spares = self._spares_of(spec)
            while len(spares) < self._warm and not self._closed:
                spares.append(self._start(spec))
            return list(spares)

    def probe(self, spec: ContainerSpec) -> None:
        with self._lock:
            start = self._start(spec)
        self.retire(self._await(start, Event()))

    def discard_spares(self, spec: ContainerSpec) -> None:
        with self._lock:
            for spare in self._spares.pop(spec, ()):
                self._abandon(spare)

    def retire(self, channel: Channel) -> None:
        """Remove a container, without making its user wait for that."""
        with self._lock:
            if state := self._states.pop(channel, None):
                SANDBOXES.labels(state).dec()
                self._in_background(channel.container.remove)

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for channel in list(self._states):
                self.retire(channel)
            threads = list(self._background_threads)
        deadline = time.monotonic() + _CLOSE_SECONDS
        for thread in threads:
            thread.join(max(deadline - time.monotonic(), 0))
        self.backend.close()

    def _await(self, start: Future[Channel], cancelled: Event) -> Channel:
        try:
            while not wait([start], timeout=0.2).done:
                if cancelled.is_set():
                    raise Cancelled("the sandbox is closed")
                if isinstance(self.backend, CrowdedBackend) and self.backend.lacks_room:
                    self._discard_started_spares()
        except BaseException:
            self._abandon(start)
            raise
        return start.result()

    def _discard_started_spares(self) -> None:
        """One that has not started holds no room yet, and goes when it has."""
        with self._lock:
            for spares in self._spares.values():
                for spare in [spare for spare in spares if spare.done()]:
                    spares.remove(spare)
                    self._abandon(spare)

    def _spares_of(self, spec: ContainerSpec) -> deque[Future[Channel]]:
        """Makes `spec` the most recent. Called with the lock held."""
        spares = self._spares[spec] = self._spares.pop(spec, deque())
        if len(self._spares) > _WARM_SPECS:
            self.discard_spares(next(iter(self._spares)))
        return spares

    def _start(self, spec: ContainerSpec) -> Future[Channel]:
        start: Future[Channel] = Future()

        def work() -> None:
            try:
                start.set_result(self._launch(spec))
            except Exception as error:
                start.set_exception(error)

        self._in_background(work)
        return start

    def _launch(self, spec: ContainerSpec) -> Channel:
        with SANDBOXES.labels("starting").track_inprogress():
            channel = Channel(self.backend, self.backend.start(spec))
        with self._lock:
            if wanted := not self._closed:
                self._states[channel] = "starting"
                SANDBOXES.labels("starting").inc()
        if not wanted:
            channel.container.remove()
            raise Cancelled("the sandbox is closed")
        try:
            channel.set_up(spec)
        except Exception:
            self.retire(channel)
            raise
        self.has_worked = True
        self.outage.end()
        self._mark(channel, "warm")
        return channel

    def _mark(self, channel: Channel, state: str) -> None:
        with self._lock:
            if channel in self._states:
                SANDBOXES.labels(self._states[channel]).dec()
                SANDBOXES.labels(state).inc()
                self._states[channel] = state

    def _abandon(self, start: Future[Channel]) -> None:
        def retire_if_started(done: Future[Channel]) -> None:
            if not done.exception():
                self.retire(done.result())

        start.add_done_callback(retire_if_started)

    def _in_background(self, work: Callable[[], None]) -> None:
        """Called with the lock held."""
        self._background_threads = list(filter(Thread.is_alive, self._background_threads))
        thread = Thread(target=work, name="sandbox-pool", daemon=True)
        try:
            thread.start()
        except RuntimeError:  # The interpreter is exiting, or out of threads.
            work()
        else:
            self._background_threads.append(thread)


def _programs_served(start: Future[Channel]) -> int:
    return start.result().programs_served if start.done() and not start.exception() else 0
