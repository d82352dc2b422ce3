"""The control groups of local containers, in version 1 or 2."""

import itertools
import os
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from orchestrator.sandbox.backends.local.bubblewrap import bind
from orchestrator.sandbox.limits import CPU_PERIOD_MICROSECONDS, Limits

TOP = Path("/sys/fs/cgroup")
_COUNTERS = {
    1: {"oom": ("memory", "memory.oom_control"), "cpu": ("cpuacct", "cpuacct.usage")},
    2: {"oom": ("memory", "memory.events"), "cpu": ("memory", "cpu.stat")},
}
_START_SECONDS = 3
_serial = itertools.count()


@dataclass(frozen=True)
class Cgroup:
    """A folder for each controller that can be had. In version 2 they are all the same one."""

    folders: dict[str, Path]
    version: int

    def create_child(self, limits: Limits, most_cpus: float, inherited_bytes: int = 0) -> "Cgroup":
        """Make a group that holds `limits`, or raise `OSError`.

        The kernel refuses a quota above that of the parent, which is `most_cpus`. Memory that is
        inherited, and so charged to another group, comes off the limit.
        """
        memory, cpus = limits.memory_bytes - inherited_bytes, min(limits.cpus, most_cpus)
        settings = _settings(self.version, max(memory, 0), cpus, limits.processes)
        name = f"antevolve-{_identity(os.getpid())}-{next(_serial)}"
        child = Cgroup({key: path / name for key, path in self.folders.items()}, self.version)
        try:
            for controller, folder in child.folders.items():
                folder.mkdir(exist_ok=True)
                folder.chmod(0o755)  # Whatever the umask: the runner reads it as another user.
                for file, value in settings.get(controller, {}).items():
                    # The swap files are absent where the kernel does not account for swap.
                    if "sw" not in file or (folder / file).exists():
                        (folder / file).write_text(str(value))
        except OSError:
            child.remove()
            raise
        return child

    def remove_orphans(self) -> None:
        for folder in set(self.folders.values()):
            for child in folder.glob("antevolve-[0-9]*-*-*"):
                pid = int(child.name.split("-")[1])
                if not child.name.startswith(f"antevolve-{_identity(pid)}-"):
                    with suppress(OSError, psutil.Error):
                        _end_stalled_start(child)
                        child.rmdir()

    def entry_files(self) -> list[str]:
        """A process joins by writing 0 to each."""
        # `tasks` moves one thread, which spares the kernel a pause of tens of milliseconds.
        file = "cgroup.procs" if self.version == 2 else "tasks"
        return [str(folder / file) for folder in set(self.folders.values())]

    def counters(self) -> dict[str, Path]:
        """Name the files from which a runner reads its `oom` kills and its `cpu` time."""
        files = _COUNTERS[self.version].items()
        return {name: self.folders[of] / file for name, (of, file) in files if of in self.folders}

    def mount_arguments(self) -> list[str]:
        """Show a runner its counters, where a container engine would put them."""
        arguments = []
        for name, path in self.counters().items():
            controller = _COUNTERS[1][name][0] if self.version == 1 else ""
            arguments += bind(path, TOP / controller / path.name)
        return arguments

    def killed_for_memory(self) -> bool:
        with suppress(KeyError, OSError):
            return "oom_kill 0" not in self.counters()["oom"].read_text().splitlines()
        return False

    def remove(self) -> None:
        for folder in set(self.folders.values()):
            for _ in range(200):  # A group stays busy for a moment after its last process.
                with suppress(OSError):
                    folder.rmdir()
                if not folder.exists():
                    break
                time.sleep(0.01)


def _settings(version: int, memory: int, cpus: float, pids: int) -> dict[str, dict[str, object]]:
    quota = round(cpus * CPU_PERIOD_MICROSECONDS)
    if version == 2:
        return {
            "memory": {"memory.max": memory, "memory.swap.max": 0},
            "cpu": {"cpu.max": f"{quota} {CPU_PERIOD_MICROSECONDS}"},
            "pids": {"pids.max": pids},
        }
    return {
        "memory": {
            "memory.limit_in_bytes": memory,
            "memory.memsw.limit_in_bytes": memory,
            "memory.swappiness": 0,
        },
        "cpu": {"cpu.cfs_period_us": CPU_PERIOD_MICROSECONDS, "cpu.cfs_quota_us": quota},
        "pids": {"pids.max": pids},
    }


def _end_stalled_start(folder: Path) -> None:
    """If its owner is killed just as bwrap forks, the child waits for its go-ahead for ever."""
    for pid in filter(None, map(int, (folder / "cgroup.procs").read_text().split())):
        process = psutil.Process(pid)
        is_old = time.time() - process.create_time() > _START_SECONDS
        if process.name() == "bwrap" and is_old and not process.children():
            process.kill()
            time.sleep(0.1)


def _identity(pid: int) -> str | None:
    """A process's id and its start in clock ticks, which no later process can share."""
    with suppress(OSError):
        return f"{pid}-{Path(f'/proc/{pid}/stat').read_text().rpartition(')')[2].split()[19]}"
    return None
