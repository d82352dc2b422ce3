"""Lets the interpreter end a job as it ends a script, but without the cost of what was preloaded.

Python itself joins the threads, calls the exit functions, and tears down the job's modules. Tearing
down scikit-learn's too would copy most of the runner's pages, and take longer than a small program.
"""

import _thread
import ctypes
import gc
import io
import sys
from contextlib import suppress
from types import FunctionType

from sandbox_image import libc

_BUFFERED = (io.TextIOWrapper, io.BufferedWriter, io.BufferedRandom)
exit_code: int | None = None
"""With it, the process exits once the job's objects are gone. Without it, Python does the rest."""


def spare(modules: dict[str, object]) -> None:
    """Hide `modules` from the teardown. This must be the last exit function."""
    for name in modules:
        sys.modules.pop(name, None)
    vars(sys)["_last_object"] = _LastObject(modules)


class _LastObject:
    """Dies after the job's modules, and finishes the objects that a spared module keeps alive."""

    def __init__(self, spared: object) -> None:
        self._spared = spared
        self._has_daemon_threads = _thread._count() > 0  # Python leaves their objects alone.
        self._can_flush = _flushes(getattr(sys, "stdout", None))

    def __del__(self) -> None:
        survivors = [] if self._has_daemon_threads else gc.get_objects()  # None that is frozen.
        for survivor in survivors:
            finalizer = getattr(type(survivor), "__del__", None)
            if isinstance(finalizer, FunctionType) and survivor is not self:
                ctypes.pythonapi.PyObject_CallFinalizer(ctypes.py_object(survivor))
        for stream in (*survivors, sys.__stdout__, sys.__stderr__):
            if issubclass(type(stream), _BUFFERED):
                _flushes(stream)
        if exit_code is not None and self._can_flush:
            libc.call("exit", exit_code)


def _flushes(stream: object) -> bool:
    with suppress(Exception):
        stream.flush()  # type: ignore[attr-defined]
        return True
    return False
