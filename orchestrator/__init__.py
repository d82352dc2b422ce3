"""AntEvolve: evolve programs with language models, every candidate in a sandbox.

The names in `__all__` are the public Python API. Submodules may change in any release.
"""

from typing import TYPE_CHECKING

from orchestrator.common.errors import (
    AntEvolveError,
    InputError,
    ModelError,
    ProgramError,
    SandboxError,
)
from orchestrator.common.lazy import lazy_names
from sandbox_image import __version__

if TYPE_CHECKING:
    from orchestrator.api import best, evaluate, evolve, resume, status
    from orchestrator.evolution.records import Summary
    from orchestrator.linkpred.prediction.request import predict_links
    from orchestrator.linkpred.prediction.results import PredictedLink
    from orchestrator.sandbox import Execution, Limits, Sandbox, SandboxSettings, Status
    from orchestrator.tasks.base import Evaluation

# Imported on first use, so that `--help` and `exec` do not wait for scikit-learn.
_HOMES = {
    "api": ("best", "evaluate", "evolve", "resume", "status"),
    "evolution.records": ("Summary",),
    "linkpred.prediction.request": ("predict_links",),
    "linkpred.prediction.results": ("PredictedLink",),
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
__getattr__ = lazy_names(__name__, _HOMES)
