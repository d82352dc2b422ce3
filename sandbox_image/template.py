"""Imports libraries once, then forks a container for each order. It never sees a program.

Its standard input is a socket. The first message names the modules to import, and is answered with
the memory that they take. Each later one is an order, and carries the container's descriptors.
"""

import json
import os
import signal
import socket
import sys
from contextlib import suppress
from typing import Any

from sandbox_image import confinement, namespaces, preloading, runner, seccomp, wire
from sandbox_image.meter import Meter

_MESSAGE_BYTES = 1 << 16
_MOST_DESCRIPTORS = 16
_Order = tuple[dict[str, Any], dict[str, int]]
# Small next to a library, and otherwise most of what a small program costs.
_COMMON_MODULES = ("bisect", "copy", "heapq", "math", "random", "string", "typing")


def main() -> None:
    namespaces.gain_the_right_to_fork()
    with socket.socket(fileno=os.dup(0)) as orders:
        preloading.preload([*_COMMON_MODULES, *json.loads(orders.recv(_MESSAGE_BYTES))])
        seccomp.compiled()
        if _shares_writable_memory():
            sys.exit("a library keeps memory that every fork would share")
        orders.send(str(_anonymous_bytes()).encode())
        order, descriptors = _fork_for_each(orders)
    _become_container(order, descriptors)


def _fork_for_each(orders: socket.socket) -> _Order:
    """Returns only in a fork, with the order that it was made for."""
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # The kernel then reaps the containers.
    while received := _receive(orders):
        _, descriptors = received
        try:
            if namespaces.fork_process_1() == 0:
                return received
        except OSError as error:
            with suppress(OSError):
                os.write(descriptors["stderr"], str(error).encode())
        for descriptor in descriptors.values():
            os.close(descriptor)
    orders.shutdown(socket.SHUT_RDWR)
    with suppress(ChildProcessError):
        os.wait()  # For all of them: they would end with this process.
    os._exit(0)


def _receive(orders: socket.socket) -> _Order | None:
    """The next order, and its descriptors by name. None once no more are to be expected."""
    orders.settimeout(wire.IDLE_SECONDS)
    try:
        message, descriptors, _, _ = socket.recv_fds(orders, _MESSAGE_BYTES, _MOST_DESCRIPTORS)
    except OSError:
        return None
    if not message:
        return None
    order = json.loads(message)
    return order, dict(zip(order["descriptors"], descriptors, strict=True))


def _become_container(order: dict[str, Any], descriptors: dict[str, int]) -> None:
    for target, name in enumerate(("stdin", "stdout", "stderr")):
        os.dup2(descriptors[name], target)
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    counters = {name: descriptors[name] for name in order["counters"]}
    try:
        for name in order["cgroups"]:
            os.write(descriptors[name], b"0")
        _close_all_but(sorted([2, *counters.values()]))
        namespaces.isolate(order["scratch"], order["accounts"])
        confinement.confine_runner()
    except OSError as error:
        os.write(2, str(error).encode())
        os._exit(1)
    os.write(2, b"\0")  # The socket adds our process id, as the orchestrator knows it.
    runner.serve(Meter(counters))


def _close_all_but(kept: list[int]) -> None:
    """Close every descriptor above the first of `kept` that is not among them."""
    for low, high in zip(kept, [*kept[1:], 1024], strict=True):
        os.closerange(low + 1, high)


def _shares_writable_memory() -> bool:
    with open("/proc/self/maps") as maps:
        return any(line.split()[1] in ("rw-s", "rwxs") for line in maps)


def _anonymous_bytes() -> int:
    with open("/proc/self/statm") as statm:
        _, resident, of_files, *_ = map(int, statm.read().split())
    return (resident - of_files) * os.sysconf("SC_PAGE_SIZE")


if __name__ == "__main__":
    main()
