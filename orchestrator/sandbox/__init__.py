"""Runs untrusted Python under limits. Knows nothing of evolution."""

from typing import TYPE_CHECKING

from orchestrator.common.lazy import lazy_names
from orchestrator.sandbox.job import Job
from orchestrator.sandbox.limits import Limits
from orchestrator.sandbox.results import Execution, Status
from orchestrator.sandbox.settings import SandboxSettings

if TYPE_CHECKING:
    from orchestrator.sandbox.sandbox import Sandbox
    from orchestrator.sandbox.session import Session

__getattr__ = lazy_names(__name__, {"sandbox": ("Sandbox",), "session": ("Session",)})
__all__ = ["Execution", "Job", "Limits", "Sandbox", "SandboxSettings", "Session", "Status"]
