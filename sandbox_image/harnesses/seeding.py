"""Seeds the global random generators, so that a program scores the same each time."""

import random
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType

_NUMPY_RANDOM = "numpy.random"


def seed_global_generators() -> None:
    """Seed Python's generator now, and NumPy's as soon as it exists: it is slow to import."""
    random.seed(0)
    if numpy_random := sys.modules.get(_NUMPY_RANDOM):
        numpy_random.seed(0)
    else:
        sys.meta_path.insert(0, _SeedingFinder())


class _SeedingFinder:
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name == _NUMPY_RANDOM else None
        if spec and spec.origin:
            spec.loader = _SeedingLoader(name, spec.origin)
        return spec


class _SeedingLoader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        module.seed(0)
