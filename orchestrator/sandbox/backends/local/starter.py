"""Starts bubblewrap so that it lives exactly as long as this process."""

import subprocess
from concurrent.futures import Future
from queue import SimpleQueue
from threading import Lock, Thread

Process = subprocess.Popen[bytes]


class Starter:
    """Starts processes from one lasting thread: --die-with-parent watches a thread, not a process.

    An executor's would end with the main thread, while the user's other threads still run.
    """

    def __init__(self) -> None:
        self._orders: SimpleQueue[tuple[list[str], list[int], Future[Process]] | None]
        self._orders = SimpleQueue()
        self._lock, self._stopped = Lock(), False
        Thread(target=self._serve, name="sandbox-starter", daemon=True).start()

    def start(self, command: list[str], inherited: list[int]) -> Process:
        process: Future[Process] = Future()
        with self._lock:
            if self._stopped:
                raise OSError("the sandbox is closed")
            self._orders.put((command, inherited, process))
        return process.result()

    def stop(self) -> None:
        with self._lock:
            self._stopped = True
            self._orders.put(None)

    def _serve(self) -> None:
        for command, inherited, process in iter(self._orders.get, None):
            try:
                process.set_result(_popen(command, inherited))
            except Exception as error:
                process.set_exception(error)


def _popen(command: list[str], inherited: list[int]) -> Process:
    pipe = subprocess.PIPE
    return subprocess.Popen(
        command,
        bufsize=0,
        stdin=pipe,
        stdout=pipe,
        stderr=pipe,
        env={},
        cwd="/",
        umask=0o022,
        pass_fds=inherited,
        start_new_session=True,  # Ctrl-C is for the orchestrator to act on.
    )
