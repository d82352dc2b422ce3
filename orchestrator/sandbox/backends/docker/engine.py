"""The connection to a Docker engine, and which of its containers are whose."""

import hashlib
import os
import platform
import sys
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path

import docker
import psutil
import urllib3
from docker.errors import APIError, DockerException, NotFound

from orchestrator.common.errors import SandboxError

ENGINE_ERRORS: tuple[type[Exception], ...] = (
    DockerException,
    OSError,
    urllib3.exceptions.HTTPError,
)
if ssh := sys.modules.get("paramiko"):  # The SDK has imported it, if it is installed.
    ENGINE_ERRORS += (ssh.SSHException, EOFError)

OWNER = "antevolve.owner"
_GREETING_SECONDS = 10
_CALL_SECONDS = 60
_UNCLAIMED_AFTER = timedelta(minutes=2)


def connect() -> docker.APIClient:
    """The engine that the `docker` command would use. Raises `SandboxError`."""
    errors: tuple[type[Exception], ...] = (*ENGINE_ERRORS, ValueError)
    try:
        api = docker.from_env(timeout=_GREETING_SECONDS).api
    except errors as error:
        where = os.environ.get("DOCKER_HOST") or "its usual address"
        raise SandboxError(
            f"no Docker engine answers at {where} ({explain(error)}); start one that this user "
            "may use, or set DOCKER_HOST"
        ) from None
    api.timeout = _CALL_SECONDS
    # Off TCP there is no proxy to look for, and looking fails if a thread changes the environment.
    api.trust_env = not api.base_url.startswith("http+docker://")
    # The SDK would keep an idle connection for each recent URL, and ours are all different.
    api.headers["Connection"] = "close"
    return api


def explain(error: BaseException) -> str:
    """The cause, without the layers of HTTP client that the SDK wraps around it."""
    if isinstance(error, APIError):
        return str(error.explanation)
    cause = error.__cause__ or error.__context__
    return explain(cause) if isinstance(cause, ENGINE_ERRORS) else str(error)


def is_outage(error: BaseException) -> bool:
    """Whether the engine gave no answer, as opposed to a refusal."""
    # A proxy before the engine, such as Docker Desktop's, answers in its place.
    return not isinstance(error, APIError) or error.status_code in (502, 503, 504)


def owner_label() -> dict[str, str]:
    return {OWNER: f"{_place()}-{os.getpid()}"}


def remove(api: docker.APIClient, container: str) -> bool:
    """Kill and remove a container. False if it may still be there."""
    try:
        api.remove_container(container, force=True)
    except ENGINE_ERRORS as error:
        return isinstance(error, NotFound)
    return True


def remove_orphans(api: docker.APIClient, engine_time: str) -> None:
    """Remove the containers whose orchestrator is dead.

    One on another machine cannot be looked up. But its containers stop when it dies, and a live
    one never leaves a stopped container for long.
    """
    for container in api.containers(all=True, filters={"label": OWNER}):
        place, _, pid = container["Labels"][OWNER].partition("-")
        if place == _place() and pid.isdecimal() and not psutil.pid_exists(int(pid)):
            remove(api, container["Id"])
        elif container["State"] in ("created", "exited", "dead"):
            with suppress(NotFound):
                details = api.inspect_container(container["Id"])
                moments = (details["Created"], details["State"]["FinishedAt"])
                last_seen = max(map(datetime.fromisoformat, moments))
                if datetime.fromisoformat(engine_time) - last_seen > _UNCLAIMED_AFTER:
                    remove(api, container["Id"])


def _place() -> str:
    """The same for just those processes that can see each other's ids."""
    facts = [platform.node(), os.path.expanduser("~")]
    with suppress(OSError):
        facts += [Path("/proc/sys/kernel/random/boot_id").read_text()]
        facts += [os.readlink("/proc/self/ns/pid")]
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]
