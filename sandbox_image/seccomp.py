"""The system calls that no sandbox may make, through libseccomp."""

import ctypes
import errno
import os
import struct
from functools import cache

from sandbox_image import libc

_ALLOW, _FAIL_WITH = 0x7FFF0000, 0x00050000
_PR_SET_SECCOMP, _FILTER_MODE, _INSTRUCTION_BYTES = 22, 2, 8
_NOT_EQUAL, _MASKED_EQUAL = 1, 7
_AF_UNIX, _CLONE_NEWUSER, _LOW_HALF = 1, 0x10000000, 0xFFFFFFFF

_FORBIDDEN = (
    # New namespaces and mounts, and the kernel's widest doors.
    "unshare setns mount umount2 pivot_root chroot fsopen open_tree move_mount "
    "bpf perf_event_open userfaultfd syslog "
    # Other processes' memory.
    "ptrace process_vm_readv process_vm_writev pidfd_getfd "
    # State that would outlive a job, and so reach the next case.
    "add_key keyctl request_key shmget semget msgget mq_open"
)
# Callers fall back on these. No filter can see what clone3 and io_uring are asked to do, and no
# watch can see what a memfd holds.
_ABSENT = "clone3 io_uring_setup memfd_create memfd_secret"
_ACT_ON_A_PROCESS = "prlimit64 sched_setaffinity sched_setattr sched_setparam sched_setscheduler"


class _Comparison(ctypes.Structure):
    _fields_ = (
        ("argument", ctypes.c_uint),
        ("operator", ctypes.c_int),
        ("first", ctypes.c_uint64),
        ("second", ctypes.c_uint64),
    )


def install() -> None:
    """Filter this process and all of its descendants, for good. Raises `OSError` if it cannot."""
    program = ctypes.create_string_buffer(compiled())
    length = len(compiled()) // _INSTRUCTION_BYTES
    header = ctypes.create_string_buffer(struct.pack("HP", length, ctypes.addressof(program)))
    libc.prctl(_PR_SET_SECCOMP, _FILTER_MODE, ctypes.addressof(header))


@cache
def compiled() -> bytes:
    """Return the filter as the kernel takes it. A template compiles it once for all its forks."""
    library = ctypes.CDLL("libseccomp.so.2")
    library.seccomp_init.restype = ctypes.c_void_p
    context = ctypes.c_void_p(library.seccomp_init(_ALLOW))

    def refuse(calls: str, error: int, *conditions: _Comparison) -> None:
        array = (_Comparison * len(conditions))(*conditions)
        for call in calls.split():
            number = library.seccomp_syscall_resolve_name(call.encode())
            if number != -1:  # Newer than this libseccomp.
                action = _FAIL_WITH | error
                _check(library.seccomp_rule_add_array(context, action, number, len(array), array))

    refuse("socket socketpair", errno.EACCES, _Comparison(0, _NOT_EQUAL, _AF_UNIX))
    refuse(_FORBIDDEN, errno.EPERM)
    refuse(_ABSENT, errno.ENOSYS)
    refuse("clone", errno.EPERM, _Comparison(0, _MASKED_EQUAL, _CLONE_NEWUSER, _CLONE_NEWUSER))
    # The runner's limits and priority are its own: every later job inherits them.
    refuse(_ACT_ON_A_PROCESS, errno.EPERM, _Comparison(0, _MASKED_EQUAL, _LOW_HALF, 1))
    refuse("setpriority", errno.EPERM, _Comparison(0, _NOT_EQUAL, os.PRIO_PROCESS))
    refuse("setpriority", errno.EPERM, _Comparison(1, _MASKED_EQUAL, _LOW_HALF, 1))
    reader, writer = os.pipe()
    _check(library.seccomp_export_bpf(context, writer))
    os.close(writer)
    with open(reader, "rb") as exported:
        return exported.read()


def _check(result: int) -> None:
    if result < 0:
        raise OSError(-result, f"libseccomp: {os.strerror(-result)}")
