"""The local backend: bubblewrap, which needs no daemon and no root."""

import compileall
import importlib.util
import os
import re
import sys
from pathlib import Path

import psutil
import structlog

import sandbox_image
from orchestrator.common.errors import SandboxError
from orchestrator.sandbox.backend import RUNNER_ARGUMENTS, ContainerSpec
from orchestrator.sandbox.backends.local import bubblewrap, own_cgroup, packages, watch
from orchestrator.sandbox.backends.local.cgroups import Cgroup
from orchestrator.sandbox.backends.local.container import FirstProcess, LocalContainer
from orchestrator.sandbox.backends.local.file_system import FileSystem
from orchestrator.sandbox.backends.local.launcher import Launcher
from orchestrator.sandbox.backends.local.templates import Templates
from orchestrator.sandbox.limits import Limits
from orchestrator.sandbox.settings import SandboxSettings

_SLOW_TO_COMPILE = ("numpy", "scipy", "networkx", "sklearn", "joblib", "pylint", "astroid")
_ONLY_WATCHED = (
    "Without cgroups, a watch keeps the limits. It only samples, so a program can overshoot."
)
log = structlog.get_logger()


class LocalBackend:
    name = "local"

    def __init__(self, settings: SandboxSettings) -> None:
        if sys.platform != "linux":
            raise SandboxError("the local sandbox needs Linux; start a Docker engine instead")
        bwrap = bubblewrap.find_bubblewrap()
        extra_packages = [packages.install_locally(settings.packages)] if settings.packages else []
        for folder in extra_packages:
            for conflict in packages.conflicts(folder):
                log.warning("packages conflict", cause=conflict)
        file_system = FileSystem(extra_packages)
        self.host_folders = file_system.host_folders
        self._cgroup, obstacle = own_cgroup.claim()
        self._cgroup.remove_orphans()
        cpu_ceiling, memory_ceiling = own_cgroup.ceilings()
        self.cpus = min(len(os.sched_getaffinity(0)), cpu_ceiling)
        self.memory_bytes = int(min(psutil.virtual_memory().total, memory_ceiling))
        self._shared_room = None
        if "memory" not in self._cgroup.folders and self.memory_bytes == memory_ceiling:
            self.memory_bytes = self._shared_room = watch.room_within(self.memory_bytes)
        self.weakness = obstacle and f"{_ONLY_WATCHED} The cause: {obstacle}. Or use Docker."
        self.needs_process_rlimit = "pids" not in self._cgroup.folders
        self.enforcement = self._describe()
        _compile_bytecode()
        self._launcher = Launcher(bwrap, file_system)
        self.templates = Templates(self._launcher, self._cgroup, self.cpus)

    def start(self, spec: ContainerSpec) -> LocalContainer:
        runner, cgroup = self.templates.fork(spec) or self._launch(spec.limits)
        return LocalContainer(runner, cgroup, spec.limits, self._shared_room)

    def how_containers_start(self) -> str:
        if obstacle := self.templates.obstacle:
            return f"each imports its libraries anew, as this host allows no forking ({obstacle})"
        return "each is forked from a template that has imported its libraries"

    def close(self) -> None:
        self.templates.close()
        self._launcher.stop()

    def _launch(self, limits: Limits) -> tuple[FirstProcess, Cgroup]:
        try:
            cgroup = self._cgroup.create_child(limits, self.cpus)
        except OSError as error:
            raise SandboxError(f"cannot set the limits of a control group: {error}") from None
        try:
            options = [*bubblewrap.isolation(), *cgroup.mount_arguments()]
            runner = self._launcher.launch(options, RUNNER_ARGUMENTS, limits, cgroup)
        except OSError as error:
            cgroup.remove()
            raise SandboxError(f"cannot start bubblewrap: {error}") from None
        return runner, cgroup

    def _describe(self) -> dict[str, str]:
        def by(controller: str, otherwise: str) -> str:
            in_cgroup = controller in self._cgroup.folders
            return f"cgroup v{self._cgroup.version}" if in_cgroup else otherwise

        every = f"every {watch.INTERVAL_SECONDS * 1000:.0f} ms"
        return {
            "memory": by("memory", f"psutil watch of the process tree, {every}"),
            "cpus": by("cpu", f"psutil watch that pauses the process tree, {every}"),
            "processes": by("pids", "RLIMIT_NPROC"),
            "network": "empty network namespace, and seccomp",
            "files": "mount namespace: read-only interpreter and libraries, sized tmpfs",
        }


def _compile_bytecode() -> None:
    """A read-only sandbox cannot cache bytecode, and would compile its imports at every start."""
    compileall.compile_dir(Path(sandbox_image.__file__).parent, quiet=2)
    for spec in filter(None, map(importlib.util.find_spec, _SLOW_TO_COMPILE)):
        folder = Path(spec.origin or "").parent
        # An import caches only some of a package. An installer that compiles does it all.
        cached = map(importlib.util.cache_from_source, folder.glob("*.py"))
        if os.access(folder, os.W_OK) and not all(map(os.path.exists, cached)):
            log.info("compiling a library for the sandbox, once", library=spec.name)
            compileall.compile_dir(folder, quiet=2, rx=re.compile(f"{spec.name}/(.+/)?tests/"))
