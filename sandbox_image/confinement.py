"""What the runner gives up on every backend, before it sees any program."""

import ctypes
import os
import pwd
import resource
import signal
import struct

from sandbox_image import libc, seccomp

_PR_SET_DUMPABLE, _PR_SET_NO_NEW_PRIVS = 4, 38
_CAPABILITIES_VERSION_3 = 0x20080522
_NOBODY = 65534


def confine_runner() -> None:
    if os.getuid() == 0:
        _leave_root()
    this_process = ctypes.create_string_buffer(struct.pack("Ii", _CAPABILITIES_VERSION_3, 0))
    libc.call("capset", this_process, bytes(24))
    libc.prctl(_PR_SET_NO_NEW_PRIVS, 1)
    # Jobs run as the same user. Undumpable, the runner's memory and descriptors are closed to
    # them; and process 1 gets from them no signal that it does not handle.
    libc.prctl(_PR_SET_DUMPABLE, 0)
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    seccomp.install()


def confine_job(limits: dict[str, int]) -> None:
    libc.prctl(_PR_SET_DUMPABLE, 1)
    _lower(resource.RLIMIT_CORE, 0)
    _lower(resource.RLIMIT_NOFILE, limits["open_files"])
    _lower(resource.RLIMIT_FSIZE, limits["scratch"])
    if "processes" in limits:
        _lower(resource.RLIMIT_NPROC, limits["processes"])
    # Pools sized by the host's cores would only run into the process limit.
    os.cpu_count = lambda: limits["threads"]
    if os.access("/proc/self/oom_score_adj", os.W_OK):
        with open("/proc/self/oom_score_adj", "wb", buffering=0) as score:
            score.write(b"1000")  # The kernel then spares the runner, which can report the kill.


def _leave_root() -> None:
    os.setgroups([])
    try:
        os.setgid(user := pwd.getpwnam("sandbox").pw_uid)
    except (KeyError, OSError):  # A rootless container maps only the first 65,536 ids.
        os.setgid(user := _NOBODY)
    os.setuid(user)


def _lower(limit: int, value: int) -> None:
    _, ceiling = resource.getrlimit(limit)
    if ceiling != resource.RLIM_INFINITY:
        value = min(value, ceiling)
    resource.setrlimit(limit, (value, value))
