"""The system calls that Python's `os` lacks."""

import ctypes
import os

_library = ctypes.CDLL(None, use_errno=True)


def call(name: str, *arguments: int | bytes | ctypes.Array[ctypes.c_char] | None) -> None:
    """Call a function of the C library, and raise `OSError` if it fails."""
    widened = [ctypes.c_ulong(value) if isinstance(value, int) else value for value in arguments]
    if getattr(_library, name)(*widened) != 0:
        number = ctypes.get_errno()
        raise OSError(number, f"{name}: {os.strerror(number)}")


def prctl(option: int, first: int, second: int = 0) -> None:
    call("prctl", option, first, second, 0, 0)
