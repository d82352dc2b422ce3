"""What one program may use."""

import math
import re
from dataclasses import dataclass
from functools import partial

from orchestrator.common.errors import InputError
from orchestrator.common.settings import SettingsGroup, setting

KIB, MIB, GIB, TIB = (1024**power for power in range(1, 5))
CPU_PERIOD_MICROSECONDS = 100_000
_UNITS = {"": 1, "k": KIB, "m": MIB, "g": GIB, "t": TIB}
_SIZE = re.compile(r"(\d{1,18}(?:\.\d{1,9})?) ?(?:([kmgt])i?)?b?", re.IGNORECASE)
LONGEST_SECONDS = 7 * 24 * 3600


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


_size = partial(setting, metavar="SIZE", measure=parse_size)


@dataclass(frozen=True)
class Limits(SettingsGroup):
    """Limits on a program and all of its children together. Sizes are bytes or text like `512M`."""

    timeout: float = setting(
        1200.0,
        "A program's time by the clock. Waiting for a sandbox does not count.",
        "SECONDS",
        above=0,
        most=LONGEST_SECONDS,
    )
    memory: int | str = _size(
        "2G", "A program's memory, with its files. There is no swap.", least="32M", most="16T"
    )
    cpus: float = setting(1.0, "A program's CPU cores.", least=0.05, most=1024)
    processes: int = setting(128, "Processes and threads alive at once.", least=4, most=32768)
    open_files: int = setting(1024, "Open files of one process.", least=16, most=65536, flag=None)
    output: int | str = _size(
        "1M", "Standard output and error together.", least=1, most="256M", flag=None
    )
    scratch: int | str = _size(
        "256M",
        "Files in /tmp, and again in /dev/shm, up to a quarter of the memory.",
        least="1M",
        flag=None,
    )
    cpu_time: float | None = setting(
        None,
        "A program's CPU time, with its children's. Load does not change it.",
        "SECONDS",
        above=0,
        most=LONGEST_SECONDS,
    )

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
