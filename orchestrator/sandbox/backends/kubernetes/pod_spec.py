"""What a sandbox pod looks like. It meets the `restricted` Pod Security Standard."""

import math
from typing import Any

from orchestrator.sandbox.backend import RUNNER_ARGUMENTS, account_files, runner_environment
from orchestrator.sandbox.limits import Limits
from orchestrator.sandbox.settings import SandboxSettings
from sandbox_image import __version__

CONTAINER = "runner"
DEFAULT_IMAGE = f"antevolve-sandbox:{__version__}"
LABELS = {"app.kubernetes.io/name": "antevolve-sandbox"}
_SCRATCH = {"tmp": "/tmp", "shm": "/dev/shm"}
_ACCOUNTS = ("passwd", "group")


def pod_spec(settings: SandboxSettings, limits: Limits, user: int) -> dict[str, Any]:
    in_memory = {"medium": "Memory", "sizeLimit": str(limits.scratch_bytes)}
    spec = {
        "containers": [_container(settings, limits)],
        "volumes": [
            *({"name": name, "emptyDir": in_memory} for name in _SCRATCH),
            {"name": "accounts", "downwardAPI": {"items": list(map(_from_annotation, _ACCOUNTS))}},
        ],
        "restartPolicy": "Never",
        "terminationGracePeriodSeconds": 0,
        "automountServiceAccountToken": False,
        "enableServiceLinks": False,
        "hostname": "sandbox",
        "securityContext": {
            "runAsNonRoot": True,
            "runAsUser": user,
            "runAsGroup": user,
            "seccompProfile": {"type": "RuntimeDefault"},
        },
        "nodeSelector": {"kubernetes.io/os": "linux", **settings.node_selector},
        "tolerations": list(settings.tolerations),
    }
    return {**spec, "runtimeClassName": settings.runtime} if settings.runtime else spec


def annotations(spec: dict[str, Any]) -> dict[str, str]:
    """Return what the pod mounts as /etc/passwd and /etc/group, so that its user has a name."""
    files = account_files(spec["securityContext"]["runAsUser"])
    return {f"antevolve/{name}": text for name, text in files.items()}


def _from_annotation(name: str) -> dict[str, Any]:
    return {"path": name, "fieldRef": {"fieldPath": f"metadata.annotations['antevolve/{name}']"}}


def _container(settings: SandboxSettings, limits: Limits) -> dict[str, Any]:
    def resources(cpus: float) -> dict[str, str]:
        return {"cpu": f"{math.ceil(cpus * 1000)}m", "memory": str(limits.memory_bytes)}

    environment = runner_environment(limits)
    return {
        "name": CONTAINER,
        "image": settings.image or DEFAULT_IMAGE,
        "imagePullPolicy": "IfNotPresent",
        "command": ["python", *RUNNER_ARGUMENTS],
        "env": [{"name": name, "value": value} for name, value in environment.items()],
        # The runner's input closes when the attach ends, for whatever reason, and it exits.
        "stdin": True,
        "stdinOnce": True,
        "resources": {
            "limits": resources(limits.cpus),
            "requests": resources(limits.cpus * settings.cpu_request),
        },
        "volumeMounts": [
            *({"name": name, "mountPath": path} for name, path in _SCRATCH.items()),
            *({"name": "accounts", "mountPath": f"/etc/{it}", "subPath": it} for it in _ACCOUNTS),
        ],
        # The kubelet mounts a file of the node here that anyone may write. Only root enters /root.
        "terminationMessagePath": "/root/termination-log",
        "terminationMessagePolicy": "FallbackToLogsOnError",
        "securityContext": {
            "allowPrivilegeEscalation": False,
            "readOnlyRootFilesystem": True,
            "capabilities": {"drop": ["ALL"]},
        },
    }
