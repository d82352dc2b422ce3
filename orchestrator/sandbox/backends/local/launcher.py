"""Starts bubblewrap so that it lives exactly as long as this process."""

import json
import os
import subprocess
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import ExitStack
from functools import partial
from queue import SimpleQueue
from threading import Lock, Thread

import psutil

from orchestrator.sandbox.backends.local.cgroups import Cgroup
from orchestrator.sandbox.backends.local.container import FirstProcess
from orchestrator.sandbox.backends.local.file_system import FileSystem, accounts
from orchestrator.sandbox.limits import Limits
from sandbox_image.wire import ACCOUNTS

_JOIN_THEN_RUN = 'until [ "$1" = -- ]; do echo 0 >"$1" || exit; shift; done; shift; exec "$@"'
_Process = subprocess.Popen[bytes]


class Launcher:
    """Starts processes from one lasting thread: --die-with-parent watches a thread, not a process.

    An executor's would end with the main thread, while the user's other threads still run.
    """

    def __init__(self, bwrap: str, file_system: FileSystem) -> None:
        self._bwrap, self._file_system = bwrap, file_system
        self._orders: SimpleQueue[tuple[Callable[[], _Process], Future[_Process]] | None]
        self._orders = SimpleQueue()
        self._lock, self._stopped = Lock(), False
        Thread(target=self._serve, name="sandbox-launcher", daemon=True).start()

    def launch(
        self,
        options: Sequence[str],
        python_arguments: Sequence[str],
        limits: Limits,
        cgroup: Cgroup,
        stdin: int = subprocess.PIPE,
    ) -> FirstProcess:
        """Start Python in `cgroup`, under bubblewrap with `options`. Raises `OSError`."""
        command = ["/bin/sh", "-c", _JOIN_THEN_RUN, "sh", *cgroup.entry_files(), "--", self._bwrap]
        command += [*options, *self._file_system.arguments]
        files = {f"{ACCOUNTS}/{name}": text for name, text in accounts().items()}
        info_reader, info_writer = os.pipe()
        with open(info_reader, "rb") as info:
            with ExitStack() as ours:
                ours.callback(os.close, info_writer)
                inherited = [info_writer]
                for path, content in {**self._file_system.files, **files}.items():
                    reader, writer = os.pipe()
                    ours.callback(os.close, reader)
                    with open(writer, "w") as file:
                        file.write(content)
                    inherited.append(reader)
                    command += ["--file", str(reader), path]
                command += ["--info-fd", str(info_writer), *self._file_system.command(limits)]
                parent = self._start([*command, *python_arguments], inherited, stdin)
            try:
                process = psutil.Process(json.load(info)["child-pid"])
            except (ValueError, psutil.Error):  # It has failed already, and will say why.
                process = None
        assert parent.stdout
        assert parent.stderr
        given = parent.stdin or open(os.devnull, "wb")  # noqa: SIM115
        return FirstProcess(given, parent.stdout, parent.stderr, process, parent)

    def stop(self) -> None:
        with self._lock:
            self._stopped = True
            self._orders.put(None)

    def _start(self, command: list[str], inherited: list[int], stdin: int) -> _Process:
        process: Future[_Process] = Future()
        with self._lock:
            if self._stopped:
                raise OSError("the sandbox is closed")
            self._orders.put((partial(_popen, command, inherited, stdin), process))
        return process.result()

    def _serve(self) -> None:
        for popen, process in iter(self._orders.get, None):
            try:
                process.set_result(popen())
            except Exception as error:
                process.set_exception(error)


def _popen(command: list[str], inherited: list[int], stdin: int) -> _Process:
    return subprocess.Popen(
        command,
        bufsize=0,
        stdin=stdin,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env={},
        cwd="/",
        umask=0o022,
        pass_fds=inherited,
        start_new_session=True,  # Ctrl-C is for the orchestrator to act on.
    )
