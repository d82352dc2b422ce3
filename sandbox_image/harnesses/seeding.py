"""Seeds the global random generators, so that a program draws the same whatever was preloaded."""

import random
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

from sandbox_image.wire import SCRATCH

_NUMPY_RANDOM = "numpy.random"


def seed_global_generators() -> None:
    """Seed Python's generator now, and NumPy's as soon as it exists: it is slow to import."""
    random.seed(0)
    if numpy_random := sys.modules.get(_NUMPY_RANDOM):
        numpy_random.seed(0)
    sys.meta_path.insert(sys.meta_path.index(PathFinder), _LibraryFinder())


class _LibraryFinder:
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path, target)
        loader = spec.loader if spec else None
        if spec and type(loader) is SourceFileLoader and not loader.path.startswith(f"{SCRATCH}/"):
            spec.loader = _LibraryLoader(name, loader.path)
        return spec


class _LibraryLoader(SourceFileLoader):
    """Some libraries draw numbers as they are imported. This puts the generators back."""

    def exec_module(self, module: ModuleType) -> None:
        numpy_random: Any = sys.modules.get(_NUMPY_RANDOM)
        numpy_state = hasattr(numpy_random, "get_state") and numpy_random.get_state(legacy=False)
        state = random.getstate()
        super().exec_module(module)
        random.setstate(state)
        if numpy_state:
            numpy_random.set_state(numpy_state)
        elif self.name == _NUMPY_RANDOM:
            module.seed(0)
