"""Turns a fork of the template into a container, as bubblewrap would have made it."""

import itertools
import os
from contextlib import suppress

from sandbox_image import libc
from sandbox_image.wire import ACCOUNTS, SCRATCH

_MOUNT, _CGROUP, _UTS, _IPC = 0x00020000, 0x02000000, 0x04000000, 0x08000000
_USER, _PID, _NETWORK = 0x10000000, 0x20000000, 0x40000000
_READ_ONLY, _NO_SETUID, _NO_DEVICES, _NO_EXEC, _REMOUNT = 1, 2, 4, 8, 32
_RECURSIVE, _PRIVATE = 1 << 14, 1 << 18
_PR_CAPBSET_DROP = 24


def gain_the_right_to_fork() -> None:
    """Move an ordinary user's template into namespaces that it owns. Root's has the right."""
    if os.getuid() != 0:
        _enter_user_namespace(_PID)
        if pid := os.fork():
            os.waitpid(pid, 0)
            os._exit(1)


def fork_process_1() -> int:
    """Do as `os.fork` does, but make the child the first process of a new namespace."""
    ours, pid = os.open("/proc/self/ns/pid", os.O_RDONLY), -1
    try:
        libc.call("unshare", _PID)
        return (pid := os.fork())
    finally:
        if pid != 0:
            libc.call("setns", ours, _PID)
        os.close(ours)


def isolate(scratch_bytes: int, accounts: dict[str, str]) -> None:
    """Give process 1 its own copy of all that it could still share with another container."""
    os.setsid()  # A signal to a process group crosses namespaces.
    libc.call("unshare", _MOUNT | _CGROUP | _UTS | _IPC | _NETWORK)
    _mount("", "/", _RECURSIVE | _PRIVATE)
    _mount("proc", "/proc", _NO_DEVICES | _NO_EXEC)
    _mount("devpts", "/dev/pts", _NO_EXEC, "newinstance,ptmxmode=0666,mode=620")
    for folder in (SCRATCH, "/dev/shm"):
        _mount("tmpfs", folder, _NO_DEVICES, f"mode=1777,size={scratch_bytes}")
    _mount("tmpfs", ACCOUNTS, _NO_DEVICES, "mode=755")
    for name, text in accounts.items():
        _write(f"{ACCOUNTS}/{name}", text)
    _mount("tmpfs", ACCOUNTS, _NO_DEVICES | _REMOUNT | _READ_ONLY)
    if os.getuid() != 0:  # Root's runner becomes a real user of its own instead.
        _enter_user_namespace()
    _empty_the_bounding_set()


def _enter_user_namespace(other_namespaces: int = 0) -> None:
    user, group = os.getuid(), os.getgid()
    libc.call("unshare", _USER | other_namespaces)
    maps = {"setgroups": "deny", "uid_map": f"{user} {user} 1", "gid_map": f"{group} {group} 1"}
    for name, text in maps.items():
        _write(f"/proc/self/{name}", text)


def _empty_the_bounding_set() -> None:
    libc.prctl(_PR_CAPBSET_DROP, 0)
    with suppress(OSError):  # It ends at the first capability that this kernel does not know.
        for capability in itertools.count(1):
            libc.prctl(_PR_CAPBSET_DROP, capability)


def _mount(kind: str, target: str, flags: int, options: str = "") -> None:
    flags |= _NO_SETUID if kind else 0
    libc.call("mount", kind.encode(), target.encode(), kind.encode(), flags, options.encode())


def _write(path: str, text: str) -> None:
    with open(path, "wb", buffering=0) as file:
        file.write(text.encode())
