"""The backends, and the choice between them. Each is imported only when it is wanted."""

import os
import sys

import structlog

from orchestrator.common.errors import SandboxError, require
from orchestrator.sandbox.backend import Backend
from orchestrator.sandbox.settings import SandboxSettings

_FOR_KUBERNETES = ("namespace", "node_selector", "tolerations", "cpu_request")
_FOR_CONTAINERS = ("image", "runtime")
log = structlog.get_logger()


class BuildError(SandboxError):
    """An engine answers, but the attempt just made to build the image failed."""


def open_backend(settings: SandboxSettings) -> Backend:
    """Raises `SandboxError`, saying how to get a sandbox, where none can be had."""
    if settings.sandbox == "kubernetes":
        from orchestrator.sandbox.backends.kubernetes import KubernetesBackend

        return KubernetesBackend(settings)
    _refuse(settings, _FOR_KUBERNETES, "kubernetes")
    if settings.sandbox == "local":
        _refuse(settings, _FOR_CONTAINERS, "docker or kubernetes")
        return _local(settings)
    # Whoever asks for gVisor must not be given something weaker.
    if settings.sandbox == "docker" or any(getattr(settings, key) for key in _FOR_CONTAINERS):
        return _docker(settings, retry_failed_build=True)
    return _docker_or_local(settings)


def _refuse(settings: SandboxSettings, keys: tuple[str, ...], backends: str) -> None:
    for key in keys:
        complaint = f"the setting {key} needs the {backends} sandbox, not {settings.sandbox}"
        require(getattr(settings, key) == getattr(SandboxSettings(), key), complaint)


def _docker_or_local(settings: SandboxSettings) -> Backend:
    no_docker = SandboxError("no engine was found")
    if _engine_may_exist():
        try:
            return _docker(settings, retry_failed_build=sys.platform != "linux")
        except SandboxError as error:
            no_docker = error
    try:
        backend = _local(settings)
    except SandboxError as no_local:
        raise SandboxError(
            f"no sandbox can be had.\nDocker: {no_docker}\nLocal: {no_local}"
        ) from None
    say = log.warning if isinstance(no_docker, BuildError) else log.debug
    say("using the local sandbox, not Docker", cause=str(no_docker))
    return backend


def _engine_may_exist() -> bool:
    """Spares a machine without Docker the time that importing the SDK takes."""
    traces = ("/var/run/docker.sock", os.path.expanduser("~/.docker"))
    named = any(name.startswith("DOCKER_") for name in os.environ)
    return sys.platform != "linux" or named or any(map(os.path.exists, traces))


def _docker(settings: SandboxSettings, *, retry_failed_build: bool) -> Backend:
    from orchestrator.sandbox.backends.docker.backend import DockerBackend

    complaint = "packages cannot be added to a ready image; see `antevolve build-image --help`"
    require(not (settings.image and settings.packages), complaint)
    return DockerBackend(settings, retry_failed_build=retry_failed_build)


def _local(settings: SandboxSettings) -> Backend:
    if sys.platform != "linux":
        raise SandboxError("the local sandbox needs Linux; start a Docker engine instead")
    from orchestrator.sandbox.backends.local.backend import LocalBackend

    return LocalBackend(settings)
