"""What one program may use."""

import math
import re
from dataclasses import dataclass

from orchestrator.common.errors import InputError, require

KIB, MIB, GIB, TIB = (1024**power for power in range(1, 5))
CPU_PERIOD_MICROSECONDS = 100_000
_UNITS = {"": 1, "k": KIB, "m": MIB, "g": GIB, "t": TIB}
_SIZE = re.compile(r"(\d{1,18}(?:\.\d{1,9})?) ?(?:([kmgt])i?)?b?", re.IGNORECASE)
_WEEK = 7 * 24 * 3600


def parse_size(size: int | str) -> int:
    """Bytes from a number, or from text such as `512M` or `1.5GiB` (powers of 1024)."""
    if isinstance(size, int):
        return size
    match = _SIZE.fullmatch(str(size).strip())
    if not match:
        raise InputError(f"{str(size)[:40]!r} is not a size; write it like 512M or 2G")
    return int(float(match[1]) * _UNITS[(match[2] or "").lower()])


def format_size(size: int) -> str:
    """The inverse of `parse_size`, rounded for people."""
    unit = next((name for name in "tgmk" if size >= _UNITS[name]), "")
    return f"{size / _UNITS[unit]:.4g}{unit.upper()}"


@dataclass(frozen=True)
class Limits:
    """Limits on a program and all of its children together. Sizes are bytes or text like `512M`."""

    timeout: float = 1200.0
    """Seconds by the wall clock. Waiting for a sandbox does not count."""
    memory: int | str = "2G"
    """Memory, scratch files included. There is no swap."""
    cpus: float = 1.0
    """CPU cores. Numeric libraries start this many threads."""
    processes: int = 128
    """Processes and threads alive at once."""
    open_files: int = 1024
    """Open files of one process."""
    output: int | str = "1M"
    """Standard output and standard error together."""
    scratch: int | str = "256M"
    """Files in /tmp, and again in /dev/shm; never more than a quarter of `memory`."""

    def __post_init__(self) -> None:
        require(0 < self.timeout <= _WEEK, f"timeout must be above 0 and at most {_WEEK} seconds")
        require(32 * MIB <= self.memory_bytes <= 16 * TIB, "memory must be between 32M and 16T")
        require(0.05 <= self.cpus <= 1024, "cpus must be between 0.05 and 1024")
        require(4 <= self.processes <= 32768, "processes must be between 4 and 32768")
        require(16 <= self.open_files <= 65536, "open_files must be between 16 and 65536")
        require(1 <= self.output_bytes <= 256 * MIB, "output must be between 1 byte and 256M")
        require(self.scratch_bytes >= MIB, "scratch must be at least 1M")

    @property
    def memory_bytes(self) -> int:
        return parse_size(self.memory)

    @property
    def output_bytes(self) -> int:
        return parse_size(self.output)

    @property
    def scratch_bytes(self) -> int:
        # Scratch lives in memory: the cap makes a full folder a write error, not an OOM kill.
        return min(parse_size(self.scratch), self.memory_bytes // 4)

    @property
    def threads(self) -> int:
        return math.ceil(self.cpus)
