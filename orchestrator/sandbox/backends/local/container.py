"""A running local container, whether bubblewrap started it or a template forked it."""

import os
import select
import subprocess
import time
from contextlib import suppress
from dataclasses import dataclass
from threading import Lock
from typing import IO

import psutil

from orchestrator.sandbox.backend import Ending
from orchestrator.sandbox.backends.local import bubblewrap, watch
from orchestrator.sandbox.backends.local.cgroups import Cgroup
from orchestrator.sandbox.limits import Limits

_COMPLAINT_BYTES = 2000


@dataclass(frozen=True)
class FirstProcess:
    """Process 1 of a container, and our ends of its standard streams."""

    stdin: IO[bytes]
    stdout: IO[bytes]
    stderr: IO[bytes]
    process: psutil.Process | None
    """None if it ended before it could be found."""
    bubblewrap: subprocess.Popen[bytes] | None = None
    """Its parent, unless that is a template."""

    def kill(self) -> None:
        # The end of process 1 takes its whole namespace along, and only then does bwrap exit.
        if victim := self.process or self.bubblewrap:
            with suppress(psutil.Error):
                victim.kill()
        self.wait(10)

    def wait(self, seconds: float) -> None:
        with suppress(subprocess.TimeoutExpired, psutil.Error):
            if self.bubblewrap:
                self.bubblewrap.wait(seconds)
            elif self.process and self.process.is_running():
                self.process.wait(seconds)

    def complaint(self) -> str:
        """Return the end of its standard error, or else what is known of its exit."""
        said = b""
        with suppress(ValueError):  # The stream is closed.
            os.set_blocking(self.stderr.fileno(), False)
            said = self.stderr.read(1 << 16) or b""
        fate = f"exit {self.bubblewrap.returncode}" if self.bubblewrap else "it was killed"
        return said[-_COMPLAINT_BYTES:].decode(errors="replace").strip() or fate

    def close(self) -> None:
        for stream in (self.stdin, self.stdout, self.stderr):
            stream.close()


class LocalContainer:
    def __init__(
        self, runner: FirstProcess, cgroup: Cgroup, limits: Limits, shared_room: int | None
    ) -> None:
        """`shared_room` is the most it may take, where it shares a memory limit with us."""
        self._runner, self._cgroup, self._shared_room = runner, cgroup, shared_room
        self._stdin, self._stdout = runner.stdin, runner.stdout
        os.set_blocking(self._stdin.fileno(), False)
        self._streams_in_use = Lock()
        self._has_answered = self._over_memory = False
        most = min(limits.memory_bytes, shared_room or limits.memory_bytes)
        memory = None if "memory" in cgroup.folders else most
        cpus = None if "cpu" in cgroup.folders else limits.cpus
        self._watch = None
        if runner.process and (memory or cpus):
            self._watch = watch.Watch(runner.process, memory, cpus)

    def send(self, data: bytes, timeout: float) -> None:
        deadline, unsent = time.monotonic() + timeout, memoryview(data)
        with self._streams_in_use:
            if self._stdin.closed:
                raise BrokenPipeError
            while unsent:
                self._await(self._stdin.fileno(), select.POLLOUT, deadline)
                unsent = unsent[os.write(self._stdin.fileno(), unsent) :]

    def receive(self, timeout: float) -> bytes:
        with self._streams_in_use:
            if self._stdout.closed:
                return b""
            self._await(self._stdout.fileno(), select.POLLIN, time.monotonic() + timeout)
            data = os.read(self._stdout.fileno(), 1 << 16)
        if data and not self._has_answered:  # The runner has its libraries, and no program yet.
            self._has_answered = True
            if self._shared_room and self._runner.process:
                watch.cap_growth(self._runner.process, self._shared_room)
        return data

    def kill(self) -> None:
        self._runner.kill()

    def ending(self) -> Ending:
        self._runner.wait(1)
        self.kill()
        if self._over_memory or self._cgroup.killed_for_memory():
            return Ending(True, "out of memory")
        with self._streams_in_use:
            detail = self._runner.complaint()
        return Ending(False, detail if self._has_answered else f"{detail}\n{bubblewrap.REMEDY}")

    def remove(self) -> None:
        self.kill()
        with self._streams_in_use:
            self._runner.close()
        self._cgroup.remove()

    def _await(self, descriptor: int, event: int, deadline: float) -> None:
        poller = select.poll()
        poller.register(descriptor, event)
        step = watch.INTERVAL_SECONDS if self._watch else 3600
        while not poller.poll(1000 * max(min(deadline - time.monotonic(), step), 0)):
            if time.monotonic() >= deadline:
                raise TimeoutError
            if self._watch and not self._watch.enforce():
                self._over_memory = True
                self.kill()
