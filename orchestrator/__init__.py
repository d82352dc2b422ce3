"""AntEvolve: evolve programs with language models, every candidate in a sandbox.

The names in `__all__` are the public Python API. Submodules may change in any release.
"""

import importlib
from typing import TYPE_CHECKING, Any

from orchestrator.common.errors import (
    AntEvolveError,
    InputError,
    ModelError,
    ProgramError,
    SandboxError,
)
from sandbox_image import __version__

if TYPE_CHECKING:
    from orchestrator.api import best, evaluate, evolve, resume, status
    from orchestrator.evolution.records import Summary
    from orchestrator.linkpred.predict import PredictedLink, predict_links
    from orchestrator.sandbox import Execution, Limits, Sandbox, SandboxSettings, Status
    from orchestrator.tasks.base import Evaluation

# Imported on first use, so that `--help` and `exec` do not wait for scikit-learn.
_HOMES = {
    "api": ("best", "evaluate", "evolve", "resume", "status"),
    "evolution.records": ("Summary",),
    "linkpred.predict": ("PredictedLink", "predict_links"),
    "sandbox": ("Execution", "Limits", "Sandbox", "SandboxSettings", "Status"),
    "tasks.base": ("Evaluation",),
}

__all__ = [
    "AntEvolveError",
    "Evaluation",
    "Execution",
    "InputError",
    "Limits",
    "ModelError",
    "PredictedLink",
    "ProgramError",
    "Sandbox",
    "SandboxError",
    "SandboxSettings",
    "Status",
    "Summary",
    "__version__",
    "best",
    "evaluate",
    "evolve",
    "predict_links",
    "resume",
    "status",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
