"""This process's place among the control groups: where it may make more, and what binds it."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from threading import Lock

from orchestrator.sandbox.backends.local import systemd
from orchestrator.sandbox.backends.local.cgroups import TOP, Cgroup
from orchestrator.sandbox.backends.local.systemd import NoCgroupError

_CONTROLLERS = ("memory", "cpu", "pids")
_QUOTA_FILES_V1 = ("cpu.cfs_quota_us", "cpu.cfs_period_us")
_OWN_LEAF = "antevolve-orchestrator"
_claiming = Lock()


def claim() -> tuple[Cgroup, str]:
    """Return the group below which containers get theirs, and why it lacks a controller, if so.

    On version 2 this can move the process into another group, within the limits that it had.
    """
    if not (TOP / "cgroup.controllers").exists():
        return _claim_version_1()
    try:
        with _claiming:
            folder = _claim_version_2()
            controllers = _pass_controllers_on(folder)
    except NoCgroupError as obstacle:
        return Cgroup({}, version=2), str(obstacle)
    missing = ", ".join(name for name in _CONTROLLERS if name not in controllers)
    return Cgroup(dict.fromkeys(controllers, folder), version=2), missing and _not_offered(missing)


def ceilings() -> tuple[float, float]:
    """Return the cores and bytes that this process's own groups allow, which may be infinite."""
    cpus = memory = float("inf")
    for controller, path in _memberships():
        for folder in (TOP / controller / part for part in (Path(path), *Path(path).parents)):
            amounts = _numbers(folder, "memory.max") or _numbers(folder, "memory.limit_in_bytes")
            memory = min([memory, *amounts])
            quota = _numbers(folder, "cpu.max") or _numbers(folder, *_QUOTA_FILES_V1)
            if len(quota) == 2:
                cpus = min(cpus, quota[0] / quota[1])
    return cpus, memory


def _claim_version_1() -> tuple[Cgroup, str]:
    paths = {name: path for name, path in _memberships() if name in (*_CONTROLLERS, "cpuacct")}
    folders = {name: (TOP / name).resolve() / path for name, path in paths.items()}
    writable = {name: folder for name, folder in folders.items() if os.access(folder, os.W_OK)}
    obstacle = "this host has cgroup v1, where only root, outside a container, may make groups"
    return Cgroup(writable, version=1), "" if writable.keys() >= set(_CONTROLLERS) else obstacle


def _claim_version_2() -> Path:
    """Return a group that is ours. Its processes move aside, as only an empty one can divide."""
    group = _own_group()
    unit = systemd.Unit.around(TOP, group) if systemd.is_in_charge() else None
    owns_the_unit = unit is not None and unit.group == group
    if unit and not unit.is_delegated():
        unit.leave_for_a_delegated_scope(group)
        group, owns_the_unit = _own_group(), True
    folder = TOP / group
    try:
        members = (folder / "cgroup.procs").read_text().split()
        # In a unit of ours, the others are wrappers such as `timeout`. Elsewhere they may be
        # anyone's, and stay where they are.
        if members and (owns_the_unit or members == [str(os.getpid())]):
            (folder / _OWN_LEAF).mkdir(exist_ok=True)
            for pid in members:
                with suppress(ProcessLookupError):
                    (folder / _OWN_LEAF / "cgroup.procs").write_text(pid)
    except OSError as error:
        raise _cannot_divide(folder, error) from None
    return folder


def _pass_controllers_on(folder: Path) -> list[str]:
    try:
        offered = (folder / "cgroup.controllers").read_text().split()
        if "memory" not in offered:  # The other two alone would turn it into a group of threads.
            raise NoCgroupError(_not_offered("memory"))
        wanted = [name for name in _CONTROLLERS if name in offered]
        (folder / "cgroup.subtree_control").write_text(" ".join(f"+{name}" for name in wanted))
    except OSError as error:
        raise _cannot_divide(folder, error) from None
    return wanted


def _cannot_divide(folder: Path, error: OSError) -> NoCgroupError:
    return NoCgroupError(
        f"the cgroup {folder} cannot be divided ({error.strerror}); start AntEvolve alone in a "
        "cgroup that it may write to"
    )


def _not_offered(controllers: str) -> str:
    return (
        f"this cgroup was not given {controllers}; set Delegate=cpu memory pids on its unit, "
        "which for a login shell is user@.service"
    )


def _own_group() -> Path:
    group = Path(dict(_memberships()).get("", ""))
    return group.parent if group.name == _OWN_LEAF else group


def _memberships() -> Iterator[tuple[str, str]]:
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            for controller in controllers.split(","):
                yield controller, path.lstrip("/")


def _numbers(folder: Path, *files: str) -> list[int]:
    try:
        words = " ".join((folder / file).read_text() for file in files).split()
    except OSError:
        return []
    return [int(word) for word in words if word.isdigit()]
