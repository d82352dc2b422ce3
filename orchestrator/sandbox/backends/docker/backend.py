"""The backend for Docker and Podman: a container for each program, reached by attaching."""

import time
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

from orchestrator.common.errors import SandboxError, require
from orchestrator.sandbox.backend import (
    NOBODY,
    RUNNER_ARGUMENTS,
    ContainerSpec,
    Ending,
    OutageError,
    runner_environment,
)
from orchestrator.sandbox.backends.docker import abilities
from orchestrator.sandbox.backends.docker import engine as docker_engine
from orchestrator.sandbox.backends.docker import image as docker_image
from orchestrator.sandbox.backends.docker.engine import ENGINE_ERRORS, explain
from orchestrator.sandbox.backends.docker.stream import AttachStream
from orchestrator.sandbox.limits import CPU_PERIOD_MICROSECONDS, Limits
from orchestrator.sandbox.settings import SandboxSettings

_NO_SWAP_LIMIT = (
    "This Docker engine cannot limit swap. If its host has any, boot it with swapaccount=1."
)


class DockerBackend:
    name = "docker"
    needs_process_rlimit = False
    host_folders: tuple[Path, ...] = ()

    def __init__(self, settings: SandboxSettings, *, retry_failed_build: bool = True) -> None:
        complaint = "packages cannot be added to a ready image; see `antevolve build-image --help`"
        require(not (settings.image and settings.packages), complaint)
        self._api = docker_engine.connect()
        self._runtime = settings.runtime
        self._abandoned: set[str] = set()
        try:
            self._engine = self._api.info()
            self._abilities = abilities.examine(self._api, self._engine, settings.runtime)
            docker_engine.remove_orphans(self._api, self._engine["SystemTime"])
            self.image = docker_image.ensure(self._api, settings, retry=retry_failed_build)
        except ENGINE_ERRORS as error:
            raise SandboxError(f"the Docker engine failed: {explain(error)}") from None
        self.cpus = float(self._engine["NCPU"])
        self.memory_bytes = int(self._engine["MemTotal"])
        self.enforcement = self._describe()
        self.weakness = "" if self._abilities.limits_swap else _NO_SWAP_LIMIT

    def start(self, spec: ContainerSpec) -> "DockerContainer":
        # Named here, so that it can be removed even if the engine's answer is lost.
        name, stream = f"antevolve-{uuid.uuid4().hex}", None
        try:
            self._api.create_container_from_config(self._configuration(spec.limits), name)
            streams = dict.fromkeys(("stream", "stdin", "stdout", "stderr"), 1)
            stream = AttachStream(self._api.attach_socket(name, streams))
            self._api.start(name)
        except ENGINE_ERRORS as error:
            if stream:
                stream.close()
            self._remove(name)
            kind = OutageError if docker_engine.is_outage(error) else SandboxError
            raise kind(f"Docker could not start a container: {explain(error)}") from None
        self._remove_abandoned()
        return DockerContainer(self, name, stream)

    def how_containers_start(self) -> str:
        return "the engine makes each, and each imports its libraries anew"

    def close(self) -> None:
        self._remove_abandoned()
        self._api.close()

    def _remove_abandoned(self) -> None:
        """Remove the containers that the engine was not there to remove."""
        for name in self._abandoned.copy():
            self._remove(name)

    def _remove(self, name: str) -> None:
        if docker_engine.remove(self._api, name):
            self._abandoned.discard(name)
        else:
            self._abandoned.add(name)

    def _configuration(self, limits: Limits) -> dict[str, Any]:
        """In the engine's own terms: the SDK's helpers would copy the host's proxy settings in."""
        folders = dict.fromkeys(self._abilities.unwanted_folders, "ro,size=1m")
        folders["/tmp"] = f"rw,exec,nosuid,nodev,mode=1777,size={limits.scratch_bytes}"
        variables = dict.fromkeys(self._abilities.unwanted_variables, "")
        variables |= runner_environment(limits)
        host = {
            "NetworkMode": "none",
            "IpcMode": "private",
            "CapDrop": ["ALL"],
            "SecurityOpt": ["no-new-privileges"],
            "ReadonlyRootfs": True,
            "Tmpfs": folders,
            "ShmSize": limits.scratch_bytes,
            "Memory": limits.memory_bytes,
            "MemorySwap": limits.memory_bytes,  # Memory and swap together.
            "CpuPeriod": CPU_PERIOD_MICROSECONDS,
            "CpuQuota": round(limits.cpus * CPU_PERIOD_MICROSECONDS),
            "PidsLimit": limits.processes,
            "LogConfig": {"Type": "none"},
            "Init": False,  # The runner must be process 1, whatever the engine's default.
            "Runtime": self._runtime,
        }
        return {
            "Image": self.image,
            "Entrypoint": ["python"],
            "Cmd": RUNNER_ARGUMENTS,
            "Env": [f"{name}={value}" for name, value in variables.items()],
            "User": f"{NOBODY}:{NOBODY}",
            "Hostname": "sandbox",
            "WorkingDir": "/",
            "Labels": docker_engine.owner_label(),
            # Still an empty network namespace, but without the slow hook that would furnish one.
            "NetworkDisabled": True,
            "Healthcheck": {"Test": ["NONE"]},
            "StopSignal": "SIGKILL",
            # The runner's input ends with our connection, and the runner with its input.
            "OpenStdin": True,
            "StdinOnce": True,
            "HostConfig": host,
        }

    def _describe(self) -> dict[str, str]:
        cgroup = f"{self._abilities.product}'s cgroup v{self._engine.get('CgroupVersion', 1)}"
        return {
            "memory": cgroup if self._abilities.limits_swap else f"{cgroup}, but not its swap",
            "cpus": cgroup,
            "processes": cgroup,
            "network": "empty network namespace, and seccomp",
            "files": f"read-only image under {self._abilities.runtime}, sized tmpfs",
        }


class DockerContainer:
    def __init__(self, backend: DockerBackend, name: str, stream: AttachStream) -> None:
        self._backend, self._api, self._name, self._stream = backend, backend._api, name, stream

    def send(self, data: bytes, timeout: float) -> None:
        self._stream.send(data, timeout)

    def receive(self, timeout: float) -> bytes:
        return self._stream.receive(timeout)

    def kill(self) -> None:
        self._stream.hang_up()
        with suppress(*ENGINE_ERRORS):
            self._api.kill(self._name)

    def ending(self) -> Ending:
        deadline = time.monotonic() + 2  # The stream ends a moment before the engine knows why.
        try:
            while (state := self._api.inspect_container(self._name)["State"])["Running"]:
                if time.monotonic() > deadline:
                    return Ending(False, "the connection to the container was lost")
                time.sleep(0.05)
        except ENGINE_ERRORS as error:
            return Ending(False, f"the Docker engine failed: {explain(error)}")
        if state["OOMKilled"]:
            return Ending(True, "out of memory")
        return Ending(False, self._stream.complaint or f"exit {state['ExitCode']}")

    def remove(self) -> None:
        self._stream.close()
        self._backend._remove(self._name)
