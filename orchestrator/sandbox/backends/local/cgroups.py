"""Control groups for local sandboxes, made below this process's own: version 1 or 2."""

import itertools
import os
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from orchestrator.sandbox.backends.local.bubblewrap import bind
from orchestrator.sandbox.limits import CPU_PERIOD_MICROSECONDS, Limits

_CONTROLLERS = ("memory", "cpu", "cpuacct", "pids")
_ROOT = Path("/sys/fs/cgroup")
_QUOTA_FILES_V1 = ("cpu.cfs_quota_us", "cpu.cfs_period_us")
_COUNTERS = {
    1: {"oom": ("memory", "memory.oom_control"), "cpu": ("cpuacct", "cpuacct.usage")},
    2: {"oom": ("memory", "memory.events"), "cpu": ("memory", "cpu.stat")},
}
_START_SECONDS = 3
_OWN_LEAF = "antevolve-orchestrator"
_serial = itertools.count()


@dataclass(frozen=True)
class Cgroup:
    """A folder for each controller that can be had. In version 2 they are all the same one."""

    folders: dict[str, Path]
    version: int

    @classmethod
    def own(cls) -> "Cgroup":
        """This process's group, with only the controllers for which it may make children."""
        memberships = dict(_memberships())
        version = 2 if (_ROOT / "cgroup.controllers").exists() else 1
        if version == 2:
            folder = _ROOT / memberships.get("", "")
            folder = folder.parent if folder.name == _OWN_LEAF else folder
            folders = dict.fromkeys(_delegate(folder), folder)
        else:
            known = [name for name in _CONTROLLERS if name in memberships]
            folders = {name: (_ROOT / name).resolve() / memberships[name] for name in known}
        writable = {name: path for name, path in folders.items() if os.access(path, os.W_OK)}
        return cls(writable, version)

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
            arguments += bind(path, _ROOT / controller / path.name)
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


def ceilings() -> tuple[float, float]:
    """The cores and bytes that this process's own groups allow: infinite where they are silent."""
    cpus = memory = float("inf")
    for controller, path in _memberships():
        top = _ROOT / controller
        for folder in (top / part for part in (Path(path), *Path(path).parents)):
            amounts = _numbers(folder, "memory.max") or _numbers(folder, "memory.limit_in_bytes")
            memory = min([memory, *amounts])
            quota = _numbers(folder, "cpu.max") or _numbers(folder, *_QUOTA_FILES_V1)
            if len(quota) == 2:
                cpus = min(cpus, quota[0] / quota[1])
    return cpus, memory


def _numbers(folder: Path, *files: str) -> list[int]:
    try:
        words = " ".join((folder / file).read_text() for file in files).split()
    except OSError:
        return []
    return [int(word) for word in words if word.isdigit()]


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


def _memberships() -> Iterator[tuple[str, str]]:
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            for controller in controllers.split(","):
                yield controller, path.lstrip("/")


def _delegate(folder: Path) -> list[str]:
    """Version 2: pass this group's controllers on to its children, and name those that were."""
    control = folder / "cgroup.subtree_control"
    try:
        offered = (folder / "cgroup.controllers").read_text().split()
        if "memory" not in offered:  # The other two alone would turn it into a group of threads.
            return []
        # Only a group without processes can do so. We move ourselves, but never anyone else.
        if (folder / "cgroup.procs").read_text().split() == [str(os.getpid())]:
            (folder / _OWN_LEAF).mkdir(exist_ok=True)
            (folder / _OWN_LEAF / "cgroup.procs").write_text("0")
        wanted = [name for name in _CONTROLLERS if name in offered]
        control.write_text(" ".join(f"+{name}" for name in wanted))
        return wanted
    except OSError:
        return []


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
