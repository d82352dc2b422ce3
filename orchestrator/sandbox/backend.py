"""What a backend must do. Framing, deadlines, retries and the warm pool are written above it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Protocol, runtime_checkable

from orchestrator.common.errors import SandboxError
from orchestrator.sandbox.limits import Limits


def python_arguments(module: str) -> tuple[str, ...]:
    """Return what follows `python` in the command of a container's first process."""
    return ("-s", "-P", "-m", f"sandbox_image.{module}")


RUNNER_ARGUMENTS = python_arguments("runner")
NOBODY = 65534


def runner_environment(limits: Limits) -> dict[str, str]:
    """Return the variables that every backend gives the runner."""
    # Left alone, each of these libraries starts a thread for every core of the host.
    pools = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "LOKY_MAX_CPU_COUNT")
    return {
        **dict.fromkeys(pools, str(limits.threads)),
        "HOME": "/tmp",
        "USER": "sandbox",
        "LANG": "C.UTF-8",
        "MPLBACKEND": "agg",
        "PYTHONDONTWRITEBYTECODE": "1",
        "PYTHONHASHSEED": "0",
        "PYTHONUTF8": "1",
    }


def account_files(user: int) -> dict[str, str]:
    """Return the `passwd` and `group` that give a name to a user id which no image can know."""
    ids = {"sandbox": user, "nobody": NOBODY, "root": 0}
    return {
        "passwd": "".join(f"{name}:x:{id_}:{id_}::/tmp:/bin/sh\n" for name, id_ in ids.items()),
        "group": "".join(f"{name}:x:{id_}:\n" for name, id_ in ids.items()),
    }


class BuildError(SandboxError):
    """An engine answers, but the attempt just made to build the image failed."""


class OutageError(SandboxError):
    """The engine does not answer. It did before, so it may be restarting, and is waited for."""


@dataclass(frozen=True)
class ContainerSpec:
    """Holds all that is fixed once a container has started."""

    limits: Limits
    preload: tuple[str, ...] = ()
    """The runner imports these modules before it sees a job."""


@dataclass(frozen=True)
class Ending:
    """Says why a container ended before its runner answered."""

    out_of_memory: bool
    """True blames the program. Anything else is the sandbox's failure, and is retried."""
    detail: str
    """For people: the exit code, the eviction's reason, the end of the runner's standard error."""
    was_killed: bool = False
    """Nothing says by whom. A job under which that happens twice is blamed."""


class Container(Protocol):
    """Confines one runner as process 1, with /tmp and /dev/shm as its only writable folders."""

    def send(self, data: bytes, timeout: float) -> None:
        """Write all of `data` to the runner. Raises `OSError` if it is gone or takes too long."""

    def receive(self, timeout: float) -> bytes:
        """Return some of the runner's output, or nothing at its end. Raises `TimeoutError`."""

    def kill(self) -> None:
        """End every process, so that `receive` returns. Any thread may call it; it never raises."""

    def ending(self) -> Ending:
        """Say why the stream ended, after `send` or `receive` has failed. It never raises."""

    def remove(self) -> None:
        """Kill it and free all that it held. The pool calls this once; it never raises."""


class Backend(Protocol):
    """Starts containers. Making a backend removes what dead orchestrators left behind.

    The constructor and `start` raise `SandboxError`, with a remedy, where they cannot work.
    """

    name: str
    cpus: float
    """The cores that all its containers may use together."""
    memory_bytes: int
    """The memory that all its containers may use together."""
    enforcement: dict[str, str]
    """For people: how each of `memory`, `cpus`, `processes`, `network` and `files` is confined."""
    needs_process_rlimit: bool
    """Whether the runner must set RLIMIT_NPROC. If so, no two containers may share a user id."""
    host_folders: tuple[Path, ...]
    """Programs can read these folders of this machine."""

    def start(self, spec: ContainerSpec) -> Container:
        """Start a runner under the limits of `spec`. The pool calls this from many threads."""

    def how_containers_start(self) -> str:
        """Say, for `doctor`, what each container costs. It is asked after one has started."""

    def close(self) -> None:
        """Free what the backend itself holds, after its containers are removed."""


@runtime_checkable
class CrowdedBackend(Protocol):
    """Is a backend whose containers can wait for room that other containers hold."""

    @property
    def lacks_room(self) -> bool:
        """Whether one waits for that now. The pool then gives up its spares."""


@runtime_checkable
class WeakenedBackend(Protocol):
    """Is a backend that on some hosts keeps a limit less strictly than it should."""

    weakness: str
    """For people: what is weaker here, why, and the remedy. It is empty if nothing is."""


def weakness_of(backend: Backend) -> str:
    return backend.weakness if isinstance(backend, WeakenedBackend) else ""
