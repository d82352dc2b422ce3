"""Imports modules ahead of the jobs."""

import atexit
import gc
import sys

from sandbox_image import shutdown

_preloaded: dict[str, object] = {}


def preload(modules: list[str]) -> None:
    """Import `modules`. A library that fails is left for the program to import, and hear why."""
    if _preloaded:  # The template has done it.
        return
    atexit.register(shutdown.spare, _preloaded)  # First, so that it runs last.
    gc.disable()  # Imports make little garbage, and looking for it slows them.
    for module in modules:
        try:
            __import__(module)
        except Exception:
            if module.startswith("sandbox_image.harnesses."):  # Our own tool is broken.
                raise
    sys.stdout.flush()
    _preloaded.update(sys.modules)
    for name in ("sys", "builtins", "__main__"):
        del _preloaded[name]
    gc.freeze()  # Otherwise each child's first collection would copy every page.
    gc.enable()


def forget_shadowed(names: set[str]) -> None:
    """Let the job's own files of these names be imported, as they would be without preloading."""
    for package in names & _preloaded.keys():
        for name in [name for name in sys.modules if name.partition(".")[0] == package]:
            del sys.modules[name]
