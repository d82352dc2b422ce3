"""The sandbox as its users see it."""

import copy
import weakref
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from threading import Lock, Thread
from typing import Self, TypeVar

from orchestrator.common.config import build
from orchestrator.common.errors import Cancelled, require
from orchestrator.sandbox.backend import Backend
from orchestrator.sandbox.backends.factory import open_and_warn
from orchestrator.sandbox.capacity import Capacity, Lane
from orchestrator.sandbox.job import Job
from orchestrator.sandbox.limits import Limits
from orchestrator.sandbox.pool import Pool
from orchestrator.sandbox.preload import modules_for
from orchestrator.sandbox.results import Execution
from orchestrator.sandbox.session import Session, container_spec
from orchestrator.sandbox.settings import SandboxSettings
from orchestrator.telemetry.logs import ensure_logging

Files = Mapping[str, str | bytes]
_Result = TypeVar("_Result")


class Sandbox:
    """Runs untrusted Python, each program in a new container. Any thread may use it.

    Raises `SandboxError` where no sandbox can be had: there is no unsandboxed fallback.
    """

    def __init__(
        self,
        limits: Limits | None = None,
        settings: SandboxSettings | None = None,
        *,
        backend: Backend | None = None,
    ) -> None:
        ensure_logging()
        self.limits = limits or Limits()
        self._settings = settings or SandboxSettings()
        self.backend = backend or open_and_warn(self._settings)
        self._pool = Pool(self.backend, self._settings.warm, self._settings.reuse)
        self._capacity, self._lane = Capacity(), Lane()
        self._lock = Lock()
        self._sessions: set[Session] = set()
        self._closed = False
        self._owners: tuple[Sandbox, ...] = ()
        self._close_pool = weakref.finalize(self, self._pool.close)

    def run(
        self,
        source: str | bytes,
        *,
        stdin: str | bytes = b"",
        files: Files | None = None,
        args: Sequence[str] = (),
        env: Mapping[str, str] | None = None,
        fetch: Sequence[str] = (),
    ) -> Execution:
        """Run `source` as a script, in a folder that holds `files`. Its failure is a status.

        The files that match a pattern in `fetch` when it ends come back in `Execution.files`.
        """
        return self.run_each(source, [stdin], files=files, args=args, env=env, fetch=fetch)[0]

    def run_each(
        self,
        source: str | bytes,
        inputs: Iterable[str | bytes],
        *,
        files: Files | None = None,
        args: Sequence[str] = (),
        env: Mapping[str, str] | None = None,
        fetch: Sequence[str] = (),
    ) -> list[Execution]:
        """Run `source` once for each standard input, in order, each time under the whole limits.

        Nothing passes from one run to the next, and a failure does not end the rest.
        """
        require(not isinstance(inputs, str | bytes), "inputs must be a list, not one input")
        job = Job(source, files=files or {}, args=args, env=env or {}, fetch=fetch)
        return list(self.run_jobs([replace(job, stdin=stdin) for stdin in inputs]))

    def run_jobs(self, jobs: Sequence[Job]) -> Iterator[Execution]:
        """Run one program's jobs in turn, each under the whole limits, if all of them fit."""
        for job in jobs:
            job.check(self.limits)
        waiting = deque(jobs)
        while waiting:
            with self.session(waiting[0].source) as session:
                seconds = 0.0  # Once they have taken as long as one program may, others get a turn.
                while waiting and seconds < self.limits.timeout:
                    session.restart_clock()
                    yield (execution := session.run(waiting.popleft()))
                    seconds += execution.wall_seconds

    async def run_async(
        self,
        source: str | bytes,
        *,
        stdin: str | bytes = b"",
        files: Files | None = None,
        args: Sequence[str] = (),
        env: Mapping[str, str] | None = None,
        fetch: Sequence[str] = (),
    ) -> Execution:
        """Do as `run` does, for asyncio. Cancelling the task kills the program."""
        return await self.in_a_thread(
            lambda view: view.run(source, stdin=stdin, files=files, args=args, env=env, fetch=fetch)
        )

    async def in_a_thread(self, work: Callable[["Sandbox"], _Result]) -> _Result:
        """Call `work` with a view of this sandbox, which is closed if the task is cancelled."""
        import asyncio

        result: Future[_Result] = Future()
        result.set_running_or_notify_cancel()

        def call() -> None:
            try:
                result.set_result(work(view))
            except Exception as error:
                result.set_exception(error)

        # A thread of its own: programs queued for a sandbox must not fill the loop's executor.
        view = self.with_limits(self.limits)
        Thread(target=call, name="sandbox-async", daemon=True).start()
        try:
            return await asyncio.wrap_future(result)
        except asyncio.CancelledError:
            Thread(target=view.close, name="sandbox-cancel", daemon=True).start()  # It may block.
            raise

    def require_hidden(self, folder: Path) -> None:
        """Raise `InputError` if programs could read `folder`."""
        for shown in self.backend.host_folders:
            complaint = f"programs can read {shown}, and so {folder}; choose a folder elsewhere"
            require(not folder.resolve().is_relative_to(shown), complaint)

    def with_limits(self, limits: Limits) -> "Sandbox":
        """Share the backend and queue under other limits. Closing the view ends only its runs."""
        view = copy.copy(self)
        view.limits, view._sessions, view._owners = limits, set(), (self, *self._owners)
        return view

    def in_lane(self, lane: Lane) -> "Sandbox":
        """Make a view whose programs wait in `lane`, which takes turns with the other lanes."""
        view = self.with_limits(self.limits)
        view._lane = lane
        return view

    def probe(self) -> None:
        """Start a container outside the queue, and remove it. Raises `SandboxError`."""
        self._pool.probe(container_spec(self.limits, ()))

    @property
    def is_in_use(self) -> bool:
        """Whether any program is in a container now."""
        with self._lock:
            return any(session.is_running_program for session in self._sessions)

    def warm_up(self, source: str = "") -> None:
        """Wait until containers stand ready for programs that import what `source` does."""
        for spare in self._pool.stock(
            container_spec(self.limits, modules_for(source, self.limits))
        ):
            spare.result()

    @contextmanager
    def session(self, source: str | bytes) -> Iterator[Session]:
        """Wait for room, then lend one program a container. Its jobs share the time limit."""
        share = self._share()
        with self._tracked(
            Session(self._pool, self.limits, modules_for(source, self.limits))
        ) as session:
            self._capacity.acquire(share, self._lane, session.cancelled)
            try:
                yield session
            finally:
                self._capacity.release(share, self._lane)

    @contextmanager
    def worker(self, limits: Limits, preload: tuple[str, ...]) -> Iterator[Session]:
        """Lend a trusted tool a lasting container outside the queue. `limits` bind each job."""
        with self._tracked(Session(self._pool, limits, preload, resident=True)) as session:
            yield session

    @property
    def concurrency(self) -> int:
        """This many programs can run at once under these limits."""
        return int(1 / self._share())

    def close(self) -> None:
        """Kill whatever still runs, and remove every container."""
        with self._lock:
            self._closed = True
            sessions = list(self._sessions)
        for session in sessions:  # All first, or one that ends makes room for one that waits.
            session.cancelled.set()
        if self._owners:
            for session in sessions:
                session.cancel()
        else:
            self._close_pool()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        import asyncio

        await asyncio.to_thread(self.close)

    @contextmanager
    def _tracked(self, session: Session) -> Iterator[Session]:
        owners = (self, *self._owners)
        with self._lock:
            if any(owner._closed for owner in owners):
                raise Cancelled("the sandbox is closed")
            for owner in owners:
                owner._sessions.add(session)
        try:
            yield session
        finally:
            session.release()
            with self._lock:
                for owner in owners:
                    owner._sessions.discard(session)

    def _share(self) -> Fraction:
        if self._settings.sandboxes:
            return Fraction(1, self._settings.sandboxes)
        of_cpus = Fraction(round(self.limits.cpus * 1000), round(self.backend.cpus * 1000))
        of_memory = Fraction(self.limits.memory_bytes, self.backend.memory_bytes)
        return min(max(of_cpus, of_memory), Fraction(1))


def open_sandbox(values: Mapping[str, object]) -> Sandbox:
    """A sandbox for one piece of work, from those of `values` that are its settings."""
    return Sandbox(build(Limits, values), build(SandboxSettings, {**values, "warm": 0}))
