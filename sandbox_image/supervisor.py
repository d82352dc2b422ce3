"""Runs one job in a child, holds it to its limits, and leaves no process behind."""

import os
import select
import signal
import time

from sandbox_image import scratch
from sandbox_image.buffer import Buffer
from sandbox_image.child import run_job
from sandbox_image.meter import Meter

_CHECK_SECONDS = 0.05


def supervise(
    job: Buffer, limits: dict[str, int], meter: Meter, owner: int
) -> tuple[dict[str, object], list[Buffer]]:
    """Return the job's report, and its stdout, stderr and answer. Exit if `owner` hangs up."""
    usage, started = _Usage(meter, limits), time.monotonic()
    readers, writers = zip(os.pipe(), os.pipe(), os.pipe(), strict=True)
    if (pid := os.fork()) == 0:
        run_job(job, limits, *writers)
    job.close()
    for writer in writers:
        os.close(writer)
    tree, outputs = _ProcessTree(pid), _Outputs(readers, limits)
    broken, next_check = None, started + _CHECK_SECONDS
    while not (broken or outputs.overflow) and tree.is_running():
        if (remaining := started + limits["timeout"] - time.monotonic()) <= 0:
            broken = "timeout"
            break
        watched = [owner, tree.wakeup_read, *outputs.open]
        ready, _, _ = select.select(watched, [], [], min(remaining, _CHECK_SECONDS))
        if owner in ready:  # It sends nothing during a job, so this is the end of its stream.
            os._exit(0)
        outputs.read(ready)
        if time.monotonic() >= next_check:
            broken, next_check = usage.broken_limit(tree), time.monotonic() + _CHECK_SECONDS
    wall_seconds = time.monotonic() - started
    left_processes = tree.end()
    buffers = outputs.drain()
    report: dict[str, object] = {
        "broken_limit": usage.broken_limit(tree) or outputs.overflow or broken,
        "exit_code": tree.exit_code,
        "wall_seconds": wall_seconds,
        "cpu_seconds": usage.cpu_seconds(tree),
        "peak_memory_bytes": tree.peak_memory_bytes,
        "left_processes": left_processes,
    }
    return report, buffers


class _Usage:
    """What the container has used since a job began."""

    def __init__(self, meter: Meter, limits: dict[str, int]) -> None:
        self._meter, self._limits = meter, limits
        self._oom_kills, self._cpu_seconds = meter.oom_kills(), meter.cpu_seconds()

    def cpu_seconds(self, tree: "_ProcessTree") -> float:
        return max(self._meter.cpu_seconds() - self._cpu_seconds, tree.cpu_seconds)

    def broken_limit(self, tree: "_ProcessTree") -> str | None:
        # Where no cgroup keeps count, a short peak could slip between the samples of a watch.
        peaked = self._oom_kills is None and tree.peak_memory_bytes > self._limits["memory"]
        if peaked or self._meter.oom_kills() != self._oom_kills:
            return "memory"
        if scratch.exceeds(self._limits["scratch"]):
            return "scratch"
        if "cpu_time" in self._limits and self.cpu_seconds(tree) > self._limits["cpu_time"]:
            return "cpu_time"
        return None


class _ProcessTree:
    """The job's process and its descendants: as process 1, the runner inherits every orphan."""

    def __init__(self, pid: int) -> None:
        self._pid = pid
        self.exit_code: int | None = None
        self.cpu_seconds = 0.0
        self.peak_memory_bytes = 0
        self.wakeup_read, self._wakeup_write = os.pipe2(os.O_NONBLOCK)
        signal.set_wakeup_fd(self._wakeup_write, warn_on_full_buffer=False)
        signal.signal(signal.SIGCHLD, lambda *_: None)

    def is_running(self) -> bool:
        if select.select([self.wakeup_read], [], [], 0)[0]:
            os.read(self.wakeup_read, 65536)
        self._reap(os.WNOHANG)
        return self.exit_code is None

    def end(self) -> bool:
        """Kill every process, and say whether there was one."""
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        signal.set_wakeup_fd(-1)
        os.close(self.wakeup_read)
        os.close(self._wakeup_write)
        try:
            os.kill(-1, signal.SIGKILL)  # One atomic sweep, which no fork can outrun.
        except ProcessLookupError:
            return False
        self._reap(0)
        return True

    def _reap(self, options: int) -> None:
        any_kind_of_child = 0x40000000  # __WALL: also those cloned without SIGCHLD.
        while True:
            try:
                pid, status, usage = os.wait4(-1, options | any_kind_of_child)
            except ChildProcessError:
                return
            if pid == 0:
                return
            self.cpu_seconds += usage.ru_utime + usage.ru_stime
            self.peak_memory_bytes = max(self.peak_memory_bytes, usage.ru_maxrss * 1024)
            if pid == self._pid and self.exit_code is None:
                self.exit_code = os.waitstatus_to_exitcode(status)


class _Outputs:
    """Standard output and error, which share one limit, and the answer, which has its own."""

    def __init__(self, readers: tuple[int, ...], limits: dict[str, int]) -> None:
        self._room = {"output": limits["output"], "answer": limits["answer_limit"]}
        self._kinds = dict(zip(readers, ("output", "output", "answer"), strict=True))
        self._buffers = {fd: Buffer(self._room[kind] + 1) for fd, kind in self._kinds.items()}
        self.open = list(readers)
        self.overflow: str | None = None

    def read(self, ready: list[int]) -> None:
        for reader in [reader for reader in self.open if reader in ready]:
            kind, buffer = self._kinds[reader], self._buffers[reader]
            count = buffer.read_from(reader, self._room[kind] + 1)
            if overflowed := count > self._room[kind]:
                self.overflow = self.overflow or kind
                buffer.size -= 1
            self._room[kind] = max(self._room[kind] - count, 0)
            if overflowed or count == 0:
                self.open.remove(reader)

    def drain(self) -> list[Buffer]:
        """What was written, once every writer is dead."""
        while ready := select.select(self.open, [], [], 0)[0]:
            self.read(ready)
        for reader in self._buffers:
            os.close(reader)
        return list(self._buffers.values())
