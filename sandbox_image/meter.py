"""What a container has used, by its cgroup's counters where the runner can read them."""

import os
import time
from contextlib import suppress

_ENGINE_COUNTERS = {
    "oom": ("/sys/fs/cgroup/memory.events", "/sys/fs/cgroup/memory/memory.oom_control"),
    "cpu": ("/sys/fs/cgroup/cpu.stat", "/sys/fs/cgroup/cpuacct/cpuacct.usage"),
}
_MOST_START_SECONDS = 5
_TICKS_PER_SECOND = os.sysconf("SC_CLK_TCK")


class Meter:
    """Reads the open counters `oom` and `cpu`, either of which may be missing."""

    def __init__(self, counters: dict[str, int]) -> None:
        self._counters = counters

    @classmethod
    def find(cls) -> "Meter":
        """Open the counters where a container engine puts them."""
        counters = {}
        for name, paths in _ENGINE_COUNTERS.items():
            for path in paths:
                with suppress(OSError):
                    counters[name] = os.open(path, os.O_RDONLY)
        meter = cls(counters)
        # Some engines show the host's counter, or one that stands still.
        if "cpu" in counters and not 0 < meter._cgroup_seconds() < _MOST_START_SECONDS:
            os.close(counters.pop("cpu"))
        return meter

    def oom_kills(self) -> int | None:
        """Count how often the kernel has killed for memory here, if that can be known."""
        if "oom" not in self._counters:
            return None
        words = self._words("oom")
        return int(words[words.index(b"oom_kill") + 1]) if b"oom_kill" in words else 0

    def cpu_seconds(self) -> float:
        """Add up the CPU time of every process but the runner, living or dead."""
        if "cpu" in self._counters:
            return self._cgroup_seconds() - time.process_time()
        seconds = sum(os.times()[2:4])
        for name in os.listdir("/proc"):
            if name.isdigit() and name != "1":
                with suppress(OSError), open(f"/proc/{name}/stat", "rb") as stat:
                    own_and_reaped = stat.read().rpartition(b")")[2].split()[11:15]
                    seconds += sum(map(int, own_and_reaped)) / _TICKS_PER_SECOND
        return seconds

    def _cgroup_seconds(self) -> float:
        words = self._words("cpu")
        return int(words[1]) / 1e6 if words[0] == b"usage_usec" else int(words[0]) / 1e9

    def _words(self, counter: str) -> list[bytes]:
        return os.pread(self._counters[counter], 4096, 0).split()
