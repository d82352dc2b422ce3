"""Forks containers from templates: processes that have imported libraries and seen no program."""

import json
import os
import socket
import struct
from collections import Counter
from contextlib import ExitStack
from threading import Lock

import psutil
import structlog

from orchestrator.sandbox.backend import ContainerSpec, python_arguments
from orchestrator.sandbox.backends.local import bubblewrap
from orchestrator.sandbox.backends.local.cgroups import Cgroup
from orchestrator.sandbox.backends.local.container import FirstProcess
from orchestrator.sandbox.backends.local.file_system import accounts
from orchestrator.sandbox.backends.local.launcher import Launcher
from orchestrator.sandbox.limits import Limits

_MOST_TEMPLATES = 6
_MOST_FAILURES = 3  # In a row. Libraries that fit no template must not be imported twice for ever.
_START_SECONDS = 120
_NO_LIMITS = Limits(memory="16T", cpus=1024, processes=32768)
_CREDENTIALS = struct.Struct("iII")
_Key = tuple[tuple[str, ...], int]
log = structlog.get_logger()


class Templates:
    """Keeps a template for each of the few sets of libraries most recently asked for."""

    def __init__(self, launcher: Launcher, cgroup: Cgroup, cpus: float) -> None:
        self.obstacle = ""
        """Why nothing is forked on this host, once that is known."""
        self._launcher, self._cgroup, self._cpus = launcher, cgroup, cpus
        self._lock = Lock()
        self._current: dict[_Key, _Template] = {}
        self._dismissed: list[_Template] = []
        self._failures: Counter[_Key] = Counter()
        self._has_forked = self._closed = False

    def fork(self, spec: ContainerSpec) -> tuple[FirstProcess, Cgroup] | None:
        """Fork a container's runner, or return None if it must be started in the slow way."""
        # Numeric libraries size their thread pools when they are imported.
        key, template = (spec.preload, spec.limits.threads), None
        if self.obstacle or self._failures[key] >= _MOST_FAILURES:
            return None
        try:
            template = self._template(key, spec)
            forked = template.fork(spec.limits)
        except OSError as error:
            log.debug("cannot fork a container", cause=str(error))
            with self._lock:
                if template and self._current.get(key) is template:
                    self._dismiss(key)
                    self._failures[key] += 1
                if not self._has_forked:
                    self.obstacle = str(error)
            return None
        self._has_forked, self._failures[key] = True, 0
        return forked

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for template in (*self._current.values(), *self._dismissed):
                template.remove()
            self._current.clear()

    def _template(self, key: _Key, spec: ContainerSpec) -> "_Template":
        with self._lock:
            if self._closed:
                raise OSError("the sandbox is closed")
            if key in self._current and self._current[key].has_ended():
                self._dismiss(key)
            template = self._current.pop(key, None)
            self._current[key] = template or _Template(
                self._launcher, self._cgroup, self._cpus, spec
            )
            if len(self._current) > _MOST_TEMPLATES:
                self._dismiss(next(iter(self._current)))
            return self._current[key]

    def _dismiss(self, key: _Key) -> None:
        """A template that gets no more orders ends after the last of its containers."""
        self._current[key].hang_up()
        self._dismissed.append(self._current.pop(key))
        for template in [template for template in self._dismissed if template.has_ended()]:
            template.remove()
            self._dismissed.remove(template)


class _Template:
    """Our end of `sandbox_image.template`. Its methods raise `OSError`."""

    def __init__(
        self, launcher: Launcher, parent: Cgroup, cpus: float, spec: ContainerSpec
    ) -> None:
        self._parent, self._cpus = parent, cpus
        self._starting = Lock()
        self._memory_bytes: int | None = None
        self._orders, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        with theirs, ExitStack() as undo:
            undo.callback(self._orders.close)
            self._orders.settimeout(_START_SECONDS)
            self._orders.send(json.dumps(spec.preload).encode())
            # It has a group only so that a later start can find what it left.
            self._cgroup = parent.create_child(_NO_LIMITS, cpus)
            undo.callback(self._cgroup.remove)
            options, python = bubblewrap.template_isolation(), python_arguments("template")
            self._first = launcher.launch(
                options, python, spec.limits, self._cgroup, theirs.fileno()
            )
            undo.pop_all()

    def fork(self, limits: Limits) -> tuple[FirstProcess, Cgroup]:
        # Its pages stay charged to the template, so the program must not get their room as well.
        cgroup = self._parent.create_child(limits, self._cpus, inherited_bytes=self._await_start())
        try:
            return self._order(limits, cgroup), cgroup
        except OSError:
            cgroup.remove()
            raise

    def has_ended(self) -> bool:
        return self._first.bubblewrap is None or self._first.bubblewrap.poll() is not None

    def hang_up(self) -> None:
        self._orders.shutdown(socket.SHUT_WR)

    def remove(self) -> None:
        self._first.kill()
        self._first.close()
        self._orders.close()
        self._cgroup.remove()

    def _await_start(self) -> int:
        with self._starting:
            if self._memory_bytes is None:
                if not (answer := self._orders.recv(32)):
                    self._first.wait(1)
                    raise OSError(self._first.complaint())
                self._memory_bytes = int(answer)
            return self._memory_bytes

    def _order(self, limits: Limits, cgroup: Cgroup) -> FirstProcess:
        with ExitStack() as ours:
            with ExitStack() as theirs:
                given: dict[str, int] = {}

                def give(name: str, descriptor: int) -> None:
                    theirs.callback(os.close, descriptor)
                    given[name] = descriptor

                reader, writer = os.pipe()
                give("stdin", reader)
                stdin = ours.enter_context(open(writer, "wb", buffering=0))
                reader, writer = os.pipe()
                give("stdout", writer)
                stdout = ours.enter_context(open(reader, "rb", buffering=0))
                stderr, other_end = socket.socketpair()
                give("stderr", other_end.detach())
                ours.enter_context(stderr).setsockopt(socket.SOL_SOCKET, socket.SO_PASSCRED, 1)
                for path in (entries := cgroup.entry_files()):
                    give(path, os.open(path, os.O_WRONLY))
                for name, counter in (counters := cgroup.counters()).items():
                    give(name, os.open(counter, os.O_RDONLY))
                order = {
                    "descriptors": list(given),
                    "cgroups": entries,
                    "counters": list(counters),
                    "scratch": limits.scratch_bytes,
                    "accounts": accounts(),
                }
                socket.send_fds(self._orders, [json.dumps(order).encode()], list(given.values()))
            process = _await_runner(stderr)
            ours.pop_all()
        return FirstProcess(stdin, stdout, open(stderr.detach(), "rb", buffering=0), process)


def _await_runner(stderr: socket.socket) -> psutil.Process:
    """A confined runner says so with a zero byte, to which the kernel adds its process id."""
    stderr.settimeout(_START_SECONDS)
    said, credentials, _, _ = stderr.recvmsg(2000, socket.CMSG_SPACE(_CREDENTIALS.size))
    if said != b"\0":
        raise OSError(said.decode(errors="replace") or "the template has ended")
    try:
        return psutil.Process(_CREDENTIALS.unpack(credentials[0][2])[0])
    except psutil.Error as error:
        raise OSError(str(error)) from None
