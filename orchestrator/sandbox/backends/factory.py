"""Opens the backend that the settings ask for. Each is imported only when it is wanted."""

import os
import pkgutil
import sys
from functools import cache

import structlog

from orchestrator.common.errors import InputError, SandboxError
from orchestrator.sandbox.backend import Backend, BuildError, weakness_of
from orchestrator.sandbox.backends import BACKENDS, keys_foreign_to
from orchestrator.sandbox.settings import SandboxSettings

log = structlog.get_logger()


def candidates(settings: SandboxSettings) -> tuple[str, ...]:
    """Name the backends that `settings` allow, best first. Another's key raises `InputError`."""
    names = ("docker", "local") if settings.sandbox == "auto" else (settings.sandbox,)
    for key in _keys_in_the_way(settings, names[0]):
        owners = " or ".join(name for name, backend in BACKENDS.items() if key in backend.keys)
        raise InputError(f"the setting {key} needs the {owners} backend, not {settings.sandbox}")
    # Whoever asks for gVisor must not be given something weaker.
    return tuple(name for name in names if not _keys_in_the_way(settings, name))


def open_backend(settings: SandboxSettings) -> Backend:
    """Open the best backend. Where none can be had, `SandboxError` says how to get one."""
    name, *fallbacks = candidates(settings)
    return _docker_or_local(settings) if fallbacks else _open(name, settings)


def open_and_warn(settings: SandboxSettings) -> Backend:
    """Do as `open_backend` does, and say if the backend is weaker here, once in a process."""
    backend = open_backend(settings)
    if weakness := weakness_of(backend):
        _warn_once(weakness)
    return backend


@cache
def _warn_once(weakness: str) -> None:
    log.warning("the sandbox is weaker on this host", advice=weakness)


def _keys_in_the_way(settings: SandboxSettings, name: str) -> list[str]:
    given, defaults = vars(settings), vars(SandboxSettings())
    return [key for key in keys_foreign_to(name) if given[key] != defaults[key]]


def _open(name: str, settings: SandboxSettings, **options: bool) -> Backend:
    opener = pkgutil.resolve_name(f"{__package__}.{BACKENDS[name].opener}")
    backend: Backend = opener(settings, **options)
    return backend


def _docker_or_local(settings: SandboxSettings) -> Backend:
    no_docker = SandboxError("no engine was found")
    if _engine_may_exist():
        try:
            return _open("docker", settings, retry_failed_build=sys.platform != "linux")
        except SandboxError as error:
            no_docker = error
    try:
        backend = _open("local", settings)
    except SandboxError as no_local:
        causes = f"Docker: {no_docker}\nLocal: {no_local}"
        raise SandboxError(f"no sandbox can be had.\n{causes}") from None
    say = log.warning if isinstance(no_docker, BuildError) else log.debug
    say("using the local backend, not Docker", cause=str(no_docker))
    return backend


def _engine_may_exist() -> bool:
    """Spares a machine without Docker the time that importing the SDK takes."""
    traces = ("/var/run/docker.sock", os.path.expanduser("~/.docker"))
    named = any(name.startswith("DOCKER_") for name in os.environ)
    return sys.platform != "linux" or named or any(map(os.path.exists, traces))
