"""Runs one job in a child, holds it to its limits, and leaves no process behind."""

import os
import select
import signal
import time

from sandbox_image import scratch
from sandbox_image.buffer import Buffer
from sandbox_image.child import run_job

_CHECK_SECONDS = 0.05
_OOM_COUNTERS = ("/sys/fs/cgroup/memory.events", "/sys/fs/cgroup/memory/memory.oom_control")


def supervise(
    job: Buffer, limits: dict[str, int], owner: int
) -> tuple[dict[str, object], list[Buffer]]:
    """The job's report, and its stdout, stderr and answer. Exits if `owner` hangs up."""
    oom_kills, started = _oom_kills(), time.monotonic()
    readers, writers = zip(os.pipe(), os.pipe(), os.pipe(), strict=True)
    if (pid := os.fork()) == 0:
        run_job(job, limits, *writers)
    job.close()
    for writer in writers:
        os.close(writer)
    tree, outputs = _ProcessTree(pid), _Outputs(readers, limits)

    def broken_limit() -> str | None:
        # Where no cgroup keeps count, a short peak could slip between the samples of a watch.
        peaked = oom_kills is None and tree.peak_memory_bytes > limits["memory"]
        if peaked or _oom_kills() != oom_kills:
            return "memory"
        if scratch.exceeds(limits["scratch"]):
            return "scratch"
        return outputs.overflow

    broken = None
    while not broken and tree.is_running():
        if (remaining := started + limits["timeout"] - time.monotonic()) <= 0:
            broken = "timeout"
            break
        watched = [owner, tree.wakeup_read, *outputs.open]
        ready, _, _ = select.select(watched, [], [], min(remaining, _CHECK_SECONDS))
        if owner in ready:  # It sends nothing during a job, so this is the end of its stream.
            os._exit(0)
        outputs.read(ready)
        broken = broken_limit()
    wall_seconds = time.monotonic() - started
    tree.end()
    buffers = outputs.drain()
    report: dict[str, object] = {
        "broken_limit": broken_limit() or broken,
        "exit_code": tree.exit_code,
        "wall_seconds": wall_seconds,
        "cpu_seconds": tree.cpu_seconds,
        "peak_memory_bytes": tree.peak_memory_bytes,
    }
    return report, buffers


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

    def end(self) -> None:
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        signal.set_wakeup_fd(-1)
        os.close(self.wakeup_read)
        os.close(self._wakeup_write)
        try:
            os.kill(-1, signal.SIGKILL)  # One atomic sweep, which no fork can outrun.
        except ProcessLookupError:
            return
        self._reap(0)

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


def _oom_kills() -> int | None:
    """How often the kernel has killed for memory here, if this sandbox can see its cgroup."""
    for path in filter(os.path.exists, _OOM_COUNTERS):
        with open(path, "rb") as counters:
            return sum(int(line.split()[1]) for line in counters if line.startswith(b"oom_kill "))
    return None
