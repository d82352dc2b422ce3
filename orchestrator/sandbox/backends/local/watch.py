"""Holds a process tree to its memory and CPU limits where no control group can."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from typing import TypeVar

import psutil

from orchestrator.sandbox.limits import MIB

INTERVAL_SECONDS = 0.05
_BURST_SECONDS = 0.1
_OWN_BYTES = 512 * MIB
_Reading = TypeVar("_Reading")


def room_within(ceiling: int) -> int:
    """Return how much of a memory limit that we share with programs they may take.

    If that limit is reached, the kernel kills, and systemd then stops the whole service.
    """
    return max(ceiling - _OWN_BYTES, ceiling // 2)


def cap_growth(runner: psutil.Process, size: int) -> None:
    """Have the kernel refuse any one program more than `size`, which samples could see too late."""
    with suppress(psutil.Error):
        most = runner.memory_info().data + size
        runner.rlimit(psutil.RLIMIT_DATA, (most, most))


class Watch:
    """Samples the runner and its descendants. A limit of None is left to the kernel."""

    def __init__(self, runner: psutil.Process, memory: int | None, cpus: float | None) -> None:
        self._runner, self._memory, self._cpus = runner, memory, cpus
        self._sampled = time.monotonic()
        self._cpu_seconds = 0.0
        self._credit = _BURST_SECONDS
        self._paused: set[psutil.Process] = set()

    def enforce(self) -> bool:
        """Pause or resume the tree as its CPU use demands. False once it has too much memory."""
        if time.monotonic() - self._sampled < INTERVAL_SECONDS:
            return True
        try:
            descendants = self._runner.children(recursive=True)
        except psutil.Error:
            return True
        if self._cpus is not None:
            self._throttle(descendants, self._cpus)
        self._sampled = time.monotonic()
        return self._memory is None or _fits(self._runner, descendants, self._memory)

    def _throttle(self, descendants: list[psutil.Process], cpus: float) -> None:
        used = sum(_each(descendants, lambda process: sum(process.cpu_times()[:4])))
        used += sum(_each([self._runner], lambda process: sum(process.cpu_times()[2:4])))
        earned = (time.monotonic() - self._sampled) * cpus
        self._credit = min(self._credit + earned - max(used - self._cpu_seconds, 0), _BURST_SECONDS)
        self._cpu_seconds = used
        if self._credit < 0:
            self._paused.update(descendants)
            list(_each(descendants, psutil.Process.suspend))
        else:
            list(_each(self._paused, psutil.Process.resume))
            self._paused.clear()


def _fits(runner: psutil.Process, descendants: list[psutil.Process], memory: int) -> bool:
    # Resident sizes count a shared page once for each process; the exact sum is slow to read.
    if sum(_each([runner, *descendants], lambda process: process.memory_info().rss)) <= memory:
        return True
    # The runner's pages count in full and once, however many other containers share them.
    whole = sum(_each([runner], _anonymous_size))
    share = sum(_each([runner], lambda process: _size_beyond(0, process)))
    return whole + sum(_each(descendants, partial(_size_beyond, share))) <= memory


def _anonymous_size(process: psutil.Process) -> int:
    usage = process.memory_info()
    return int(usage.rss - usage.shared)


def _size_beyond(inherited_share: int, process: psutil.Process) -> int:
    try:
        usage = process.memory_full_info()
    except psutil.AccessDenied:
        return int(process.memory_info().rss)
    return int(max(usage.pss - inherited_share, usage.uss) + usage.swap)


def _each(
    processes: Iterable[psutil.Process], read: Callable[[psutil.Process], _Reading]
) -> Iterator[_Reading]:
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            yield read(process)
