"""The Kubernetes backend: one pod for each program, spoken to over an attach."""

from orchestrator.common.errors import SandboxError

try:
    from orchestrator.sandbox.backends.kubernetes.backend import KubernetesBackend
except ModuleNotFoundError as error:
    raise SandboxError(
        f"the Kubernetes backend needs the module {error.name}: pip install 'kubernetes>=37'"
    ) from None

__all__ = ["KubernetesBackend"]
