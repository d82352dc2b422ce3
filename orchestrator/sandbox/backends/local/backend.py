"""The local backend: bubblewrap, which needs no daemon and no root."""

import compileall
import importlib.util
import json
import os
import re
import select
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from threading import Lock

import psutil
import structlog

import sandbox_image
from orchestrator.common.errors import SandboxError
from orchestrator.sandbox.backend import Ending
from orchestrator.sandbox.backends.local import bubblewrap, cgroups, packages, watch
from orchestrator.sandbox.backends.local.starter import Process, Starter
from orchestrator.sandbox.limits import Limits
from orchestrator.sandbox.settings import SandboxSettings

_JOIN_THEN_RUN = 'until [ "$1" = -- ]; do echo 0 >"$1" || exit; shift; done; shift; exec "$@"'
_SLOW_TO_COMPILE = ("numpy", "scipy", "networkx", "sklearn", "joblib", "pylint", "astroid")
log = structlog.get_logger()


class LocalBackend:
    name = "local"

    def __init__(self, settings: SandboxSettings) -> None:
        if sys.platform != "linux":
            raise SandboxError("the local sandbox needs Linux; start a Docker engine instead")
        self._bwrap = bubblewrap.find_bubblewrap()
        extra_packages = [packages.install_locally(settings.packages)] if settings.packages else []
        self._file_system = bubblewrap.FileSystem(extra_packages)
        self._cgroup = cgroups.Cgroup.own()
        self._cgroup.remove_orphans()
        cpu_ceiling, memory_ceiling = cgroups.ceilings()
        self.cpus = min(len(os.sched_getaffinity(0)), cpu_ceiling)
        self.memory_bytes = int(min(psutil.virtual_memory().total, memory_ceiling))
        self.needs_process_rlimit = "pids" not in self._cgroup.folders
        self.enforcement = self._describe()
        _compile_bytecode()
        self._starter = Starter()

    def start(self, limits: Limits) -> "LocalContainer":
        try:
            # The kernel refuses a quota above that of the parent group.
            cpus = min(limits.cpus, self.cpus)
            cgroup = self._cgroup.create_child(replace(limits, cpus=cpus))
        except OSError as error:
            raise SandboxError(f"cannot set the limits of a control group: {error}") from None
        try:
            process, runner = self._spawn(limits, cgroup)
        except OSError as error:
            cgroup.remove()
            raise SandboxError(f"cannot start bubblewrap: {error}") from None
        return LocalContainer(process, runner, cgroup, limits)

    def close(self) -> None:
        self._starter.stop()

    def _spawn(
        self, limits: Limits, cgroup: cgroups.Cgroup
    ) -> tuple[Process, psutil.Process | None]:
        command = ["/bin/sh", "-c", _JOIN_THEN_RUN, "sh", *cgroup.entry_files(), "--", self._bwrap]
        command += [*bubblewrap.isolation(), *self._file_system.arguments]
        command += cgroup.mount_arguments()
        info_reader, info_writer = os.pipe()
        with open(info_reader, "rb") as info:
            with ExitStack() as ours:
                ours.callback(os.close, info_writer)
                inherited = [info_writer]
                for path, content in self._file_system.files.items():
                    reader, writer = os.pipe()
                    ours.callback(os.close, reader)
                    with open(writer, "w") as file:
                        file.write(content)
                    inherited.append(reader)
                    command += ["--file", str(reader), path]
                command += ["--info-fd", str(info_writer), *self._file_system.command(limits)]
                process = self._starter.start(command, inherited)
            try:
                return process, psutil.Process(json.load(info)["child-pid"])
            except (ValueError, psutil.Error):  # It has failed already, and `ending` will say why.
                return process, None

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


class LocalContainer:
    def __init__(
        self,
        process: Process,
        runner: psutil.Process | None,
        cgroup: cgroups.Cgroup,
        limits: Limits,
    ) -> None:
        assert process.stdin
        assert process.stdout
        assert process.stderr
        self._process, self._runner, self._cgroup = process, runner, cgroup
        self._stdin, self._stdout, self._stderr = process.stdin, process.stdout, process.stderr
        os.set_blocking(self._stdin.fileno(), False)
        os.set_blocking(self._stderr.fileno(), False)
        self._streams_in_use = Lock()
        self._has_answered = self._over_memory = False
        memory = None if "memory" in cgroup.folders else limits.memory_bytes
        cpus = None if "cpu" in cgroup.folders else limits.cpus
        self._watch = watch.Watch(runner, memory, cpus) if runner and (memory or cpus) else None

    def send(self, data: bytes, timeout: float) -> None:
        deadline, unsent = time.monotonic() + timeout, memoryview(data)
        with self._streams_in_use:
            if self._stdin.closed:
                raise BrokenPipeError
            while unsent:
                self._await(self._stdin.fileno(), select.POLLOUT, deadline)
                unsent = unsent[os.write(self._stdin.fileno(), unsent) :]

    def receive(self, timeout: float) -> bytes:
        with self._streams_in_use:
            if self._stdout.closed:
                return b""
            self._await(self._stdout.fileno(), select.POLLIN, time.monotonic() + timeout)
            data = os.read(self._stdout.fileno(), 1 << 20)
        self._has_answered |= bool(data)
        return data

    def kill(self) -> None:
        # The end of process 1 takes its whole namespace along, and only then does bwrap exit.
        with suppress(psutil.Error):
            (self._runner or self._process).kill()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(10)

    def ending(self) -> Ending:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(1)
        self.kill()
        with self._streams_in_use:
            complaint = b"" if self._stderr.closed else (self._stderr.read(1 << 16) or b"")[-2000:]
        detail = complaint.decode(errors="replace").strip() or f"exit {self._process.returncode}"
        if out_of_memory := self._over_memory or self._cgroup.killed_for_memory():
            return Ending(out_of_memory, "out of memory")
        return Ending(
            out_of_memory, detail if self._has_answered else f"{detail}\n{bubblewrap.REMEDY}"
        )

    def remove(self) -> None:
        self.kill()
        with self._streams_in_use:
            for stream in (self._stdin, self._stdout, self._stderr):
                stream.close()
        self._cgroup.remove()

    def _await(self, descriptor: int, event: int, deadline: float) -> None:
        poller = select.poll()
        poller.register(descriptor, event)
        step = watch.INTERVAL_SECONDS if self._watch else 3600
        while not poller.poll(1000 * max(min(deadline - time.monotonic(), step), 0)):
            if time.monotonic() >= deadline:
                raise TimeoutError
            if self._watch and not self._watch.enforce():
                self._over_memory = True
                self.kill()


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
